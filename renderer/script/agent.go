package script

import (
	"slices"
	"sync/atomic"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/selector"
)

// A NodeID is how a node is known to JavaScript. 0 is none, and 1 the first document.
type NodeID = int

// An Agent is the realms that can reach each other's objects: those of one origin in one page, or a worker's alone.
// They share their nodes, and one time limit. Nodes that they have seen live as long as it does.
type Agent struct {
	forest *dom.Forest
	realms atomic.Pointer[[]*Realm] // which the watchdog reads

	nodes []*html.Node
	homes []*Realm // that has made the object for each node, or nil
	ids   map[*html.Node]NodeID

	points    []*dom.Point
	cursors   []*dom.Cursor
	byID      map[string]*html.Node // a cache, checked at each use
	selectors map[string]selector.List
	watches

	depth    int // of calls from Go
	watchdog *watchdog
}

// NewAgent returns one without realms.
func NewAgent() *Agent {
	a := &Agent{
		forest:    dom.NewForest(),
		nodes:     []*html.Node{nil},
		homes:     []*Realm{nil},
		ids:       map[*html.Node]NodeID{nil: 0},
		byID:      map[string]*html.Node{},
		selectors: map[string]selector.List{},
	}
	a.realms.Store(new([]*Realm))
	return a
}

// Forest returns the nodes of the agent's documents.
func (a *Agent) Forest() *dom.Forest { return a.forest }

func (a *Agent) allRealms() []*Realm { return *a.realms.Load() }

func (a *Agent) add(r *Realm) {
	r.agent = a
	a.realms.Store(new(append(slices.Clip(a.allRealms()), r)))
	a.forest.Watch = a.watch
}

func (a *Agent) id(n *html.Node) NodeID {
	id, ok := a.ids[n]
	if !ok {
		id = len(a.nodes)
		a.nodes, a.homes = append(a.nodes, n), append(a.homes, nil)
		a.ids[n] = id
		a.forest.Reveal(n)
	}
	return id
}

// A DOM gives scripts one document's tree.
type DOM struct {
	agent *Agent
	tree  *dom.Tree
	base  func() *weburl.URL
}

// DOM returns that of a tree in the agent's forest. base returns what the document's references are relative to.
func (a *Agent) DOM(tree *dom.Tree, base func() *weburl.URL) *DOM {
	a.id(tree.Root)
	return &DOM{a, tree, base}
}

// ID returns the number of n.
func (d *DOM) ID(n *html.Node) NodeID { return d.agent.id(n) }

// Node returns the node with a number.
func (d *DOM) Node(id NodeID) *html.Node { return d.agent.nodes[id] }

// Connected reports whether n is in the document.
func (d *DOM) Connected(n *html.Node) bool { return d.tree.Contains(n) }

// Live reports whether n belongs to the document, in it or not, and so may load images.
func (d *DOM) Live(n *html.Node) bool { return d.agent.forest.Owner(n) == d.tree.Document }
