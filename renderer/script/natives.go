package script

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/selector"
)

// natives are the DOM's functions for the platform, which has checked their arguments.
// A list that they return is never nil, which JavaScript would see as null.
type natives struct{ d *DOM }

func (d *DOM) natives() natives { return natives{d} }

// Kind returns the nodeType.
func (t natives) Kind(id NodeID) int {
	n := t.d.nodes[id]
	if IsShadowRoot(n) || n.Type == html.DocumentNode && n.Data == fragmentData {
		return 11
	}
	return [...]int{html.ElementNode: 1, html.TextNode: 3, html.CommentNode: 8, html.DocumentNode: 9, html.DoctypeNode: 10}[n.Type]
}

// Data is an element's name, or the text of another node.
func (t natives) Data(id NodeID) string      { return t.d.nodes[id].Data }
func (t natives) Namespace(id NodeID) string { return t.d.nodes[id].Namespace }
func (t natives) Text(id NodeID) string      { return TextOf(t.d.nodes[id]) }
func (t natives) Connected(id NodeID) bool   { return t.d.Connected(t.d.nodes[id]) }

func (t natives) SetData(id NodeID, text string) {
	t.d.nodes[id].Data = text
	t.d.observer.ChildrenChanged(t.d.nodes[id].Parent)
}

func (t natives) Parent(id NodeID) NodeID   { return t.d.ID(t.d.nodes[id].Parent) }
func (t natives) First(id NodeID) NodeID    { return t.forward(t.holder(id).FirstChild) }
func (t natives) Last(id NodeID) NodeID     { return t.backward(t.holder(id).LastChild) }
func (t natives) Next(id NodeID) NodeID     { return t.forward(t.d.nodes[id].NextSibling) }
func (t natives) Previous(id NodeID) NodeID { return t.backward(t.d.nodes[id].PrevSibling) }

// holder returns a node whose children are about to be looked at. A template's are not its own.
func (t natives) holder(id NodeID) *html.Node {
	if n := t.d.nodes[id]; n.DataAtom == atom.Template && !IsShadowRoot(n) {
		t.Content(id)
	}
	return t.d.nodes[id]
}

func (t natives) forward(n *html.Node) NodeID {
	for n != nil && IsShadowRoot(n) {
		n = n.NextSibling
	}
	return t.d.ID(n)
}

func (t natives) backward(n *html.Node) NodeID {
	for n != nil && IsShadowRoot(n) {
		n = n.PrevSibling
	}
	return t.d.ID(n)
}

func (t natives) Children(id NodeID, elementsOnly bool) []NodeID {
	ids := []NodeID{}
	for child := range t.holder(id).ChildNodes() {
		if (!elementsOnly || child.Type == html.ElementNode) && !IsShadowRoot(child) {
			ids = append(ids, t.d.ID(child))
		}
	}
	return ids
}

func (t natives) ShadowRoot(id NodeID) NodeID {
	for child := range t.d.nodes[id].ChildNodes() {
		if IsShadowRoot(child) {
			return t.d.ID(child)
		}
	}
	return 0
}

// Content returns a template's fragment.
func (t natives) Content(id NodeID) NodeID {
	n := t.d.nodes[id]
	if t.d.contents[n] == nil {
		t.d.contents[n] = t.d.nodes[t.Create(11, "", "", true)]
		for child := n.FirstChild; child != nil; child = n.FirstChild {
			n.RemoveChild(child)
			t.d.contents[n].AppendChild(child)
		}
	}
	return t.d.ID(t.d.contents[n])
}

// Create takes a nodeType.
func (t natives) Create(kind int, data, namespace string, inert bool) NodeID {
	n := &html.Node{Data: data, Namespace: namespace}
	switch kind {
	case 1:
		n.Type, n.DataAtom = html.ElementNode, atom.Lookup([]byte(data))
	case 3:
		n.Type = html.TextNode
	case 8:
		n.Type = html.CommentNode
	default:
		n.Type, n.Data = html.DocumentNode, fragmentData
	}
	if inert {
		t.d.inert[n] = true
	}
	return t.d.ID(n)
}

func (t natives) Clone(id NodeID, deep bool) NodeID {
	n := t.d.nodes[id]
	clone := t.clone(n, deep)
	if t.d.Live(n) {
		t.d.observer.Inserted(clone)
	} else {
		t.d.inert[clone] = true
	}
	return t.d.ID(clone)
}

func (t natives) clone(n *html.Node, deep bool) *html.Node {
	clone := &html.Node{Type: n.Type, DataAtom: n.DataAtom, Data: n.Data, Namespace: n.Namespace, Attr: slices.Clone(n.Attr)}
	if n.DataAtom == atom.Script && t.d.observer.Started(n) {
		t.d.observer.MarkStarted(clone)
	}
	if content := t.d.contents[n]; content != nil {
		n = content
	}
	for child := n.FirstChild; child != nil && deep; child = child.NextSibling {
		if !IsShadowRoot(child) {
			clone.AppendChild(t.clone(child, true))
		}
	}
	return clone
}

// Contains reports whether inner is outer or lies within it.
func (t natives) Contains(outer, inner NodeID) bool {
	n := t.d.nodes[inner]
	for n != nil && n != t.d.nodes[outer] {
		n = n.Parent
	}
	return n != nil
}

// Insert puts nodes that have no parent before a child, or last for 0. Only then does the document hear of any.
func (t natives) Insert(parent, before NodeID, ids []NodeID) {
	for _, id := range ids {
		delete(t.d.inert, t.d.nodes[id])
		t.d.nodes[parent].InsertBefore(t.d.nodes[id], t.d.nodes[before])
	}
	for _, id := range ids {
		t.d.observer.Inserted(t.d.nodes[id])
	}
}

func (t natives) Remove(id NodeID) {
	n := t.d.nodes[id]
	parent, connected := n.Parent, t.d.Connected(n)
	if parent == nil {
		return
	}
	if !t.d.Live(n) {
		t.d.inert[n] = true
	}
	parent.RemoveChild(n)
	if connected {
		t.d.observer.Removed(n)
		t.d.observer.ChildrenChanged(parent)
	}
}

func qualified(a html.Attribute) string {
	if a.Namespace != "" {
		return a.Namespace + ":" + a.Key
	}
	return a.Key
}

func attributeIndex(n *html.Node, name string) int {
	return slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return qualified(a) == name })
}

// Attribute returns the value after one character, or "" if there is none.
func (t natives) Attribute(id NodeID, name string) string {
	if i := attributeIndex(t.d.nodes[id], name); i >= 0 {
		return "=" + t.d.nodes[id].Attr[i].Val
	}
	return ""
}

func (t natives) AttributeNames(id NodeID) []string {
	names := []string{}
	for _, a := range t.d.nodes[id].Attr {
		names = append(names, qualified(a))
	}
	return names
}

func (t natives) SetAttribute(id NodeID, name, value string) {
	n := t.d.nodes[id]
	if i := attributeIndex(n, name); i >= 0 {
		n.Attr[i].Val = value
	} else {
		n.Attr = append(n.Attr, html.Attribute{Key: name, Val: value})
	}
	t.d.observer.AttributeChanged(n, name)
}

func (t natives) RemoveAttribute(id NodeID, name string) {
	if n := t.d.nodes[id]; attributeIndex(n, name) >= 0 {
		n.Attr = slices.DeleteFunc(n.Attr, func(a html.Attribute) bool { return qualified(a) == name })
		t.d.observer.AttributeChanged(n, name)
	}
}

// Parse returns an inert fragment of markup, read as if it stood in context. Its scripts never run unless runnable is set.
func (t natives) Parse(context NodeID, markup string, runnable bool) NodeID {
	in := &html.Node{Type: html.ElementNode, DataAtom: atom.Body, Data: "body"}
	if n := t.d.nodes[context]; n.Type == html.ElementNode {
		in.DataAtom = n.DataAtom
		in.Data = n.Data
		in.Namespace = n.Namespace
	}
	nodes, _ := html.ParseFragment(strings.NewReader(markup), in) // markup that nests too deeply gives none
	fragment := t.d.nodes[t.Create(11, "", "", true)]
	for _, n := range nodes {
		fragment.AppendChild(n)
	}
	if !runnable {
		t.disarm(fragment)
	}
	return t.d.ID(fragment)
}

// ParseDocument returns an inert document.
func (t natives) ParseDocument(markup string) NodeID {
	root, err := html.ParseWithOptions(strings.NewReader(markup), html.ParseOptionEnableScripting(false))
	if err != nil {
		return t.ParseDocument("")
	}
	t.disarm(root)
	t.d.inert[root] = true
	return t.d.ID(root)
}

func (t natives) disarm(root *html.Node) {
	for n := range root.Descendants() {
		if n.DataAtom == atom.Script {
			t.d.observer.MarkStarted(n)
		}
	}
}

func (t natives) Serialize(id NodeID, outer bool) string {
	var b strings.Builder
	switch n := t.d.nodes[id]; {
	case outer:
		_ = html.Render(&b, n) // fails only for children of a void element, which are left out
	case n.DataAtom == atom.Script || n.DataAtom == atom.Style || n.DataAtom == atom.Noscript:
		return TextOf(n)
	default:
		for child := range n.ChildNodes() {
			if !IsShadowRoot(child) {
				_ = html.Render(&b, child)
			}
		}
	}
	return b.String()
}

const maxSelectors = 2000

func (t natives) selector(text string) selector.List {
	list, ok := t.d.selectors[text]
	if !ok {
		if len(t.d.selectors) == maxSelectors {
			clear(t.d.selectors)
		}
		list = selector.Parse(cssvalue.Parse(text), nil)
		t.d.selectors[text] = list
	}
	return list
}

func (t natives) ValidSelector(text string) bool { return t.selector(text) != nil }

func (t natives) Matches(id NodeID, text string) bool {
	return t.selector(text).Match(t.d.nodes[id], t.d.nodes[id])
}

// Query returns the elements within a node that match, or only the first.
func (t natives) Query(id NodeID, text string, all bool) []NodeID {
	root := t.holder(id)
	list := t.selector(text)
	ids := []NodeID{}
	for n := selector.Following(root, root); n != nil && (all || len(ids) == 0); n = selector.Following(n, root) {
		if list.Match(n, root) && !IsShadowRoot(n) {
			ids = append(ids, t.d.ID(n))
		}
	}
	return ids
}

func (t natives) ByID(id NodeID, name string) NodeID {
	root := t.d.nodes[id]
	named := func(n *html.Node) bool { value, ok := selector.Attribute(n, "id"); return ok && value == name }
	if n := t.d.byID[name]; n != nil && named(n) && top(n) == root {
		return t.d.ID(n)
	}
	for n := selector.Following(root, root); n != nil; n = selector.Following(n, root) {
		if named(n) {
			t.d.byID[name] = n
			return t.d.ID(n)
		}
	}
	return 0
}
