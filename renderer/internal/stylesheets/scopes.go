package stylesheets

import (
	"cmp"
	"fmt"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// This file says which sheets apply in the document, and which in each shadow tree.

// Index returns the rules of all the sheets that apply in the document's own tree.
func (s *Set) Index() *css.Index { return s.indexOf(s.tree.Root) }

func (s *Set) indexOf(root *html.Node) *css.Index {
	if x := s.indexes[root]; x != nil {
		return x
	}
	active := s.active(root)
	key := appendIdentities(nil, active...)
	x := cmp.Or(s.shared[string(key)], s.earlier[string(key)])
	isNew := x == nil
	if isNew {
		x = css.NewIndex(active)
	}
	s.indexes[root], s.shared[string(key)] = x, x
	if isNew {
		s.report(x)
	}
	return x
}

// appendIdentities tells some sheets, with all that they import, from any others.
func appendIdentities(key []byte, sheets ...*css.Sheet) []byte {
	for _, sheet := range sheets {
		key = fmt.Appendf(key, "%p", sheet)
		for i := 0; sheet != nil && i < len(sheet.Imports); i++ {
			key = appendIdentities(key, sheet.Imports[i].Sheet)
		}
	}
	return key
}

// Owners returns the elements in the tree of root that have sheets, in their order.
func (s *Set) Owners(root *html.Node) (owners []*html.Node) {
	for n := range dom.Descendants(root) {
		if n.Type == html.ElementNode && (n.Data == "link" || n.Data == "style") && s.owned[n] != nil {
			owners = append(owners, n)
		}
	}
	return owners
}

// active returns the sheets that apply in the tree of root, in their order.
func (s *Set) active(root *html.Node) (active []*css.Sheet) {
	add := func(sheet *Sheet, media string) {
		if !sheet.disabled && s.env.Page.Viewport.Matches(media) {
			active = append(active, s.parse(sheet))
		}
	}
	preferred := "" // the first title
	for _, n := range s.Owners(root) {
		t := dom.TagOf(n)
		if t.HasRel("alternate") {
			continue
		}
		title := t.Get("title")
		preferred = cmp.Or(preferred, title)
		if title == "" || title == preferred {
			add(s.owned[n], t.Get("media"))
		}
	}
	for _, sheet := range s.adopted[root] {
		add(sheet, sheet.media)
	}
	if root == s.tree.Root && s.fonts.text != "" {
		add(&s.fonts, "")
	}
	return active
}

// Shadows returns nil for a document without shadow trees.
func (s *Set) Shadows() css.Shadows {
	if !s.tree.Forest.HasShadowRoots() {
		return nil
	}
	return shadows{s}
}

type shadows struct{ set *Set }

func (s shadows) Root(host *html.Node) *html.Node       { return s.set.tree.Forest.ShadowRoot(host) }
func (s shadows) Index(root *html.Node) *css.Index      { return s.set.indexOf(root) }
func (s shadows) Assigned(slot *html.Node) []*html.Node { return dom.AssignedNodes(slot) }
func (s shadows) Slot(n *html.Node) *html.Node          { return s.set.tree.Forest.AssignedSlot(n) }
