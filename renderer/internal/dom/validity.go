package dom

import "golang.org/x/net/html"

// An Exception is what the DOM standard throws, under the name of a DOMException.
type Exception struct{ Name, Message string }

func (e *Exception) Error() string { return e.Name + ": " + e.Message }

var (
	errHierarchy = &Exception{"HierarchyRequestError", "the node cannot go there"}
	errNotAChild = &Exception{"NotFoundError", "the node is not a child of this one"}
)

// checkInsertion is the standard's "ensure pre-insert validity". If replacing is set, node is to take the place of child.
func (f *Forest) checkInsertion(parent, node, child *html.Node, replacing bool) *Exception {
	switch kind := TypeOf(node); {
	case parent.Type != html.ElementNode && parent.Type != html.DocumentNode, f.holds(node, parent):
		return errHierarchy
	case child != nil && ParentOf(child) != parent:
		return errNotAChild
	case kind == DocumentNode, kind == DocumentType && TypeOf(parent) != DocumentNode:
		return errHierarchy
	case TypeOf(parent) == DocumentNode && !fitsDocument(parent, node, child, replacing):
		return errHierarchy
	}
	return nil
}

// holds reports whether outer is a host-including inclusive ancestor of n.
func (f *Forest) holds(outer, n *html.Node) bool {
	for n != nil && !Within(n, outer) {
		n = f.holders[top(n)]
	}
	return n != nil
}

// fitsDocument reports whether a document would have no text, and at most one doctype followed by at most one element.
func fitsDocument(document, node, child *html.Node, replacing bool) bool {
	var children []*html.Node
	for n := range document.ChildNodes() {
		if n == child {
			children = append(children, nodesOf(node)...)
		}
		if n != child || !replacing {
			children = append(children, n)
		}
	}
	if child == nil {
		children = append(children, nodesOf(node)...)
	}
	var doctype, element bool
	for _, n := range children {
		if n.Type == html.TextNode || n.Type == html.DoctypeNode && (doctype || element) || n.Type == html.ElementNode && element {
			return false
		}
		doctype = doctype || n.Type == html.DoctypeNode
		element = element || n.Type == html.ElementNode
	}
	return true
}
