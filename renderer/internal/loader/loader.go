// Package loader asks the browser for a document's resources, passes on its hints, and keeps what has come.
package loader

import (
	"cmp"
	"net/http"

	"google.golang.org/protobuf/proto"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dataurl"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
)

// maxTimeline is the size of a browser's buffer of Resource Timing entries.
const maxTimeline = 250

// Hooks tell scripts what the loader has seen. Both must be set before the first request.
type Hooks struct {
	// ScriptData is called with each piece of a script as it arrives.
	ScriptData func([]byte)

	// Timed is called when the timeline has grown.
	Timed func()
}

// A Loader is one document's.
type Loader struct {
	Hooks Hooks

	// Intercept is nil unless a service worker is to be asked for resources before the network is.
	Intercept func(*weburl.URL, *ipc.Request, Receiver)

	router *Router
	env    *environment.Environment
	life   *lifecycle.Lifecycle

	resources map[resourceKey]*Resource
	blobs     map[string]blob

	navigation *ipc.Timing
	timeline   []Timed
}

type resourceKey struct {
	url         string
	destination ipc.Destination
	mode        ipc.Mode
	credentials ipc.Credentials
}

// A blob is what a script has made a URL for.
type blob struct {
	mimeType string
	data     []byte
}

// A Timed is a request that has ended, with its timing.
type Timed struct {
	Request *ipc.Request
	Timing  *ipc.Timing
}

// New returns a loader that has loaded nothing.
func New(router *Router, env *environment.Environment, life *lifecycle.Lifecycle) *Loader {
	l := &Loader{
		router: router, env: env, life: life,
		resources: map[resourceKey]*Resource{}, blobs: map[string]blob{}, navigation: env.Head.GetTiming(),
	}
	for _, id := range env.Head.GetPreloads() {
		router.Expect(id, env, Receiver{End: func(end *ipc.End) { l.NoteTiming(requestOfLink(end), end.GetTiming()) }})
	}
	return l
}

// requestOfLink returns what the timeline needs to know of a hint's fetch.
func requestOfLink(end *ipc.End) *ipc.Request {
	return &ipc.Request{Url: end.GetTiming().GetUrl(), Initiator: "link"}
}

// Request asks the browser for u. The rest of what to ask for is in m, which gets its id.
func (l *Loader) Request(u *weburl.URL, m *ipc.Request, to Receiver) {
	m.Id = l.router.expectNew(l.env, to)
	m.Document, m.Url, m.Cause = l.env.ID, u.String(), l.env.Cause()
	if l.env.Stopped() || !l.send(m) {
		delete(l.router.awaited, m.GetId())
		l.env.Post(func() { to.End(&ipc.End{Failed: true}) })
	}
}

// send reports whether the request has gone. Whatever of its body does not fit goes ahead in pieces.
func (l *Loader) send(m *ipc.Request) bool {
	const piece = 1 << 20
	if len(m.GetBody()) > ipc.MaxUpload {
		m.OversizedBody, m.Body = uint64(len(m.GetBody())), nil
	}
	body := m.GetBody()
	m.Body = nil
	fits := proto.Size(m) < ipc.MaxFrame-2*piece // or else the pieces would be taken for the next request's
	for ; fits && len(body) > piece; body = body[piece:] {
		l.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Upload{Upload: &ipc.Upload{Document: l.env.ID, Bytes: body[:piece]}}})
	}
	m.Body = body
	sent := l.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Request{Request: m}})
	m.Body = nil // the timeline keeps the request
	return sent
}

// Cancel asks the browser to end a request.
func (l *Loader) Cancel(request uint64) { l.router.Cancel(request) }

// Load returns the resource at u. A document fetches each only once, so what
// the scanner has asked for is what the parser finds when it gets there.
func (l *Loader) Load(u *weburl.URL, m *ipc.Request) *Resource {
	key := resourceKey{u.WithoutFragment(), m.GetDestination(), m.GetMode(), m.GetCredentials()}
	r := l.resources[key]
	if r == nil || l.fetchesAgain(r, m) {
		r = l.Fetch(u, m)
		l.resources[key] = r
		return r
	}
	was := r.Request.GetRole()
	if m.GetRole() == ipc.Role_ROLE_NORMAL && (was == ipc.Role_ROLE_LATE || was == ipc.Role_ROLE_DEFERRED) {
		r.Raise(m.GetRole())
	}
	return r
}

// fetchesAgain reports whether m does without the document's earlier fetch. A script may try again
// what has failed, and after the load event the scripts that it inserts are left to the HTTP cache.
func (l *Loader) fetchesAgain(earlier *Resource, m *ipc.Request) bool {
	if !earlier.done || !m.GetByScript() {
		return false
	}
	return !earlier.complete || l.life.Phase() == lifecycle.Complete && m.GetDestination() == ipc.Destination_DESTINATION_SCRIPT
}

// Fetch returns a resource that is not shared.
func (l *Loader) Fetch(u *weburl.URL, m *ipc.Request) *Resource {
	if l.Intercept == nil || !u.IsHTTP() || m.GetKeepalive() || m.GetEndless() {
		return l.FetchDirectly(u, m)
	}
	m.Url = u.String()
	r := &Resource{loader: l, Request: m}
	l.Intercept(u, m, r.receiver())
	return r
}

// FetchDirectly is Fetch without a service worker.
func (l *Loader) FetchDirectly(u *weburl.URL, m *ipc.Request) *Resource {
	r := &Resource{loader: l, Request: m}
	switch u.Scheme() {
	case "data", "blob", "about", "javascript":
		l.fetchLocally(r, u)
	default:
		l.Request(u, m, r.receiver())
	}
	return r
}

// Failed returns a resource that has failed without a request.
func (l *Loader) Failed() *Resource { return &Resource{loader: l, done: true} }

// localDirectives govern the data: and blob: URLs that could lead to requests. The browser checks all others.
var localDirectives = map[ipc.Destination]csp.Directive{
	ipc.Destination_DESTINATION_SCRIPT: csp.Script,
	ipc.Destination_DESTINATION_STYLE:  csp.Style,
	ipc.Destination_DESTINATION_IFRAME: csp.Frame,
	ipc.Destination_DESTINATION_WORKER: csp.Worker,
}

// fetchLocally is for the schemes that are not on the network.
func (l *Loader) fetchLocally(r *Resource, u *weburl.URL) {
	r.done = true
	if blob, ok := l.blobs[u.String()]; ok {
		r.Head = &ipc.Head{Url: u.String(), Status: http.StatusOK, MimeType: blob.mimeType}
		r.Body = blob.data
	} else if kind, body, ok := dataurl.Decode(u); ok {
		r.Head = &ipc.Head{Url: u.String(), Status: http.StatusOK, MimeType: kind.Essence, Charset: kind.Charset()}
		r.Body = body
	}
	load := csp.Load{URL: u, Nonce: r.Request.GetNonce(), ByScript: r.Request.GetByScript()}
	r.complete = r.Head != nil && !l.env.Forbids(l.env.Policies().CheckLoad(localDirectives[r.Request.GetDestination()], load))
}

// AddBlob makes a blob: URL load the given data.
func (l *Loader) AddBlob(url, mimeType string, data []byte) { l.blobs[url] = blob{mimeType, data} }

// RemoveBlob undoes that.
func (l *Loader) RemoveBlob(url string) { delete(l.blobs, url) }

// ShareBlobs is for the loader of a frame that has the same origin as other's document.
func (l *Loader) ShareBlobs(other *Loader) { l.blobs = other.blobs }

// Hint passes on a hint, which has its link and its place, whether or not it is valid. The browser judges that.
// For one that fetches, it returns a resource without a body, which is done if and when the fetch is.
func (l *Loader) Hint(m *ipc.Hint, base *weburl.URL) (fetch *Resource) {
	link := m.GetLink()
	u := l.env.ResolveAgainst(base, link.GetHref())
	if u != nil {
		m.Url = u.String()
	}
	if link.GetImagesrcset() != "" {
		m.Base = base.String()
	}
	rel := link.GetRel()
	switch awaited := l.env.Scripting && (rel == "preload" || rel == "modulepreload" || rel == "prefetch"); {
	case awaited && u != nil && u.Scheme() == "data":
		fetch = l.FetchDirectly(u, new(ipc.Request))
	case awaited:
		fetch = &Resource{loader: l}
		m.Request = l.router.expectNew(l.env, Receiver{End: func(end *ipc.End) {
			fetch.Request = requestOfLink(end)
			fetch.finish(end)
		}})
	}
	l.env.SendHint(m)
	return fetch
}

// BaseOf returns what the URLs in a resource are relative to. It is the document's base if r is nil or not from the network.
func (l *Loader) BaseOf(r *Resource) *weburl.URL {
	if r != nil && r.URL().IsHTTP() {
		return r.URL()
	}
	return l.env.BaseURL()
}

// NoteTiming adds a request to the timeline, unless timing is nil.
func (l *Loader) NoteTiming(m *ipc.Request, timing *ipc.Timing) {
	if timing != nil && len(l.timeline) < maxTimeline {
		l.timeline = append(l.timeline, Timed{m, timing})
		l.Hooks.Timed()
	}
}

// Timeline returns the requests that have ended, in that order.
func (l *Loader) Timeline() []Timed { return l.timeline }

// NoteNavigationTiming replaces the timing of the document itself, unless the new one is nil.
func (l *Loader) NoteNavigationTiming(timing *ipc.Timing) {
	l.navigation = cmp.Or(timing, l.navigation)
}

// NavigationTiming returns that of the document itself, as far as it is known.
func (l *Loader) NavigationTiming() *ipc.Timing { return l.navigation }
