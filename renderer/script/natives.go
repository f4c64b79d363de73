package script

import (
	"github.com/grafana/sobek"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// This file binds the functions that the platform knows as dom. They take the engine's own form of a call,
// since one through reflection costs four times as much. The platform has converted their arguments.

// A native is one of those functions.
type native func(call) sobek.Value

// A call has the arguments of a native, and the ways to make its result.
type call struct {
	*Realm
	args []sobek.Value
}

func (r *Realm) bindNatives() *sobek.Object {
	object := r.vm.NewObject()
	for _, family := range []map[string]native{treeNatives, elementNatives, queryNatives, watchNatives} {
		for name, f := range family {
			_ = object.Set(name, func(c sobek.FunctionCall) sobek.Value { // the object is ordinary
				r.clock.Spend(vclock.DOMOperation, 1)
				return f(call{r, c.Arguments})
			})
		}
	}
	return object
}

// changing is for a native that changes a tree. Observers and custom elements hear of that before it returns.
func changing(change func(call) *dom.Exception) native {
	return func(c call) sobek.Value {
		c.throw(change(c))
		c.agent.flush()
		return sobek.Undefined()
	}
}

func (c call) arg(i int) sobek.Value {
	if i < len(c.args) {
		return c.args[i]
	}
	return sobek.Undefined()
}

func (c call) forest() *dom.Forest          { return c.agent.forest }
func (c call) number(i int) int             { return int(c.arg(i).ToInteger()) }
func (c call) flag(i int) bool              { return c.arg(i).ToBoolean() }
func (c call) document(i int) *dom.Document { return c.forest().Owner(c.node(i)) }

// text returns "" for null.
func (c call) text(i int) string {
	if sobek.IsNull(c.arg(i)) || sobek.IsUndefined(c.arg(i)) {
		return ""
	}
	return c.arg(i).String()
}

// optionalNode returns nil for 0.
func (c call) optionalNode(i int) *html.Node {
	if id := c.number(i); id >= 0 && id < len(c.agent.nodes) {
		return c.agent.nodes[id]
	}
	return nil
}

// node throws unless the argument is the number of one. That is also how a method refuses the wrong kind of object.
func (c call) node(i int) *html.Node {
	n := c.optionalNode(i)
	if n == nil {
		panic(c.vm.NewTypeError("the object is not a Node"))
	}
	return n
}

func (c call) throw(e *dom.Exception) {
	if e != nil {
		panic(c.call("exception", c.vm.ToValue(e.Message), c.vm.ToValue(e.Name)))
	}
}

func (r *Realm) handle(n *html.Node) sobek.Value { return r.vm.ToValue(r.agent.id(n)) }

func (r *Realm) list(nodes []*html.Node) sobek.Value {
	handles := make([]any, len(nodes))
	for i, n := range nodes {
		handles[i] = r.handle(n)
	}
	return r.vm.NewArray(handles...)
}

func (r *Realm) nullable(text *string) sobek.Value {
	if text == nil {
		return sobek.Null()
	}
	return r.vm.ToValue(*text)
}
