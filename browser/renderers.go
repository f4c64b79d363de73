package browser

import (
	"sync"

	"github.com/forerun-project/forerun/resourcedispatcher"
)

// renderers decides which renderer a page gets, and ends those that no page needs.
type renderers struct {
	launcher   launcher
	dispatcher *resourcedispatcher.ResourceDispatcherHost
	running    sync.WaitGroup

	mu     sync.Mutex
	bySite map[string]*rendererHost
	all    map[*rendererHost]*assignment
	closed bool
}

type assignment struct {
	site   string
	claims int
	fresh  bool // only one page has ever claimed it
}

// A claim keeps a renderer alive for a page.
type claim struct {
	renderers *renderers
	host      *rendererHost
	release   func() // may be called more than once
}

func newRenderers(l launcher, dispatcher *resourcedispatcher.ResourceDispatcherHost) *renderers {
	return &renderers{launcher: l, dispatcher: dispatcher, bySite: map[string]*rendererHost{}, all: map[*rendererHost]*assignment{}}
}

func (r *renderers) key(site string) string {
	if r.launcher.inProcess() {
		return ""
	}
	return site
}

// claim returns the site's renderer, and launches one if there is none. It does not wait for that.
func (r *renderers) claim(site string) *claim {
	r.mu.Lock()
	defer r.mu.Unlock()
	site = r.key(site)
	host := r.living(site)
	if host == nil {
		host = newRendererHost()
		r.bySite[site], r.all[host] = host, &assignment{site: site, fresh: true}
		if r.closed {
			host.end(ErrClosed)
		} else {
			r.running.Go(func() { host.run(r.launcher, r.dispatcher) })
		}
	} else {
		r.all[host].fresh = false
	}
	r.all[host].claims++
	return &claim{renderers: r, host: host, release: sync.OnceFunc(func() { r.release(host) })}
}

func (r *renderers) living(site string) *rendererHost {
	if host := r.bySite[site]; host != nil && host.life.Err() == nil {
		return host
	}
	return nil
}

// redirect exchanges c for a claim on the renderer of the site where the navigation has ended.
// A renderer that was launched for it, and has seen nothing yet, can serve any site.
func (c *claim) redirect(site string) *claim {
	r := c.renderers
	r.mu.Lock()
	site = r.key(site)
	a, current := r.all[c.host], r.living(site)
	if current == nil && a.fresh && a.site != site {
		r.unassign(c.host)
		a.site, r.bySite[site], current = site, c.host, c.host
	}
	keep := current == c.host || a.fresh && a.site == site // even if its launch has failed: another would too
	r.mu.Unlock()
	if keep {
		return c
	}
	defer c.release()
	return r.claim(site)
}

func (r *renderers) unassign(host *rendererHost) {
	if site := r.all[host].site; r.bySite[site] == host {
		delete(r.bySite, site)
	}
}

func (r *renderers) release(host *rendererHost) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.all[host].claims--; r.all[host].claims == 0 {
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
