package script

import (
	"slices"

	"github.com/grafana/sobek"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// watchNatives are for what follows the changes to a tree: observers, custom elements, slots, ranges and iterators.
var watchNatives = map[string]native{
	"flush":   changing(func(call) *dom.Exception { return nil }),
	"observe": call.observe,
	"define":  call.define,
	"upgrade": changing(func(c call) *dom.Exception {
		c.agent.reactWithin(c.node(0), "created")
		return nil
	}),
	"takeChangedSlots": func(c call) sobek.Value {
		roots := c.agent.changedSlots
		c.agent.changedSlots = nil
		return c.list(roots)
	},

	// A boundary point and an iterator's cursor are known by their numbers.
	"newPoint": func(c call) sobek.Value {
		c.agent.points = append(c.agent.points, c.forest().NewPoint(c.node(0)))
		return c.vm.ToValue(len(c.agent.points) - 1)
	},
	"pointNode":   func(c call) sobek.Value { return c.handle(c.point().Node) },
	"pointOffset": func(c call) sobek.Value { return c.vm.ToValue(c.point().Offset) },
	"movePoint": func(c call) sobek.Value {
		*c.point() = dom.Point{Node: c.node(1), Offset: c.number(2)}
		return sobek.Undefined()
	},
	"splitPoints": func(c call) sobek.Value {
		c.forest().SplitPoints(c.node(0), c.number(1))
		return sobek.Undefined()
	},
	"newCursor": func(c call) sobek.Value {
		c.agent.cursors = append(c.agent.cursors, c.forest().NewCursor(c.node(0)))
		return c.vm.ToValue(len(c.agent.cursors) - 1)
	},
	"cursorNode":   func(c call) sobek.Value { return c.handle(c.cursor().Node) },
	"cursorBefore": func(c call) sobek.Value { return c.vm.ToValue(c.cursor().Before) },
	"moveCursor": func(c call) sobek.Value {
		c.cursor().Node, c.cursor().Before = c.node(1), c.flag(2)
		return sobek.Undefined()
	},
}

func (c call) point() *dom.Point   { return c.agent.points[c.number(0)] }
func (c call) cursor() *dom.Cursor { return c.agent.cursors[c.number(0)] }

// observe says whether the realm wants the records of a node and its descendants.
func (c call) observe() sobek.Value {
	a, n := c.agent, c.node(0)
	if a.observed == nil {
		a.observed = map[*html.Node][]*Realm{}
	}
	a.observed[n] = slices.DeleteFunc(a.observed[n], func(r *Realm) bool { return r == c.Realm })
	if c.flag(1) {
		a.observed[n] = append(a.observed[n], c.Realm)
	}
	if len(a.observed[n]) == 0 {
		delete(a.observed, n)
	}
	return sobek.Undefined()
}

// define takes the name of a custom element, and returns the elements in the document that wait for it.
func (c call) define() sobek.Value {
	a, name := c.agent, c.text(0)
	if a.defined == nil {
		a.defined = map[string]bool{}
	}
	a.defined[name] = true
	var waiting []*html.Node
	for n := range c.dom.tree.All() {
		if dom.IsHTML(n) && (n.Data == name || hasAttribute(n, "is", name)) {
			waiting = append(waiting, n)
		}
	}
	return c.list(waiting)
}
