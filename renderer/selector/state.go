package selector

import (
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"weak"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// A state has a fact about elements that is no attribute, and for which an html.Node has no field.
// An entry is a bool under a weak pointer, and goes when its node does.
type state struct {
	used    atomic.Bool // which spares most pages the weak pointers
	entries sync.Map
}

var checkedness, focus, focusWithin, definedness, target, topLayer state

// states has the pseudo-classes that depend on them.
var states = map[string]test{
	"checked": isChecked, "defined": isDefined, "target": target.holds, "modal": isModal, "popover-open": isOpenPopover,
	"focus": focus.holds, "focus-visible": focus.holds, "focus-within": focusWithin.holds,
}

func (s *state) set(n *html.Node, value bool) {
	s.used.Store(true)
	key := weak.Make(n)
	if _, known := s.entries.Swap(key, value); !known {
		runtime.AddCleanup(n, func(key weak.Pointer[html.Node]) { s.entries.Delete(key) }, key)
	}
}

func (s *state) get(n *html.Node) (value, known bool) {
	if !s.used.Load() {
		return false, false
	}
	entry, known := s.entries.Load(weak.Make(n))
	return entry == true, known
}

func (s *state) holds(n, _ *html.Node) bool {
	value, _ := s.get(n)
	return value
}

// SetChecked says whether :checked holds for an input or an option from now on, whatever its attributes are.
func SetChecked(n *html.Node, checked bool) { checkedness.set(n, checked) }

// SetFocused says whether :focus holds for an element, and :focus-within for it and its ancestors.
func SetFocused(n *html.Node, focused bool) {
	focus.set(n, focused)
	for ; n != nil; n = n.Parent {
		focusWithin.set(n, focused)
	}
}

// SetDefined is for a custom element that has been constructed or upgraded.
func SetDefined(n *html.Node) { definedness.set(n, true) }

// SetTarget says whether an element is the one that its document's URL names.
func SetTarget(n *html.Node, is bool) { target.set(n, is) }

// SetTopLayer says whether an element is shown as a modal dialog or as a popover.
func SetTopLayer(n *html.Node, is bool) { topLayer.set(n, is) }

func isOpenPopover(n, _ *html.Node) bool {
	_, isPopover := Attribute(n, "popover")
	return isPopover && topLayer.holds(n, nil)
}

func isModal(n, _ *html.Node) bool {
	_, open := Attribute(n, "open")
	return n.DataAtom == atom.Dialog && open && topLayer.holds(n, nil)
}

func isDefined(n, _ *html.Node) bool {
	return n.Namespace != "" || !strings.Contains(n.Data, "-") || definedness.holds(n, nil)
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
	if checked, known := checkedness.get(n); known {
		return checked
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
