package resourcedispatcher

import (
	"cmp"
	"net/http"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/referrer"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/hints"
)

// Short names for the destinations.
const (
	destEmpty    = ipc.Destination_DESTINATION_EMPTY
	destDocument = ipc.Destination_DESTINATION_DOCUMENT
	destIframe   = ipc.Destination_DESTINATION_IFRAME
	destScript   = ipc.Destination_DESTINATION_SCRIPT
	destStyle    = ipc.Destination_DESTINATION_STYLE
	destImage    = ipc.Destination_DESTINATION_IMAGE
	destFont     = ipc.Destination_DESTINATION_FONT
	destAudio    = ipc.Destination_DESTINATION_AUDIO
	destVideo    = ipc.Destination_DESTINATION_VIDEO
	destTrack    = ipc.Destination_DESTINATION_TRACK
	destObject   = ipc.Destination_DESTINATION_OBJECT
	destEmbed    = ipc.Destination_DESTINATION_EMBED
	destWorker   = ipc.Destination_DESTINATION_WORKER
	destReport   = ipc.Destination_DESTINATION_REPORT
	destSocket   = ipc.Destination_DESTINATION_WEBSOCKET
)

// A request is what is to be fetched, in the terms of the Fetch standard.
type request struct {
	client *Document // nil for a navigation that the user began
	url    *weburl.URL
	hint   *Hint // whose work it is, if any

	destination   ipc.Destination
	mode          ipc.Mode
	credentials   ipc.Credentials
	fetchPriority ipc.FetchPriority
	role          ipc.Role
	initiator     string
	cause         string // the URL of the resource that has led to it, or ""
	image         *ipc.ImageChoice
	module        bool
	byWorker      bool

	referrer       *weburl.URL
	referrerPolicy referrer.Policy

	policies         csp.List
	integrity, nonce string
	byScript         bool

	method     string
	headers    http.Header // a script's own
	body       []byte
	onRedirect ipc.Redirects
	keepalive  bool // it outlives its page
	preflight  bool // it only asks for permission
	cache      httpcache.Mode
	forCache   bool // it is a preload that reaches the page only through the cache
	xhr        ipc.XHR
	aside      bool // it does not keep its page busy at all
	endless    bool // it keeps its page busy only until its head

	oversizedBody uint64 // the length of one that the renderer has left out

	// Of a navigation.
	byUser     bool
	replace    bool             // it takes the place of the current entry in the session history
	delta      int              // how far it moves through that, or 0
	sandbox    sandboxing.Flags // that the frame's attribute sets
	from       *Document        // the frame's own, if that has asked to go on
	prefetched *fetch           // that can answer it

	speculationTags string
}

var cacheModes = map[ipc.Cache]httpcache.Mode{
	ipc.Cache_CACHE_NO_STORE: httpcache.Bypass, ipc.Cache_CACHE_RELOAD: httpcache.Reload, ipc.Cache_CACHE_NO_CACHE: httpcache.Validate,
	ipc.Cache_CACHE_FORCE_CACHE: httpcache.PreferStored, ipc.Cache_CACHE_ONLY_IF_CACHED: httpcache.OnlyStored,
}

// outlives reports whether the request goes on after its page has closed.
func (r *request) outlives() bool { return r.keepalive || r.is(Prefetch) }

// requester returns the document whose wish the request is, or nil if it is the user's.
func (r *request) requester() *Document { return cmp.Or(r.from, r.client) }

// isPage reports whether the request is for its page's own document, and not for that of a later one.
func (r *request) isPage() bool { return r.destination == destDocument && r.hint == nil }

// want returns what decides whether a preload can serve the request.
func (r *request) want() hints.Want {
	return hints.Want{
		URL: r.url, Destination: r.destination, Mode: r.mode, Credentials: r.credentials, Integrity: r.integrity, Image: r.image,
		ForCache: r.forCache, Keepalive: r.keepalive, XHR: r.xhr, ByWorker: r.byWorker,
	}
}

// preloadable reports whether a preload would ask the server for the same thing, and could then serve the request.
func (r *request) preloadable() bool {
	onlyAccept := len(r.headers) == 0 || len(r.headers) == 1 && r.headers["Accept"] != nil
	return r.method == http.MethodGet && onlyAccept && r.cache == cacheModes[ipc.Cache_CACHE_DEFAULT] && !r.endless &&
		r.client != nil && r.client.parent == nil && r.want().Preloadable()
}

func (r *request) navigates() bool {
	return r.destination == destDocument || r.destination == destIframe
}

func (r *request) is(rel Rel) bool { return r.hint != nil && r.hint.Rel == rel }

// needsBody reports whether a renderer has any use for the bytes.
func (r *request) needsBody() bool {
	if r.forCache {
		return false
	}
	if r.destination == destEmpty {
		return !r.is(Prefetch) && !r.preflight && r.role != ipc.Role_ROLE_DEFERRED
	}
	if r.destination == destFont {
		return r.mode == ipc.Mode_MODE_CORS
	}
	return r.navigates() || r.destination == destScript || r.destination == destStyle || r.destination == destWorker
}

func (r *request) isMedia() bool { return r.destination == destAudio || r.destination == destVideo }

// directive returns the part of a Content-Security-Policy that governs the request, if any does.
func (r *request) directive() csp.Directive { return directives[r.statedDestination()] }

// statedDestination is the one that servers and policies know. An <object> or an <embed> that shows a document is a frame only to us.
func (r *request) statedDestination() ipc.Destination {
	switch {
	case r.destination == destIframe && r.initiator == "object":
		return destObject
	case r.destination == destIframe && r.initiator == "embed":
		return destEmbed
	}
	return r.destination
}

var directives = map[ipc.Destination]csp.Directive{
	destEmpty: csp.Connect, destSocket: csp.Connect, destIframe: csp.Frame, destScript: csp.Script, destWorker: csp.Worker,
	destStyle: csp.Style, destImage: csp.Image, destFont: csp.Font, destObject: csp.Object, destEmbed: csp.Object,
	destAudio: csp.Media, destVideo: csp.Media, destTrack: csp.Media,
}

type kind struct {
	destination ipc.Destination
	role        ipc.Role
}

// priorities are Chromium's. Any other kind has the lowest.
var priorities = map[kind]stack.Priority{
	{destStyle, ipc.Role_ROLE_NORMAL}:    stack.Highest,
	{destFont, ipc.Role_ROLE_NORMAL}:     stack.Highest,
	{destScript, ipc.Role_ROLE_NORMAL}:   stack.Medium,
	{destEmpty, ipc.Role_ROLE_NORMAL}:    stack.Medium,
	{destImage, ipc.Role_ROLE_VISIBLE}:   stack.Medium,
	{destStyle, ipc.Role_ROLE_LATE}:      stack.Low,
	{destScript, ipc.Role_ROLE_LATE}:     stack.Low,
	{destImage, ipc.Role_ROLE_PROMINENT}: stack.Low,
	{destStyle, ipc.Role_ROLE_DEFERRED}:  stack.Idle,
	{destEmpty, ipc.Role_ROLE_DEFERRED}:  stack.Idle,
}

func (r *request) priority() stack.Priority { return r.priorityAs(r.role) }

func (r *request) priorityAs(role ipc.Role) stack.Priority {
	priority := priorities[kind{r.destination, role}]
	switch {
	case r.is(Prefetch):
		return stack.Idle
	case r.navigates():
		return stack.Highest
	case r.destination == destFont && r.hint != nil:
		priority = stack.Medium // a preloaded font yields to the stylesheets
	}
	switch {
	case r.client != nil && r.client.page.host.config.NoFetchPriority:
	case r.fetchPriority == ipc.FetchPriority_FETCH_PRIORITY_HIGH:
		return max(priority, stack.Medium)
	case r.fetchPriority == ipc.FetchPriority_FETCH_PRIORITY_LOW && priority == stack.Highest:
		return stack.Medium
	case r.fetchPriority == ipc.FetchPriority_FETCH_PRIORITY_LOW:
		return min(priority, stack.Lowest)
	}
	return priority
}

// incremental reports whether a part of the body is of any use.
func (r *request) incremental() bool {
	return r.destination != destStyle && r.destination != destScript && r.destination != destFont
}
