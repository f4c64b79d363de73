package browser

import (
	"maps"
	"sync"

	"github.com/forerun-project/forerun/resourcedispatcher"
)

// renderers decides which renderer a document gets, and ends those that none needs.
type renderers struct {
	launcher   launcher
	dispatcher *resourcedispatcher.ResourceDispatcherHost
	running    sync.WaitGroup

	mu      sync.Mutex
	byPlace map[place]*rendererHost
	all     map[*rendererHost]*assignment
	closed  bool
}

// A place is where a document is.
type place struct {
	tab  uint64
	site string
}

type assignment struct {
	site     string // that it was launched for
	claims   int
	fresh    bool // only one document has ever claimed it
	reserved bool // for a prerender
}

// A claim keeps a renderer alive for a document.
type claim struct {
	renderers *renderers
	host      *rendererHost
	release   func() // may be called more than once
}

func newRenderers(l launcher, dispatcher *resourcedispatcher.ResourceDispatcherHost) *renderers {
	return &renderers{launcher: l, dispatcher: dispatcher, byPlace: map[place]*rendererHost{}, all: map[*rendererHost]*assignment{}}
}

// key drops what the process model does not tell apart.
func (r *renderers) key(at place) place {
	switch model := r.launcher.config.ProcessModel; {
	case r.launcher.inProcess():
		return place{}
	case model == PerSite:
		return place{site: at.site}
	case model == PerTab:
		return place{tab: at.tab}
	}
	return at
}

// claim returns the renderer for a place, and launches one if there is none. It does not wait for that.
func (r *renderers) claim(at place) *claim {
	r.mu.Lock()
	defer r.mu.Unlock()
	host := r.living(r.key(at))
	if host == nil && r.full() {
		host = r.toShare(at.site)
	}
	if host == nil {
		host = r.launch(&assignment{site: at.site, fresh: true})
	} else {
		r.all[host].fresh = false
	}
	r.byPlace[r.key(at)] = host
	return r.hold(host)
}

// reserve returns a new renderer that no other page gets, or nil if there can be none.
func (r *renderers) reserve(site string) *claim {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.launcher.inProcess() || r.full() {
		return nil
	}
	return r.hold(r.launch(&assignment{site: site, reserved: true}))
}

// settle makes a reserved renderer an ordinary one, and that of its place unless there is another in use by other tabs.
func (c *claim) settle(at place) {
	r := c.renderers
	r.mu.Lock()
	defer r.mu.Unlock()
	if a := r.all[c.host]; a != nil {
		if current := r.living(r.key(at)); current == nil || r.all[current].claims == 1 {
			r.byPlace[r.key(at)] = c.host
		}
		a.reserved = false
	}
}

func (r *renderers) full() bool { return len(r.all) >= r.launcher.config.MaxProcesses }

// toShare picks a renderer of the same site if there is one, or else the least busy.
func (r *renderers) toShare(site string) (best *rendererHost) {
	cost := func(a *assignment) int {
		if a.site == site {
			return -1
		}
		return a.claims
	}
	for host, a := range r.all {
		if !a.reserved && host.life.Err() == nil && (best == nil || cost(a) < cost(r.all[best])) {
			best = host
		}
	}
	return best
}

func (r *renderers) launch(a *assignment) *rendererHost {
	host := newRendererHost()
	r.all[host] = a
	host.idle = a.reserved && r.launcher.clock == nil // the virtual clock would wait for it all the same
	site, reserved := a.site, a.reserved
	launch := func() (*process, error) { return r.launcher.launch(site, reserved) } // a prerender's memory is measured
	if r.closed {
		host.end(ErrClosed)
	} else {
		r.running.Go(func() { host.run(launch, r.launcher.config.HangTimeout, r.dispatcher) })
	}
	return host
}

func (r *renderers) hold(host *rendererHost) *claim {
	r.all[host].claims++
	return &claim{renderers: r, host: host, release: sync.OnceFunc(func() { r.release(host) })}
}

func (r *renderers) living(key place) *rendererHost {
	if host := r.byPlace[key]; host != nil && host.life.Err() == nil {
		return host
	}
	return nil
}

// redirect exchanges c for a claim on the renderer of the place where the navigation has ended.
// A renderer that was launched for it, and has seen nothing yet, can serve any site.
func (c *claim) redirect(at place) *claim {
	r := c.renderers
	r.mu.Lock()
	a, current := r.all[c.host], r.living(r.key(at))
	if current == nil && a.fresh && a.site != at.site {
		r.unassign(c.host)
		a.site = at.site
		r.byPlace[r.key(at)] = c.host
		current = c.host
	}
	keep := current == c.host || a.fresh && a.site == at.site // even if its launch has failed: another would too
	r.mu.Unlock()
	if keep {
		return c
	}
	defer c.release()
	return r.claim(at)
}

func (r *renderers) unassign(host *rendererHost) {
	maps.DeleteFunc(r.byPlace, func(_ place, other *rendererHost) bool { return other == host })
}

func (r *renderers) release(host *rendererHost) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.all[host].claims--
	if r.all[host].claims == 0 {
		r.unassign(host)
		delete(r.all, host)
		host.end(ErrPageClosed)
	}
}

func (r *renderers) close() {
	r.mu.Lock()
	r.closed = true
	for host := range r.all {
		host.end(ErrClosed)
	}
	r.mu.Unlock()
	r.running.Wait()
}
