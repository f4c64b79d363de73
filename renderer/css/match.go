package css

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file finds the rules that match an element: those of its own tree, and the few that cross into it from others.

// Shadows knows a document's shadow trees.
type Shadows interface {
	// Root returns the shadow root of host, or nil.
	Root(host *html.Node) *html.Node

	// Index returns the rules of a shadow root's sheets.
	Index(root *html.Node) *Index

	// Assigned returns the nodes that a slot shows, and Slot the slot that shows a node, or nil.
	Assigned(slot *html.Node) []*html.Node
	Slot(n *html.Node) *html.Node
}

// A treeScope is a place in a document's or a shadow root's tree, as far as its rules care. It never changes.
type treeScope struct {
	index     *Index
	inherited [][]*entry // the rules that are filed under the keys of the ancestors

	host  *html.Node // nil in the document's tree
	outer *treeScope // that of the host's own children
}

// within returns the scope of the children of an element with these keys.
func (s *treeScope) within(keys []selector.Key) *treeScope {
	for _, key := range keys {
		entries := s.index.ancestor[key]
		if entries != nil && !slices.ContainsFunc(s.inherited, func(other []*entry) bool { return &other[0] == &entries[0] }) {
			inner := *s
			inner.inherited = append(slices.Clip(s.inherited), entries)
			s = &inner
		}
	}
	return s
}

func crosses(s *selector.Selector) bool {
	return s.MentionsHost() || s.PseudoElement == "slotted" || s.PseudoElement == "part"
}

type matcher struct {
	Document
	whole   bool // it keeps the declarations of all properties
	keys    []selector.Key
	inlines map[inlineKey]*entry
}

func newMatcher(d Document, whole bool) *matcher {
	return &matcher{Document: d, whole: whole, inlines: map[inlineKey]*entry{}}
}

func (m *matcher) indexOf(root *html.Node) *Index {
	if m.whole {
		return m.Shadows.Index(root).inWhole()
	}
	return m.Shadows.Index(root)
}

// shadowScope returns the scope at the top of a shadow tree. outer is that of its host's children.
func (m *matcher) shadowScope(root *html.Node, outer *treeScope) *treeScope {
	return &treeScope{index: m.indexOf(root), host: root.Parent, outer: outer}
}

// flatChildren returns what a host or a slot shows in the place of its children, and the scope of that. For other nodes the scope is nil.
func (m *matcher) flatChildren(n *html.Node, in *treeScope) ([]*html.Node, *treeScope) {
	if m.Shadows == nil {
		return nil, nil
	}
	if root := m.Shadows.Root(n); root != nil {
		return slices.Collect(root.ChildNodes()), m.shadowScope(root, in)
	}
	if n.DataAtom == atom.Slot && in.host != nil {
		if assigned := m.Shadows.Assigned(n); len(assigned) > 0 {
			return assigned, in.outer
		}
	}
	return nil, nil
}

// A matches collects the rules for an element itself, and for each of its pseudo-elements.
type matches struct {
	own    []*entry
	pseudo map[string][]*entry

	volatile []outcome
}

// An outcome is that of a rule which may change when other elements than the ancestors do.
type outcome struct {
	*entry
	matched bool
}

func (m *matches) add(e *entry) {
	switch name := e.selector.PseudoElement; {
	case name == "" || name == "slotted" || name == "part":
		m.own = append(m.own, e)
	case m.pseudo == nil:
		m.pseudo = map[string][]*entry{name: {e}}
	default:
		m.pseudo[name] = append(m.pseudo[name], e)
	}
}

func (m *matches) try(entries []*entry, n *html.Node) {
	for _, e := range entries {
		matched := e.selector.Match(n, nil)
		if matched {
			m.add(e)
		}
		if e.reach != toAncestors {
			m.volatile = append(m.volatile, outcome{e, matched})
		}
	}
}

// tryCrossing adds the rules of another tree that pass a test. tree is as in an entry.
func (m *matches) tryCrossing(x *Index, tree int, passes func(*selector.Selector) bool) {
	for _, e := range x.crossing {
		if passes(e.selector) {
			crossed := *e
			crossed.tree = tree
			m.add(&crossed)
		}
	}
}

// match returns the rules for n and for its pseudo-elements, each from the weakest to the strongest, and the scope of its children.
func (m *matcher) match(n *html.Node, in *treeScope) (found matches, inner *treeScope) {
	m.keys = selector.KeysOf(n, m.keys[:0])
	found.try(in.index.universal, n)
	for _, key := range m.keys {
		found.try(in.index.own[key], n)
	}
	for _, entries := range in.inherited {
		found.try(entries, n)
	}
	if m.Shadows != nil {
		m.matchAcross(&found, n, in)
	}
	if text, _ := selector.Attribute(n, "style"); text != "" && (m.AllowInline == nil || m.AllowInline(text)) {
		found.add(m.entryFor(text, inline))
	}
	if text := presentationOf(n); text != "" {
		found.add(m.entryFor(text, presentational))
	}
	sortEntries(found.own)
	for _, entries := range found.pseudo {
		sortEntries(entries)
	}
	return found, in.within(m.keys)
}

func (m *matcher) matchAcross(found *matches, n *html.Node, in *treeScope) {
	if root := m.Shadows.Root(n); root != nil {
		found.tryCrossing(m.indexOf(root), -1, func(s *selector.Selector) bool {
			_, styled := pseudoElements[s.PseudoElement]
			return styled && s.Match(root, nil)
		})
	}
	for slot := m.Shadows.Slot(n); slot != nil; slot = m.Shadows.Slot(slot) {
		root := slot
		for !selector.IsShadowRoot(root) {
			root = root.Parent
		}
		found.tryCrossing(m.indexOf(root), -1, func(s *selector.Selector) bool { return s.MatchSlotted(n, slot) })
	}
	parts, _ := selector.Attribute(n, "part")
	for names := strings.Fields(parts); len(names) > 0 && in.host != nil; in = in.outer {
		found.tryCrossing(in.outer.index, 1, func(s *selector.Selector) bool { return s.MatchPart(names, in.host) })
		names = exportedParts(in.host, names)
	}
}

// exportedParts returns the names under which a host's exportparts shows some parts to the next tree.
func exportedParts(host *html.Node, names []string) (exported []string) {
	mappings, _ := selector.Attribute(host, "exportparts")
	for mapping := range strings.SplitSeq(mappings, ",") {
		inner, outer, renames := strings.Cut(mapping, ":")
		if !renames {
			outer = inner
		}
		if slices.Contains(names, strings.TrimSpace(inner)) {
			exported = append(exported, strings.TrimSpace(outer))
		}
	}
	return exported
}

// An inlineKey is the text of a style attribute, or of what stands for other attributes.
type inlineKey struct {
	text  string
	layer *layer
}

func (m *matcher) entryFor(text string, l *layer) *entry {
	key := inlineKey{text, l}
	if m.inlines[key] == nil {
		b := &block{base: m.Base}
		for _, d := range parseDeclarations(cssvalue.Parse(text)) {
			if matters(d) || m.whole {
				b.add(d)
			}
		}
		m.inlines[key] = &entry{selector: new(selector.Selector), block: b, layer: l}
	}
	return m.inlines[key]
}
