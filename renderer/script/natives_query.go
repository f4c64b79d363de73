package script

import (
	"slices"
	"strings"

	"github.com/grafana/sobek"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/selector"
)

// maxSelectors bounds those that an agent keeps parsed.
const maxSelectors = 2000

// queryNatives find elements. The first argument of each is the node to look within.
var queryNatives = map[string]native{
	"matches":  func(c call) sobek.Value { return c.vm.ToValue(c.selectors().Match(c.node(0), c.node(0))) },
	"closest":  call.closest,
	"query":    func(c call) sobek.Value { return c.handle(c.findFirst(c.matcher())) },
	"queryAll": func(c call) sobek.Value { return c.findAll(c.matcher()) },
	"byID":     call.byID,
	"byTag":    call.byTag,
	"byTagIn":  call.byTagIn,
	"byClass":  call.byClass,
	"byName": func(c call) sobek.Value {
		return c.findAll(func(n *html.Node) bool { return dom.IsHTML(n) && hasAttribute(n, "name", c.text(1)) })
	},
}

func hasAttribute(n *html.Node, name, value string) bool {
	return slices.Contains(n.Attr, html.Attribute{Key: name, Val: value})
}

// selectors reads the second argument, and throws if that is not valid.
func (c call) selectors() selector.List {
	text, known := c.text(1), c.agent.selectors
	list, ok := known[text]
	if !ok {
		if len(known) == maxSelectors {
			clear(known)
		}
		list = selector.Parse(cssvalue.Parse(text), nil)
		known[text] = list
	}
	if list == nil {
		c.throw(&dom.Exception{Name: "SyntaxError", Message: "'" + text + "' is not a valid selector"})
	}
	return list
}

func (c call) matcher() func(*html.Node) bool {
	list, scope := c.selectors(), c.node(0)
	return func(n *html.Node) bool { return list.Match(n, scope) }
}

func (c call) findFirst(wanted func(*html.Node) bool) *html.Node {
	for n := range dom.Descendants(c.node(0)) {
		if n.Type == html.ElementNode && wanted(n) {
			return n
		}
	}
	return nil
}

func (c call) findAll(wanted func(*html.Node) bool) sobek.Value {
	var found []*html.Node
	for n := range dom.Descendants(c.node(0)) {
		if n.Type == html.ElementNode && wanted(n) {
			found = append(found, n)
		}
	}
	return c.list(found)
}

func (c call) closest() sobek.Value {
	matches := c.matcher()
	for n := c.node(0); n != nil && n.Type == html.ElementNode; n = n.Parent {
		if matches(n) {
			return c.handle(n)
		}
	}
	return c.handle(nil)
}

func (c call) byID() sobek.Value {
	id := c.text(1)
	named := func(n *html.Node) bool { return id != "" && hasAttribute(n, "id", id) }
	n := c.agent.byID[id]
	if n == nil || !named(n) || dom.RootOf(n) != c.node(0) {
		n = c.findFirst(named)
	}
	if n != nil {
		c.agent.byID[id] = n
	}
	return c.handle(n)
}

// byTag takes a qualified name, and whether the list was made for an HTML document.
func (c call) byTag() sobek.Value {
	name := c.text(1)
	htmlName := name
	if c.flag(2) {
		htmlName = asciiLower(name)
	}
	return c.findAll(func(n *html.Node) bool {
		wanted := name
		if dom.IsHTML(n) {
			wanted = htmlName
		}
		return name == "*" || strings.HasSuffix(wanted, n.Data) && c.forest().NameOf(n).Qualified() == wanted
	})
}

func (c call) byTagIn() sobek.Value {
	namespace, local := c.text(1), c.text(2)
	return c.findAll(func(n *html.Node) bool {
		return (local == "*" || n.Data == local) && (namespace == "*" || dom.NamespaceOf(n) == namespace)
	})
}

func (c call) byClass() sobek.Value {
	fold := func(text string) string { return text }
	if d := c.document(0); !d.XML && !d.HasDoctype() {
		fold = asciiLower
	}
	wanted := strings.FieldsFunc(fold(c.text(1)), isASCIIWhitespace)
	return c.findAll(func(n *html.Node) bool {
		text := fold(dom.TagOf(n).Get("class"))
		if len(wanted) == 0 || !strings.Contains(text, wanted[0]) {
			return false
		}
		classes := strings.FieldsFunc(text, isASCIIWhitespace)
		return !slices.ContainsFunc(wanted, func(class string) bool { return !slices.Contains(classes, class) })
	})
}

func isASCIIWhitespace(r rune) bool { return strings.ContainsRune(dom.ASCIIWhitespace, r) }
