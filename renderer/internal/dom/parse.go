package dom

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// This file reads the markup that scripts give to innerHTML, DOMParser and their kin.

// maxXMLDepth is as deep as the HTML parser nests elements.
const maxXMLDepth = 512

// ParseFragment returns the nodes of some markup, read as if it stood in context. They belong to a document that loads nothing.
// Its scripts never run unless runnable is set.
func (f *Forest) ParseFragment(context *html.Node, markup string, runnable bool) (*html.Node, *Exception) {
	owner := f.Owner(context)
	fragment := f.Create(f.templateOwner(owner), Fragment, "", "")
	if owner.XML {
		if err := f.readXML(fragment, markup, f.prefixesAt(context)); err != nil {
			return nil, &Exception{"SyntaxError", err.Error()}
		}
	} else {
		readHTML(fragment, context, markup, owner.tree != nil)
	}
	if !runnable {
		f.disarm(fragment)
	}
	return fragment, nil
}

func readHTML(fragment, context *html.Node, markup string, scripting bool) {
	if IsShadowRoot(context) {
		context = context.Parent
	}
	in := &html.Node{Type: html.ElementNode, DataAtom: atom.Body, Data: "body"}
	if context.Type == html.ElementNode && elementNamespaces[context.Namespace] != "" {
		in.DataAtom = context.DataAtom
		in.Data = context.Data
		in.Namespace = context.Namespace
	}
	// Markup that nests too deeply gives no nodes.
	nodes, _ := html.ParseFragmentWithOptions(strings.NewReader(markup), in, html.ParseOptionEnableScripting(scripting))
	for _, n := range nodes {
		fragment.AppendChild(n)
	}
}

func (f *Forest) disarm(root *html.Node) {
	for n := range root.Descendants() {
		if n.DataAtom == atom.Script {
			f.MarkStarted(n)
		}
	}
}

// ParseHTML returns a document that loads nothing.
func (f *Forest) ParseHTML(markup string) *Document {
	root, err := html.ParseWithOptions(strings.NewReader(markup), html.ParseOptionEnableScripting(false))
	if err != nil { // it nests too deeply
		return f.ParseHTML("")
	}
	f.disarm(root)
	return f.adoptDocument(root, false)
}

// ParseXML returns a document that loads nothing, or why the markup is not well-formed.
func (f *Forest) ParseXML(markup string) (*Document, error) {
	d := f.NewDocument(true)
	if err := f.readXML(d.Root, markup, nil); err != nil {
		return nil, err
	}
	elements := 0
	for n := range d.Root.ChildNodes() {
		if n.Type == html.ElementNode || n.Type == html.TextNode {
			elements++
		}
	}
	if elements != 1 || strings.TrimSpace(markup)[0] != '<' && !strings.HasPrefix(markup, byteOrderMark) {
		return nil, errors.New("a document must have one element, and no text outside it")
	}
	f.disarm(d.Root)
	return d, nil
}

const byteOrderMark = "\ufeff"

// namespaces maps each prefix that is in force to its namespace. That of "" is the default one.
type namespaces map[string]string

func (f *Forest) prefixesAt(n *html.Node) namespaces {
	if n == nil || n.Type != html.ElementNode {
		return namespaces{}
	}
	scope, own := f.prefixesAt(n.Parent), f.NameOf(n)
	for _, a := range n.Attr {
		if name := NameOfAttribute(a); name.Prefix == "xmlns" {
			scope[name.Local] = a.Val
		}
	}
	scope[own.Prefix] = own.Namespace
	return scope
}

// with returns the prefixes that are in force within an element.
func (outer namespaces) with(attributes []xml.Attr) namespaces {
	var inner namespaces
	for _, a := range attributes {
		prefix, declares := a.Name.Local, a.Name.Space == "xmlns"
		if a.Name == (xml.Name{Local: "xmlns"}) {
			prefix, declares = "", true
		}
		if !declares {
			continue
		}
		if inner == nil {
			inner = namespaces{}
			maps.Copy(inner, outer)
		}
		inner[prefix] = a.Value
	}
	if inner == nil {
		return outer
	}
	return inner
}

func (scope namespaces) resolve(name xml.Name) (Name, error) {
	resolved := Name{scope[name.Space], name.Space, name.Local}
	if name.Space == "xml" || name.Space == "xmlns" {
		resolved.Namespace = attributeNamespaces[name.Space]
	}
	if name.Space != "" && resolved.Namespace == "" {
		return resolved, fmt.Errorf("the prefix %q is not declared", name.Space)
	}
	return resolved, nil
}

// readXML adds the nodes of some markup to root.
func (f *Forest) readXML(root *html.Node, markup string, scope namespaces) error {
	markup = strings.TrimPrefix(markup, byteOrderMark)
	decoder := xml.NewDecoder(strings.NewReader(markup))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	parent, scopes := root, []namespaces{scope}
	for {
		raw := markup[decoder.InputOffset():]
		token, err := decoder.RawToken()
		switch {
		case errors.Is(err, io.EOF) && parent == root:
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("the element %s is not closed", parent.Data)
		case err != nil:
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if len(scopes) > maxXMLDepth {
				return fmt.Errorf("elements are nested more than %d deep", maxXMLDepth)
			}
			scopes = append(scopes, scopes[len(scopes)-1].with(token.Attr))
			element, err := f.xmlElement(token, scopes[len(scopes)-1])
			if err != nil {
				return err
			}
			parent.AppendChild(element)
			parent = element
		case xml.EndElement:
			if parent == root || token.Name != (xml.Name{Space: f.prefixes[parent], Local: parent.Data}) {
				return fmt.Errorf("the end tag of %s closes no such element", token.Name.Local)
			}
			parent, scopes = parent.Parent, scopes[:len(scopes)-1]
		default:
			if n := xmlLeaf(token, raw, TypeOf(parent) == DocumentNode); n != nil {
				parent.AppendChild(n)
			}
		}
	}
}

func (f *Forest) xmlElement(tag xml.StartElement, scope namespaces) (*html.Node, error) {
	name, err := scope.resolve(tag.Name)
	element := f.newElement(name)
	for _, a := range tag.Attr {
		name, unbound := scope.resolve(a.Name)
		err = cmp.Or(err, unbound)
		if a.Name == (xml.Name{Local: "xmlns"}) {
			name.Namespace = xmlnsNamespace
		} else if name.Prefix == "" {
			name.Namespace = ""
		}
		element.Attr = append(element.Attr, newAttribute(name, a.Value))
	}
	return element, err
}

// xmlLeaf returns the node of a token whose markup begins raw, or nil if it makes none.
func xmlLeaf(token xml.Token, raw string, topLevel bool) *html.Node {
	switch token := token.(type) {
	case xml.CharData:
		if strings.HasPrefix(raw, "<![CDATA[") {
			return newNode(CDATASection, string(token), "")
		}
		if !topLevel || strings.Trim(string(token), ASCIIWhitespace) != "" {
			return newNode(Text, string(token), "")
		}
	case xml.Comment:
		return newNode(Comment, string(token), "")
	case xml.ProcInst:
		if token.Target != "xml" {
			return newNode(ProcessingInstruction, string(token.Inst), token.Target)
		}
	case xml.Directive:
		if words := strings.Fields(string(token)); len(words) > 1 && words[0] == "DOCTYPE" {
			return newNode(DocumentType, "", words[1])
		}
	}
	return nil
}
