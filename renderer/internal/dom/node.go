package dom

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/selector"
)

// This file says how the DOM's kinds of node, its namespaces and its attributes are kept in the nodes of x/net/html.

// A NodeType is the DOM's nodeType.
type NodeType int

// The types.
const (
	Element               NodeType = 1
	Text                  NodeType = 3
	CDATASection          NodeType = 4
	ProcessingInstruction NodeType = 7
	Comment               NodeType = 8
	DocumentNode          NodeType = 9
	DocumentType          NodeType = 10
	Fragment              NodeType = 11
)

// A fragment and a shadow root are document nodes with such data.
const fragmentData, shadowRootData = "#document-fragment", "#shadow-root"

// A CDATA section is a text node with this namespace.
// A processing instruction is a comment whose namespace is its target.
const cdataNamespace = "cdata"

// The namespaces that the HTML parser knows.
const (
	HTMLNamespace   = "http://www.w3.org/1999/xhtml"
	svgNamespace    = "http://www.w3.org/2000/svg"
	mathNamespace   = "http://www.w3.org/1998/Math/MathML"
	xlinkNamespace  = "http://www.w3.org/1999/xlink"
	xmlNamespace    = "http://www.w3.org/XML/1998/namespace"
	xmlnsNamespace  = "http://www.w3.org/2000/xmlns/"
	otherNamespaces = " " // begins the field of any other element, and parts an attribute's prefix from its namespace
)

var (
	elementNamespaces   = map[string]string{"": HTMLNamespace, "svg": svgNamespace, "math": mathNamespace}
	attributeNamespaces = map[string]string{"xlink": xlinkNamespace, "xml": xmlNamespace, "xmlns": xmlnsNamespace}
)

// TypeOf returns the nodeType of n.
func TypeOf(n *html.Node) NodeType {
	switch {
	case n.Type == html.ElementNode:
		return Element
	case n.Type == html.TextNode && n.Namespace == cdataNamespace:
		return CDATASection
	case n.Type == html.TextNode:
		return Text
	case n.Type == html.CommentNode && n.Namespace != "":
		return ProcessingInstruction
	case n.Type == html.CommentNode:
		return Comment
	case n.Type == html.DoctypeNode:
		return DocumentType
	case n.Data != "":
		return Fragment
	}
	return DocumentNode
}

// IsShadowRoot reports whether n is one. Its Parent is its host, though it is not among the host's children.
func IsShadowRoot(n *html.Node) bool { return selector.IsShadowRoot(n) }

// IsHTML reports whether n is an element in the HTML namespace.
func IsHTML(n *html.Node) bool { return n.Type == html.ElementNode && n.Namespace == "" }

func isTemplate(n *html.Node) bool { return n.DataAtom == atom.Template && IsHTML(n) }

// ParentOf returns the DOM's parentNode, which a shadow root does not have.
func ParentOf(n *html.Node) *html.Node {
	if IsShadowRoot(n) {
		return nil
	}
	return n.Parent
}

// RootOf returns the root of the tree that n is in, which may be a shadow root.
func RootOf(n *html.Node) *html.Node {
	for ParentOf(n) != nil {
		n = n.Parent
	}
	return n
}

// IndexOf returns how many siblings come before n.
func IndexOf(n *html.Node) (index int) {
	for ; n.PrevSibling != nil; n = n.PrevSibling {
		index++
	}
	return index
}

// NamespaceOf returns an element's, or "" if it has none.
func NamespaceOf(n *html.Node) string {
	if other, ok := strings.CutPrefix(n.Namespace, otherNamespaces); ok {
		return other
	}
	return elementNamespaces[n.Namespace]
}

func newElement(namespace, localName string) *html.Node {
	n := &html.Node{Type: html.ElementNode, Data: localName}
	switch namespace {
	case HTMLNamespace:
	case svgNamespace:
		n.Namespace = "svg"
	case mathNamespace:
		n.Namespace = "math"
	default:
		n.Namespace = otherNamespaces + namespace
		return n
	}
	n.DataAtom = atom.Lookup([]byte(localName))
	return n
}

// A Name is that of an element or an attribute. Its prefix and its namespace may be "".
type Name struct{ Namespace, Prefix, Local string }

// Qualified returns the name with its prefix.
func (n Name) Qualified() string {
	if n.Prefix == "" {
		return n.Local
	}
	return n.Prefix + ":" + n.Local
}

// NameOfAttribute returns the name of a.
func NameOfAttribute(a html.Attribute) Name {
	if a.Namespace == "" {
		return Name{Local: a.Key}
	}
	prefix, namespace, other := strings.Cut(a.Namespace, otherNamespaces)
	if !other {
		namespace = attributeNamespaces[prefix]
	}
	return Name{namespace, prefix, a.Key}
}

func newAttribute(name Name, value string) html.Attribute {
	a := html.Attribute{Key: name.Local, Val: value, Namespace: name.Prefix}
	if name.Namespace != attributeNamespaces[name.Prefix] {
		a.Namespace += otherNamespaces + name.Namespace
	}
	return a
}

// AttributeNamed returns the index of the first attribute of n with a qualified name, or -1.
func AttributeNamed(n *html.Node, qualified string) int {
	return slices.IndexFunc(n.Attr, func(a html.Attribute) bool {
		return a.Namespace == "" && a.Key == qualified || a.Namespace != "" && NameOfAttribute(a).Qualified() == qualified
	})
}

// AttributeIn returns the index of the attribute of n with a namespace and a local name, or -1.
func AttributeIn(n *html.Node, namespace, local string) int {
	return slices.IndexFunc(n.Attr, func(a html.Attribute) bool {
		return a.Key == local && NameOfAttribute(a).Namespace == namespace
	})
}

// TextOf returns the text of all that n holds.
func TextOf(n *html.Node) string {
	if only := n.FirstChild; only != nil && only == n.LastChild && only.Type == html.TextNode {
		return only.Data
	}
	var b strings.Builder
	for child := range Descendants(n) {
		if child.Type == html.TextNode {
			b.WriteString(child.Data)
		}
	}
	return b.String()
}
