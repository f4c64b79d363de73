package script

import (
	"strings"

	"github.com/grafana/sobek"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// elementNatives have an element's name, its attributes, and the trees that it holds.
var elementNatives = map[string]native{
	"createElement": func(c call) sobek.Value { return c.handle(c.forest().CreateElement(c.document(0), c.name(1))) },
	"namespace":     func(c call) sobek.Value { return c.nullable(nullIfEmpty(dom.NamespaceOf(c.node(0)))) },
	"prefix":        func(c call) sobek.Value { return c.nullable(nullIfEmpty(c.forest().NameOf(c.node(0)).Prefix)) },
	"tagName":       call.tagName,

	// An attribute is found by its qualified name, or with In by its namespace and its local name.
	"attributes":  call.attributes,
	"attribute":   func(c call) sobek.Value { return c.attributeAt(dom.AttributeNamed(c.node(0), c.qualifiedName())) },
	"attributeIn": func(c call) sobek.Value { return c.attributeAt(dom.AttributeIn(c.node(0), c.text(1), c.text(2))) },
	"setAttribute": changing(func(c call) *dom.Exception {
		n, name := c.node(0), c.qualifiedName()
		c.forest().SetAttribute(n, dom.AttributeNamed(n, name), dom.Name{Local: name}, c.text(2))
		return nil
	}),
	"setAttributeIn": changing(func(c call) *dom.Exception {
		n, name := c.node(0), c.name(1)
		c.forest().SetAttribute(n, dom.AttributeIn(n, name.Namespace, name.Local), name, c.text(4))
		return nil
	}),
	"removeAttribute": changing(func(c call) *dom.Exception {
		c.forest().RemoveAttribute(c.node(0), dom.AttributeNamed(c.node(0), c.qualifiedName()))
		return nil
	}),
	"removeAttributeIn": changing(func(c call) *dom.Exception {
		c.forest().RemoveAttribute(c.node(0), dom.AttributeIn(c.node(0), c.text(1), c.text(2)))
		return nil
	}),

	"content":       func(c call) sobek.Value { return c.handle(c.forest().Content(c.node(0))) },
	"shadowRoot":    func(c call) sobek.Value { return c.handle(c.forest().ShadowRoot(c.node(0))) },
	"attachShadow":  call.attachShadow,
	"assignedSlot":  func(c call) sobek.Value { return c.handle(c.forest().AssignedSlot(c.node(0))) },
	"assignedNodes": func(c call) sobek.Value { return c.list(dom.AssignedNodes(c.node(0))) },
}

// name reads a namespace, a prefix and a local name.
func (c call) name(first int) dom.Name {
	return dom.Name{Namespace: c.text(first), Prefix: c.text(first + 1), Local: c.text(first + 2)}
}

// ignoresCase reports whether n is an HTML element in an HTML document.
func (c call) ignoresCase(n *html.Node) bool { return dom.IsHTML(n) && !c.forest().Owner(n).XML }

// qualifiedName reads the name of an attribute of the first argument.
func (c call) qualifiedName() string {
	name := c.text(1)
	if lower := asciiLower(name); lower != name && c.ignoresCase(c.node(0)) {
		return lower
	}
	return name
}

func asciiLower(text string) string { return shiftLetters(text, 'A', 'a') }
func asciiUpper(text string) string { return shiftLetters(text, 'a', 'A') }

func shiftLetters(text string, from, to rune) string {
	return strings.Map(func(r rune) rune {
		if r >= from && r <= from+'z'-'a' {
			return r - from + to
		}
		return r
	}, text)
}

func (c call) tagName() sobek.Value {
	name := c.forest().NameOf(c.node(0)).Qualified()
	if c.ignoresCase(c.node(0)) {
		name = asciiUpper(name)
	}
	return c.vm.ToValue(name)
}

func (c call) attributeAt(index int) sobek.Value {
	if index < 0 {
		return sobek.Null()
	}
	return c.vm.ToValue(c.node(0).Attr[index].Val)
}

// attributes returns the namespace, the prefix, the local name and the qualified name of each.
func (c call) attributes() sobek.Value {
	var all []any
	for _, a := range c.node(0).Attr {
		name := dom.NameOfAttribute(a)
		all = append(all, c.vm.NewArray(c.nullable(nullIfEmpty(name.Namespace)), c.nullable(nullIfEmpty(name.Prefix)), name.Local, name.Qualified()))
	}
	return c.vm.NewArray(all...)
}

// attachShadow takes a host, a mode, and the names of the template's other attributes that would declare such a root.
func (c call) attachShadow() sobek.Value {
	if !c.forest().CanHost(c.node(0)) {
		c.throw(&dom.Exception{Name: "NotSupportedError", Message: "the element cannot have a shadow root, or has one already"})
	}
	options := []html.Attribute{{Key: "shadowrootmode", Val: c.text(1)}, {Key: "attached"}}
	for name := range strings.FieldsSeq(c.text(2)) {
		options = append(options, html.Attribute{Key: name})
	}
	return c.handle(c.forest().AttachShadow(c.node(0), options))
}
