package resourcedispatcher

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/referrer"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/hints"
)

// A Document is what the browser knows of a frame. All of it comes from the network, and none from the renderer,
// but for what a page may deny itself and its frames: policies, and sandboxes.
type Document struct {
	page   *Page
	parent *Document   // nil for the main frame
	url    *weburl.URL // for a local document, its parent's
	public bool        // it came from a public address
	early  bool        // it stands in for a document of which only a 103 response has come
	local  bool        // it did not come from the network

	origin  origin.Origin // what it acts as: that of its URL, or an opaque one
	opaque  uint64        // tells such an origin from the others
	sandbox sandboxing.Flags
	site    string // whose renderer it belongs in

	noReferrer bool      // its own address is not sent as one
	reporter   *reporter // nil if it has no policy from a header

	life   context.Context // ends when no renderer has it any more
	remote *remoteFrame    // that it is the document of, if any
	leave  func()          // ends its life there

	// intercepted is nil unless the document stands in for a service worker, whose answer to a navigation it takes.
	intercepted chan *ipc.Intercepted

	headerPreloads []*fetch // all are there before a renderer gets the document

	// Both are guarded by the page, and set when a renderer gets the document.
	view   view
	number uint32 // among the page's

	children []childFrame // as its renderer has last told. They are guarded by the page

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

func (p *Page) newDocument(parent *Document, u *weburl.URL, public bool) *Document {
	d := &Document{
		page: p, parent: parent, url: u, origin: u.Origin(), site: u.Origin().Site(), public: public,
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

func isPublic(u *weburl.URL, peer stack.Peer) bool {
	host := u.Origin().Host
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

// partition keeps apart the sockets of different top-level sites, those of a site and of other sites' frames in it,
// and those of each opaque origin.
func (d *Document) partition() string {
	if d.opaque != 0 {
		return fmt.Sprintf("%s (opaque origin %d)", d.top().url.Origin().Site(), d.opaque)
	}
	return d.framePartition(d.origin)
}

// framePartition is that of a document of the given origin, in the same page.
func (d *Document) framePartition(frame origin.Origin) string {
	top := d.top()
	switch {
	case top.opaque != 0:
		return top.partition()
	case frame.SameSite(top.origin):
		return top.origin.Site()
	}
	return top.origin.Site() + " (cross-site frame)"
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
			d.policies = d.policies.With(value, csp.Meta, d.url.Origin())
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
	r := &request{
		client: d, url: u, method: http.MethodGet, policies: d.policies,
		referrer: d.referrers[namedIn], referrerPolicy: cmp.Or(referrer.Parse(referrerPolicy), d.referrerPolicy),
	}
	if r.referrer == nil && !d.noReferrer {
		r.referrer = d.url
	}
	return r
}

func (d *Document) mayRefer(u *weburl.URL) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.referrers[u.String()] = u
}

// cookieContext is for requests to target, and for the document's scripts if that is its own origin.
func (d *Document) cookieContext(target origin.Origin) cookies.Context {
	return cookies.Context{CrossSite: !d.firstParty(target), Partition: d.top().url.Origin().Site()}
}

// noteTimer takes when the next is due, in milliseconds since the page's start.
func (d *Document) noteTimer(due float64) error {
	const latest = 1 << 40
	if inRange := due >= 0 && due <= latest; !inRange {
		return ipc.Violationf("a malformed timer")
	}
	d.page.mu.Lock()
	event := pagelog.TimerPending{Document: d.number, Due: time.Duration(due * float64(time.Millisecond))}
	d.page.mu.Unlock()
	d.page.host.log.Add(d.page.source, event)
	return nil
}

// adoptHints acts on those in the headers of the response that made the document.
func (d *Document) adoptHints(r *response) {
	d.headerHints(r.header, "")
	if d.parent == nil {
		d.headerHints(http.Header{"Link": d.page.host.env.WithHints}, "")
	}
}

// adoptPolicies is for a document that is not in use yet.
func (d *Document) adoptPolicies(header http.Header) {
	d.setPolicy(ipc.SetPolicy_KIND_REFERRER, string(referrer.Parse(strings.Join(header["Referrer-Policy"], ","))))
	for _, value := range header["X-Dns-Prefetch-Control"] {
		d.setPolicy(ipc.SetPolicy_KIND_DNS_PREFETCH_CONTROL, value)
	}
	d.policies = csp.FromHeaders(validValues(header, policyHeader), validValues(header, reportOnlyHeader), d.url.Origin())
}

const policyHeader, reportOnlyHeader = "Content-Security-Policy", "Content-Security-Policy-Report-Only"

// validValues returns those of a header as UTF-8, which is all that a message can hold.
func validValues(header http.Header, name string) (values []string) {
	for _, value := range header[name] {
		values = append(values, strings.ToValidUTF8(value, "\ufffd"))
	}
	return values
}

// speculationContext returns the context for a lookup or connection on the document's behalf.
func (d *Document) speculationContext(anonymous bool) context.Context {
	return stack.WithOptions(d.page.ctx, stack.Options{Partition: d.partition(), Anonymous: anonymous, PublicOnly: d.guarded()})
}
