package css

import (
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/selector"
)

// An Inspector runs the cascade for the single elements that a script asks about, displayed or not, and for all properties.
// It holds until the tree or the sheets change.
type Inspector struct {
	// Styles, which may be nil, know the sizes of the document's containers.
	Styles *Styles

	*matcher
	top      *treeScope
	elements map[*html.Node]*inspected
}

type inspected struct {
	cascade *cascade
	pseudo  map[string][]*entry
	inner   *treeScope
}

// Inspect returns an inspector for the document whose index this is.
func (x *Index) Inspect(d Document) *Inspector {
	return &Inspector{matcher: newMatcher(d, true), top: &treeScope{index: x.inWhole()}, elements: map[*html.Node]*inspected{}}
}

// inspect returns nil for what is no element, or lies too deep.
func (i *Inspector) inspect(n *html.Node, depth int) *inspected {
	if n == nil || n.Type != html.ElementNode || depth > maxDepth {
		return nil
	}
	if known := i.elements[n]; known != nil {
		return known
	}
	container, scope := n.Parent, i.top
	inShadow := container != nil && selector.IsShadowRoot(container)
	if inShadow {
		container = container.Parent
	}
	parent := i.inspect(container, depth+1)
	var inherited *cascade
	if parent != nil {
		scope, inherited = parent.inner, parent.cascade
	}
	if inShadow {
		scope = i.shadowScope(n.Parent, scope)
	}
	if i.Shadows != nil {
		if slot := i.inspect(i.Shadows.Slot(n), depth+1); slot != nil {
			inherited = slot.cascade
		}
	}
	found, inner := i.match(n, scope)
	i.elements[n] = &inspected{i.newCascade(n, inherited, found.own), found.pseudo, inner}
	return i.elements[n]
}

func (i *Inspector) newCascade(n *html.Node, parent *cascade, entries []*entry) *cascade {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool {
		return e.container != nil && (i.Styles == nil || !i.Styles.inContainer(n, e.container))
	})
	return &cascade{parent: parent, entries: entries, registered: i.top.index.registered}
}

// Cascaded returns the declaration that wins among those with the given names, which are a longhand's and its shorthands'.
// Its variables have been substituted. pseudo names a pseudo-element of n, or is "". Both results are "" if there is none.
// A custom property is inherited here, and all others are left to the caller.
func (i *Inspector) Cascaded(n *html.Node, pseudo string, names []string) (name, value string) {
	element := i.inspect(n, 0)
	if element == nil {
		return "", ""
	}
	c := element.cascade
	if pseudo != "" {
		c = i.newCascade(n, c, element.pseudo[pseudo])
	}
	if strings.HasPrefix(names[0], "--") {
		return names[0], c.variable(names[0]).String()
	}
	s := c.resolve(c.winner(func(name string) bool { return slices.Contains(names, name) }))
	return s.name, s.value.String()
}
