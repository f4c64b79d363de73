package script

import (
	"slices"

	"github.com/grafana/sobek"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// treeNatives read, make and move nodes of any type.
var treeNatives = map[string]native{
	"document": func(c call) sobek.Value { return c.handle(c.dom.tree.Root) },
	"version":  func(c call) sobek.Value { return c.vm.ToValue(c.forest().Version()) },
	"claim":    call.claim,

	"data":        func(c call) sobek.Value { return c.vm.ToValue(c.node(0).Data) },
	"target":      func(c call) sobek.Value { return c.vm.ToValue(c.node(0).Namespace) },
	"textContent": func(c call) sobek.Value { return c.vm.ToValue(dom.TextOf(c.node(0))) },
	"owner":       func(c call) sobek.Value { return c.handle(c.document(0).Root) },
	"isXML":       func(c call) sobek.Value { return c.vm.ToValue(c.document(0).XML) },
	"connected":   func(c call) sobek.Value { return c.vm.ToValue(dom.Connected(c.node(0))) },
	"index":       func(c call) sobek.Value { return c.vm.ToValue(dom.IndexOf(c.node(0))) },
	"precedes":    func(c call) sobek.Value { return c.vm.ToValue(dom.Precedes(c.node(0), c.node(1))) },
	"equal":       func(c call) sobek.Value { return c.vm.ToValue(c.forest().Equal(c.node(0), c.node(1))) },
	"contains":    call.contains,

	// The steps to a child or a sibling take a flag that has them pass over all but elements.
	"parent":   func(c call) sobek.Value { return c.handle(dom.ParentOf(c.node(0))) },
	"host":     func(c call) sobek.Value { return c.handle(c.node(0).Parent) },
	"root":     func(c call) sobek.Value { return c.handle(dom.RootOf(c.node(0))) },
	"first":    func(c call) sobek.Value { return c.forward(c.node(0).FirstChild) },
	"last":     func(c call) sobek.Value { return c.backward(c.node(0).LastChild) },
	"next":     func(c call) sobek.Value { return c.forward(c.node(0).NextSibling) },
	"previous": func(c call) sobek.Value { return c.backward(c.node(0).PrevSibling) },
	"children": call.children,

	"createDocument": func(c call) sobek.Value { return c.handle(c.forest().NewDocument(c.flag(0)).Root) },
	"createDoctype":  call.createDoctype,
	"create": func(c call) sobek.Value {
		return c.handle(c.forest().Create(c.document(0), dom.NodeType(c.number(1)), c.text(2), c.text(3)))
	},
	"clone": call.clone,

	"insert":     changing(func(c call) *dom.Exception { return c.forest().Insert(c.node(0), c.node(1), c.optionalNode(2)) }),
	"replace":    changing(func(c call) *dom.Exception { return c.forest().Replace(c.node(0), c.node(1), c.node(2)) }),
	"replaceAll": changing(func(c call) *dom.Exception { return c.forest().ReplaceAll(c.node(0), c.optionalNode(1)) }),
	"remove":     changing(func(c call) *dom.Exception { return c.forest().Remove(c.node(0), c.node(1)) }),
	"setText":    changing(call.setText),
	"adopt": changing(func(c call) *dom.Exception {
		c.forest().Adopt(c.node(0), c.document(1))
		return nil
	}),
	"setData": changing(func(c call) *dom.Exception {
		c.forest().ShiftPoints(c.node(0), c.number(2), c.number(3), c.number(4))
		c.forest().SetData(c.node(0), c.text(1))
		return nil
	}),

	"parseFragment": call.parseFragment,
	"parseHTML":     func(c call) sobek.Value { return c.handle(c.forest().ParseHTML(c.text(0)).Root) },
	"parseXML":      call.parseXML,
	"serialize":     func(c call) sobek.Value { return c.vm.ToValue(c.forest().Serialize(c.node(0), c.flag(1), c.flag(2))) },
}

// shadowRootType is what claim gives for a shadow root, in the place of a nodeType.
const shadowRootType = 12

// claim returns the type of a node that this realm is to make an object for, or the object that another has made.
func (c call) claim() sobek.Value {
	n, id := c.node(0), c.number(0)
	if home := c.agent.homes[id]; home != nil && home != c.Realm {
		return c.receive(home.call("wrap", home.handle(n)), home)
	}
	c.agent.homes[id] = c.Realm
	if dom.IsShadowRoot(n) {
		return c.vm.ToValue(shadowRootType)
	}
	return c.vm.ToValue(int(dom.TypeOf(n)))
}

func (c call) contains() sobek.Value {
	outer, n := c.node(0), c.node(1)
	for n != nil && n != outer {
		n = dom.ParentOf(n)
	}
	return c.vm.ToValue(n != nil)
}

func (c call) forward(n *html.Node) sobek.Value {
	for n != nil && n.Type != html.ElementNode && c.flag(1) {
		n = n.NextSibling
	}
	return c.handle(n)
}

func (c call) backward(n *html.Node) sobek.Value {
	for n != nil && n.Type != html.ElementNode && c.flag(1) {
		n = n.PrevSibling
	}
	return c.handle(n)
}

func (c call) children() sobek.Value {
	children := slices.Collect(c.node(0).ChildNodes())
	if c.flag(1) {
		children = slices.DeleteFunc(children, func(n *html.Node) bool { return n.Type != html.ElementNode })
	}
	return c.list(children)
}

// createDoctype keeps the two identifiers as the parser does.
func (c call) createDoctype() sobek.Value {
	n := c.forest().Create(c.document(0), dom.DocumentType, "", c.text(1))
	n.Attr = []html.Attribute{{Key: "public", Val: c.text(2)}, {Key: "system", Val: c.text(3)}}
	return c.handle(n)
}

func (c call) clone() sobek.Value {
	clone := c.forest().Clone(c.node(0), c.document(1), c.flag(2))
	c.agent.reactWithin(clone, "created")
	c.agent.flush()
	return c.handle(clone)
}

func (c call) setText() *dom.Exception {
	var text *html.Node
	if c.text(1) != "" {
		text = c.forest().Create(c.document(0), dom.Text, c.text(1), "")
	}
	return c.forest().ReplaceAll(c.node(0), text)
}

// parseFragment takes a context, markup, and whether its scripts can run and its templates can declare shadow roots.
func (c call) parseFragment() sobek.Value {
	fragment, err := c.forest().ParseFragment(c.node(0), c.text(1), c.flag(2))
	c.throw(err)
	if c.flag(3) {
		c.forest().DeclareShadows(fragment)
	}
	return c.handle(fragment)
}

// parseXML returns a document, or the text that says what is wrong with the markup.
func (c call) parseXML() sobek.Value {
	d, err := c.forest().ParseXML(c.text(0))
	if err != nil {
		return c.vm.ToValue(err.Error())
	}
	return c.handle(d.Root)
}
