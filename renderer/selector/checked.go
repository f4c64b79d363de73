package selector

import (
	"runtime"
	"strings"
	"sync"
	"weak"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// checkedness has what scripts and clicks have made of inputs and options, which is no attribute.
// An entry is a bool under a weak pointer, and goes when its node does.
var checkedness sync.Map

// SetChecked says whether :checked holds for an input or an option from now on, whatever its attributes are.
func SetChecked(n *html.Node, checked bool) {
	key := weak.Make(n)
	if _, known := checkedness.Swap(key, checked); !known {
		runtime.AddCleanup(n, func(key weak.Pointer[html.Node]) { checkedness.Delete(key) }, key)
	}
}

func isChecked(n, _ *html.Node) bool {
	switch n.DataAtom {
	case atom.Input:
		kind, _ := Attribute(n, "type")
		return (strings.EqualFold(kind, "checkbox") || strings.EqualFold(kind, "radio")) && asksToBeChecked(n, "checked")
	case atom.Option:
		return asksToBeChecked(n, "selected") || isDefaultOption(n)
	}
	return false
}

func asksToBeChecked(n *html.Node, attribute string) bool {
	if state, known := checkedness.Load(weak.Make(n)); known {
		return state.(bool)
	}
	_, has := Attribute(n, attribute)
	return has
}

// isDefaultOption reports whether n is the first of a drop-down list in which none is selected.
func isDefaultOption(n *html.Node) bool {
	list := n.Parent
	if list != nil && list.DataAtom == atom.Optgroup {
		list = list.Parent
	}
	if list == nil || list.DataAtom != atom.Select {
		return false
	}
	if _, multiple := Attribute(list, "multiple"); multiple {
		return false
	}
	first := true
	for option := range list.Descendants() {
		if option.DataAtom != atom.Option {
			continue
		}
		if first && option != n || asksToBeChecked(option, "selected") {
			return false
		}
		first = false
	}
	return true
}
