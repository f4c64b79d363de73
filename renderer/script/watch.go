package script

import (
	"slices"
	"strings"

	"github.com/grafana/sobek"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// This file takes the forest's changes to what scripts can observe: mutation records, custom elements and slots.
// It notes each change as that happens, and calls the platform once the tree is whole again.

// watches are what the agent's realms have asked to hear of.
type watches struct {
	observed     map[*html.Node][]*Realm // by mutation observers
	defined      map[string]bool         // the names of custom elements
	changedSlots []*html.Node            // the shadow roots whose slots may show other nodes

	pending []func()
}

func (a *Agent) watch(c *dom.Change) {
	switch c.Kind {
	case dom.Inserted:
		a.forgetIDs(c.Node)
		a.reactWithin(c.Node, "connected")
	case dom.Removing:
		a.reactWithin(c.Node, "disconnected")
	case dom.Adopted:
		a.reactWithin(c.Node, "adopted")
	case dom.Built:
		a.react(c.Node, "connected")
		a.record(&dom.Change{Kind: dom.ChildList, Node: c.Node.Parent, Added: []*html.Node{c.Node}, Previous: c.Node.PrevSibling})
		a.noteSlots(c.Node.Parent)
	case dom.ChildList:
		a.record(c)
		a.noteSlots(c.Node)
	case dom.Attribute:
		a.attributeChanged(c)
	case dom.CharacterData:
		a.record(c)
	}
}

// flush calls the platform for all the changes so far. What that runs may make more.
func (a *Agent) flush() {
	for len(a.pending) > 0 {
		batch := a.pending
		a.pending = nil
		for _, call := range batch {
			call()
		}
	}
}

// CatchUp tells scripts of what the parser has built.
func (r *Realm) CatchUp() {
	if len(r.agent.pending) > 0 {
		r.Hook("catchUp")
	}
}

// forgetIDs is for a subtree that may now come before others with the same ids.
func (a *Agent) forgetIDs(root *html.Node) {
	if len(a.byID) == 0 {
		return
	}
	for n := range a.forest.Subtree(root) {
		if id, ok := dom.TagOf(n).Lookup("id"); ok {
			delete(a.byID, id)
		}
	}
}

func (a *Agent) attributeChanged(c *dom.Change) {
	a.record(c)
	var value *string
	if i := dom.AttributeIn(c.Node, c.Name.Namespace, c.Name.Local); i >= 0 {
		value = new(c.Node.Attr[i].Val)
	}
	switch name := c.Name.Local; {
	case name == "id" && value != nil:
		delete(a.byID, *value)
	case name == "slot" || name == "name":
		a.noteSlots(c.Node.Parent)
	case strings.HasPrefix(name, "on"):
		a.tellHome(c.Node, "handlerChanged", &name)
	}
	if a.isCustom(c.Node) {
		a.tellHome(c.Node, "attributeChanged", &c.Name.Local, c.Old, value, nullIfEmpty(c.Name.Namespace))
	}
}

func nullIfEmpty(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

var recordTypes = map[dom.ChangeKind]string{dom.ChildList: "childList", dom.Attribute: "attributes", dom.CharacterData: "characterData"}

// record queues a mutation record for each realm that observes the change's node, or an ancestor of it.
func (a *Agent) record(c *dom.Change) {
	if len(a.observed) == 0 {
		return
	}
	var observed []*html.Node
	var realms []*Realm
	for n := c.Node; n != nil; n = dom.ParentOf(n) {
		for _, r := range a.observed[n] {
			if !slices.Contains(realms, r) {
				realms = append(realms, r)
			}
		}
		if a.observed[n] != nil {
			observed = append(observed, n)
		}
	}
	kind := recordTypes[c.Kind]
	for _, r := range realms {
		a.pending = append(a.pending, func() {
			r.call("mutated", r.list(observed), r.vm.ToValue(kind), r.handle(c.Node), r.list(c.Added), r.list(c.Removed),
				r.handle(c.Previous), r.handle(c.Next), r.nullable(nullIfEmpty(c.Name.Local)), r.nullable(nullIfEmpty(c.Name.Namespace)), r.nullable(c.Old))
		})
	}
}

func (a *Agent) isCustom(n *html.Node) bool {
	return len(a.defined) > 0 && dom.IsHTML(n) && (a.defined[n.Data] || a.defined[dom.TagOf(n).Get("is")])
}

// reactWithin queues a reaction for the custom elements in a subtree.
func (a *Agent) reactWithin(root *html.Node, reaction string) {
	needsConnection := reaction == "connected" || reaction == "disconnected"
	if len(a.defined) == 0 || needsConnection && !dom.Connected(root) {
		return
	}
	for n := range a.forest.Subtree(root) {
		a.react(n, reaction)
	}
}

// react goes to the realm that has the element's object, or else to that of its document.
func (a *Agent) react(n *html.Node, reaction string) {
	if !a.isCustom(n) {
		return
	}
	id, owner := a.id(n), a.forest.Owner(n)
	for _, r := range a.allRealms() {
		if a.homes[id] == r || a.homes[id] == nil && r.dom.tree.Document == owner {
			a.pending = append(a.pending, func() { r.call("react", r.handle(n), r.vm.ToValue(reaction)) })
		}
	}
}

// tellHome calls a hook with an element and some texts, if it has an object.
func (a *Agent) tellHome(n *html.Node, hook string, texts ...*string) {
	r := a.homes[a.ids[n]]
	if r == nil {
		return
	}
	args := []sobek.Value{r.handle(n)}
	for _, text := range texts {
		args = append(args, r.nullable(text))
	}
	a.pending = append(a.pending, func() { r.call(hook, args...) })
}

// noteSlots is for a node whose children have changed, or their names. It may be nil.
func (a *Agent) noteSlots(parent *html.Node) {
	if parent == nil || !a.forest.HasShadowRoots() {
		return
	}
	for _, root := range []*html.Node{a.forest.ShadowRoot(parent), dom.RootOf(parent)} {
		if root == nil || !dom.IsShadowRoot(root) || a.homes[a.ids[root]] == nil || slices.Contains(a.changedSlots, root) {
			continue
		}
		a.changedSlots = append(a.changedSlots, root)
		if len(a.changedSlots) == 1 {
			a.tellHome(root, "slotsChanged")
		}
	}
}
