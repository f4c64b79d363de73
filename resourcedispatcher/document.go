package resourcedispatcher

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/referrer"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/hints"
)

// A Document is what the browser knows of a frame. All of it comes from the network, and none from the renderer,
// but for the policies that a page may set for itself.
type Document struct {
	page   *Page
	parent *Document // nil for the main frame
	url    *weburl.URL
	origin origin.Origin
	public bool // it came from a public address
	early  bool // it stands in for a document of which only a 103 response has come

	life   context.Context // ends when no renderer has it any more
	remote *remoteFrame    // that it is the document of, if any
	leave  func()          // ends its life there

	queue documentQueue // guarded by the scheduler
	hints *hints.Ledger[*fetch]

	mu             sync.Mutex
	policies       csp.List
	referrers      map[string]*weburl.URL // the stylesheets and scripts that it was given
	referrerPolicy referrer.Policy
	linkLookups    linkLookups
	linked         map[origin.Origin]bool
}

// linkLookups says whether the hosts of a document's links are resolved ahead.
type linkLookups int

const (
	lookupsOff linkLookups = iota // the default on https, where a lookup would give away what the page links to
	lookupsOn
	lookupsForbidden
)

func (p *Page) newDocument(parent *Document, u *weburl.URL, peer stack.Peer) *Document {
	d := &Document{
		page: p, parent: parent, url: u, origin: u.Origin(), public: isPublic(u.Origin().Host, peer),
		linked: map[origin.Origin]bool{}, referrers: map[string]*weburl.URL{},
		hints: hints.NewLedger[*fetch](p.host.config.NoHintReuse),
	}
	d.life = p.ctx
	if parent != nil {
		d.life = parent.life
	}
	if !d.origin.Encrypted() && (parent == nil || parent.resolvesLinks()) {
		d.linkLookups = lookupsOn
	}
	return d
}

func isPublic(host string, peer stack.Peer) bool {
	if !peer.Proxied {
		return !peer.Addr.IsValid() || origin.IsPublic(peer.Addr)
	}
	addr, literal := origin.Literal(host)
	return !origin.IsLocalhost(host) && (!literal || origin.IsPublic(addr))
}

// Page returns the page that the document is part of.
func (d *Document) Page() *Page { return d.page }

func (d *Document) top() *Document {
	for d.parent != nil {
		d = d.parent
	}
	return d
}

// firstParty reports whether this document, all its ancestors and target are of one site.
func (d *Document) firstParty(target origin.Origin) bool {
	for ; d != nil; d = d.parent {
		if !d.origin.SameSite(target) {
			return false
		}
	}
	return true
}

// partition keeps apart the sockets of different top-level sites, and those of a site and of other sites' frames in it.
func (d *Document) partition(frame origin.Origin) string {
	top := d.top().origin
	if frame.SameSite(top) {
		return top.Site()
	}
	return top.Site() + " (cross-site frame)"
}

// cachePartition keeps apart what is cached for each pair of a top-level site and a frame's.
func cachePartition(top, frame origin.Origin) string { return top.Site() + " " + frame.Site() }

// guarded reports whether the document is kept from local and private addresses.
func (d *Document) guarded() bool { return d.public && !d.page.host.env.AllowPrivate }

const maxPolicies = 100

func (d *Document) setPolicy(kind ipc.SetPolicy_Kind, value string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch kind {
	case ipc.SetPolicy_KIND_REFERRER:
		if policy := referrer.ParseMeta(value); policy != "" {
			d.referrerPolicy = policy
		}
	case ipc.SetPolicy_KIND_CONTENT_SECURITY:
		if len(d.policies) < maxPolicies {
			d.policies = d.policies.With(value, d.origin)
		}
	case ipc.SetPolicy_KIND_DNS_PREFETCH_CONTROL:
		switch {
		case d.page.host.config.NoDNSControl:
		case !strings.EqualFold(strings.TrimSpace(value), "on"):
			d.linkLookups = lookupsForbidden
		case d.linkLookups == lookupsOff:
			d.linkLookups = lookupsOn
		}
	}
}

func (d *Document) resolvesLinks() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.linkLookups == lookupsOn
}

// newRequest returns a request under the document's policies as they are now.
// It takes a referrer other than itself only if it has loaded that.
func (d *Document) newRequest(u *weburl.URL, referrerPolicy, namedIn string) *request {
	d.mu.Lock()
	defer d.mu.Unlock()
	return &request{
		client: d, url: u, method: http.MethodGet, policies: d.policies,
		referrer: cmp.Or(d.referrers[namedIn], d.url), referrerPolicy: cmp.Or(referrer.Parse(referrerPolicy), d.referrerPolicy),
	}
}

func (d *Document) mayRefer(u *weburl.URL) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.referrers[u.String()] = u
}

// cookieContext is for requests to target, and for the document's scripts if that is its own origin.
func (d *Document) cookieContext(target origin.Origin) cookies.Context {
	return cookies.Context{CrossSite: !d.firstParty(target), Partition: d.top().origin.Site()}
}

// adopt applies the headers of the response that made the document.
func (d *Document) adopt(r *response) {
	d.adoptPolicies(r.header)
	d.headerHints(r.header, "")
	if d.parent == nil {
		d.headerHints(http.Header{"Link": d.page.host.env.WithHints}, "")
	}
}

func (d *Document) adoptPolicies(header http.Header) {
	d.setPolicy(ipc.SetPolicy_KIND_REFERRER, string(referrer.Parse(strings.Join(header["Referrer-Policy"], ","))))
	for _, value := range header["X-Dns-Prefetch-Control"] {
		d.setPolicy(ipc.SetPolicy_KIND_DNS_PREFETCH_CONTROL, value)
	}
	for _, value := range header["Content-Security-Policy"] {
		d.setPolicy(ipc.SetPolicy_KIND_CONTENT_SECURITY, value)
	}
}

// speculationContext returns the context for a lookup or connection on the document's behalf.
func (d *Document) speculationContext(anonymous bool) context.Context {
	return stack.WithOptions(d.page.ctx, stack.Options{Partition: d.partition(d.origin), Anonymous: anonymous, PublicOnly: d.guarded()})
}
