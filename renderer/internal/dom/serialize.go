package dom

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// This file writes markup as the HTML standard and DOM Parsing do. html.Render escapes more, and pages can tell.

var (
	voidElements    = strings.Fields("area base basefont bgsound br col embed frame hr img input keygen link meta param source track wbr")
	rawTextElements = strings.Fields("style script xmp iframe noembed noframes plaintext noscript")

	htmlText      = strings.NewReplacer("&", "&amp;", "\u00a0", "&nbsp;", "<", "&lt;", ">", "&gt;")
	htmlAttribute = strings.NewReplacer("&", "&amp;", "\u00a0", "&nbsp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")
	xmlText       = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	xmlAttribute  = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")
)

// maxSerializedDepth keeps a script's endless chain of elements from the end of the stack.
const maxSerializedDepth = 10_000

// Serialize returns the markup of n, or with inner set that of its children.
func (f *Forest) Serialize(n *html.Node, inner, asXML bool) string {
	s := serializer{forest: f, xml: asXML}
	if inner {
		s.children(n, "")
	} else {
		s.node(n, "")
	}
	return s.String()
}

type serializer struct {
	strings.Builder
	forest *Forest
	xml    bool
	depth  int
}

func (s *serializer) write(parts ...string) {
	for _, part := range parts {
		s.WriteString(part)
	}
}

// children and node take the default namespace that is in force, which only XML has.
func (s *serializer) children(n *html.Node, namespace string) {
	s.depth++
	for child := s.forest.markupHolder(n).FirstChild; child != nil && s.depth < maxSerializedDepth; child = child.NextSibling {
		s.node(child, namespace)
	}
	s.depth--
}

func (s *serializer) node(n *html.Node, namespace string) {
	switch kind := TypeOf(n); {
	case kind == Element:
		s.element(n, namespace)
	case kind == CDATASection && s.xml:
		s.write("<![CDATA[", n.Data, "]]>")
	case kind == Text && s.xml:
		s.write(xmlText.Replace(n.Data))
	case n.Type == html.TextNode && n.Parent != nil && IsHTML(n.Parent) && slices.Contains(rawTextElements, n.Parent.Data):
		s.write(n.Data)
	case n.Type == html.TextNode:
		s.write(htmlText.Replace(n.Data))
	case kind == Comment:
		s.write("<!--", n.Data, "-->")
	case kind == ProcessingInstruction:
		s.write("<?", n.Namespace, " ", n.Data, "?>")
	case kind == DocumentType:
		s.write("<!DOCTYPE ", n.Data, ">")
	default:
		s.children(n, namespace)
	}
}

func (s *serializer) element(n *html.Node, namespace string) {
	name := s.forest.NameOf(n)
	s.write("<", name.Qualified())
	if s.xml {
		namespace = s.declare(n, name, namespace)
	}
	escape := htmlAttribute
	if s.xml {
		escape = xmlAttribute
	}
	for _, a := range n.Attr {
		s.write(" ", NameOfAttribute(a).Qualified(), `="`, escape.Replace(a.Val), `"`)
	}
	switch void := IsHTML(n) && slices.Contains(voidElements, n.Data); {
	case void && s.xml:
		s.write(" />")
	case void:
		s.write(">")
	case s.xml && n.FirstChild == nil && !IsHTML(n):
		s.write("/>")
	default:
		s.write(">")
		s.children(n, namespace)
		s.write("</", name.Qualified(), ">")
	}
}

// declare writes the namespace of an element that would otherwise lose it, and returns the default one within it.
func (s *serializer) declare(n *html.Node, name Name, namespace string) string {
	switch {
	case name.Prefix == "" && name.Namespace != namespace && AttributeNamed(n, "xmlns") < 0:
		s.write(` xmlns="`, xmlAttribute.Replace(name.Namespace), `"`)
	case name.Prefix != "" && AttributeNamed(n, "xmlns:"+name.Prefix) < 0 && (s.depth == 0 || s.forest.prefixesAt(n.Parent)[name.Prefix] != name.Namespace):
		s.write(" xmlns:", name.Prefix, `="`, xmlAttribute.Replace(name.Namespace), `"`)
	}
	if name.Prefix == "" {
		return name.Namespace
	}
	return namespace
}
