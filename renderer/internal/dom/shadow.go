package dom

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// This file has shadow roots and slots. A root keeps its options as the attributes of the template that would declare it.

// hostable are the built-in elements that may have a shadow root.
var hostable = strings.Fields("article aside blockquote body div footer h1 h2 h3 h4 h5 h6 header main nav p section span")

// CanHost reports whether n is an element that may be given a shadow root.
func (f *Forest) CanHost(n *html.Node) bool {
	return IsHTML(n) && f.shadows[n] == nil && (strings.Contains(n.Data, "-") || slices.Contains(hostable, n.Data))
}

// ShadowRoot returns that of host, or nil.
func (f *Forest) ShadowRoot(host *html.Node) *html.Node { return f.shadows[host] }

// HasShadowRoots reports whether any element has one.
func (f *Forest) HasShadowRoots() bool { return len(f.shadows) > 0 }

// AttachShadow gives an empty shadow root to an element that [Forest.CanHost] one.
func (f *Forest) AttachShadow(host *html.Node, options []html.Attribute) *html.Node {
	root := &html.Node{Type: html.DocumentNode, Data: shadowRootData, Attr: options, Parent: host}
	f.shadows[host] = root
	if t := f.shownIn(host); t != nil {
		t.changedBelow(root)
	}
	return root
}

// DeclareShadow turns a template into the shadow root of its parent, if it asks for that, and reports whether it has.
// The parser may still have it open, and so it keeps its atom.
func (f *Forest) DeclareShadow(template *html.Node) bool {
	if !isTemplate(template) {
		return false
	}
	host, mode := template.Parent, TagOf(template).Keyword("shadowrootmode")
	if mode != "open" && mode != "closed" || !f.CanHost(host) {
		return false
	}
	host.RemoveChild(template)
	template.Type = html.DocumentNode
	template.Data = shadowRootData
	template.Parent = host
	f.shadows[host] = template
	return true
}

// DeclareShadows does that for all the templates within root.
func (f *Forest) DeclareShadows(root *html.Node) {
	for _, n := range slices.Collect(Descendants(root)) {
		if f.DeclareShadow(n) {
			f.DeclareShadows(n)
		}
	}
}

// IsSlot reports whether n is a <slot>.
func IsSlot(n *html.Node) bool { return n.DataAtom == atom.Slot && IsHTML(n) }

func isSlottable(n *html.Node) bool { return n.Type == html.ElementNode || n.Type == html.TextNode }

func firstSlot(root *html.Node, name string) *html.Node {
	for n := range Descendants(root) {
		if IsSlot(n) && TagOf(n).Get("name") == name {
			return n
		}
	}
	return nil
}

// AssignedSlot returns the slot that shows n, or nil.
func (f *Forest) AssignedSlot(n *html.Node) *html.Node {
	root := f.shadows[n.Parent]
	if root == nil || !isSlottable(n) {
		return nil
	}
	return firstSlot(root, TagOf(n).Get("slot"))
}

// AssignedNodes returns the children of a host that a slot in its shadow tree shows.
func AssignedNodes(slot *html.Node) (assigned []*html.Node) {
	root, name := RootOf(slot), TagOf(slot).Get("name")
	if !IsShadowRoot(root) || firstSlot(root, name) != slot {
		return nil
	}
	for child := range root.Parent.ChildNodes() {
		if isSlottable(child) && TagOf(child).Get("slot") == name {
			assigned = append(assigned, child)
		}
	}
	return assigned
}
