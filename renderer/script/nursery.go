package script

import (
	"sync"
	"time"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/parser"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/clock"
	"github.com/forerun-project/forerun/renderer/script/internal/catalog"
)

// blankRealm returns one with the platform, and no document yet. That takes some milliseconds.
func blankRealm(scope catalog.Scope) *Realm {
	r := &Realm{
		vm:       sobek.New(),
		scope:    scope,
		membrane: newMembrane(),
		bases:    map[string]*weburl.URL{},
		muted:    map[string]bool{},
		gaps:     map[string]bool{},
		loaded:   map[string]*sobek.Object{},
	}
	r.vm.SetMaxCallStackSize(maxCallDepth)
	r.vm.SetParserOptions(parser.WithDisableSourceMaps)
	r.vm.SetFieldNameMapper(lowerCamel{})
	r.vm.SetPromiseRejectionTracker(r.trackRejection)
	r.setUp()
	fixGlobalPrototypes(r.vm)
	return r
}

// A Nursery makes a renderer's realms, if it can before they are needed. The zero value is ready. It is for one goroutine.
type Nursery struct {
	next  func() *Realm
	given int

	clock   *clock.Clock // nil unless it is virtual
	library *library     // nil unless scripts are kept
}

// Begin is for each run on a virtual clock. If keepScripts is set, the next run need not compile what this one has.
func (n *Nursery) Begin(c *clock.Clock, keepScripts bool) {
	n.clock = c
	if keepScripts && n.library == nil {
		n.library = newLibrary()
	}
}

// NewClassic is [NewClassic] for a script that is to run in one of the nursery's realms.
func (n *Nursery) NewClassic(s Source) *Classic {
	c := n.library.classic(s)
	if c == nil {
		c = newClassic(s, n.clock.Virtual())
		n.library.keepClassic(s, c)
	}
	return c
}

// NewModules is [NewModules] for one of the nursery's realms.
func (n *Nursery) NewModules(fetch Fetcher, fail func(Failure)) *Modules {
	ms := NewModules(fetch, fail)
	ms.clock = n.clock
	ms.library = n.library
	return ms
}

// Prepare has a realm made in the background, while a script is still on its way.
func (n *Nursery) Prepare() {
	if n.next == nil {
		n.next = sync.OnceValue(func() *Realm { return blankRealm(catalog.Window) })
		go n.next()
	}
}

// NewRealm returns a realm that has never run a script. The platform calls the exported methods of window.
// No script may run for longer than limit at a time.
func NewRealm[Window any](n *Nursery, window *Window, dom *DOM, modules *Modules, fail func(Failure), limit time.Duration) *Realm {
	n.Prepare()
	r := n.next()
	n.next, n.given = nil, n.given+1
	if n.given > 1 { // a renderer that has had two will have more
		n.Prepare()
	}
	r.dom, r.base = dom, dom.base
	r.window = methodsOf(r.vm, window)
	dom.agent.add(r)
	r.begin(n, modules, fail, limit)
	return r
}

// NewWorkerRealm is NewRealm for a worker, whose references are relative to what base returns. It has an agent of its own.
func NewWorkerRealm[Window any](n *Nursery, window *Window, base func() *weburl.URL, modules *Modules, fail func(Failure), limit time.Duration) *Realm {
	r := blankRealm(catalog.Worker)
	r.base = base
	r.window = methodsOf(r.vm, window)
	NewAgent().add(r)
	r.begin(n, modules, fail, limit)
	return r
}

func (r *Realm) begin(n *Nursery, modules *Modules, fail func(Failure), limit time.Duration) {
	r.modules = modules
	r.fail = fail
	r.limit = limit
	if n.clock.Virtual() {
		r.followClock(n.clock)
	}
	r.serveModules()
	r.Hook("begin")
}
