package hints

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
)

// A Want is the part of a request that decides whether a preload can serve it.
type Want struct {
	URL         *weburl.URL
	Destination ipc.Destination
	Mode        ipc.Mode
	Credentials ipc.Credentials
	Integrity   string
	Image       *ipc.ImageChoice // set if the URL is one candidate of a responsive image
	Keepalive   bool
	ByWorker    bool
	XHR         ipc.XHR

	// ForCache is set for a preload that serves no request itself, and only fills the cache.
	ForCache bool
}

// sameKind reports whether two requests for one URL ask for the same thing.
func (w Want) sameKind(other Want) bool {
	return w.Destination == other.Destination && w.Mode == other.Mode && w.Credentials == other.Credentials && w.ByWorker == other.ByWorker
}

// refusal says why the request takes no preload at all, or returns "".
func (w Want) refusal() string {
	switch {
	case w.Destination == ipc.Destination_DESTINATION_DOCUMENT || w.Destination == ipc.Destination_DESTINATION_IFRAME:
		return "a frame never takes a preloaded response"
	case w.ByWorker, w.Destination == ipc.Destination_DESTINATION_WORKER:
		return "a worker never takes a response that its page has preloaded"
	case w.XHR == ipc.XHR_XHR_SYNCHRONOUS:
		return "a synchronous XMLHttpRequest never takes a preloaded response"
	case w.XHR == ipc.XHR_XHR_BLOB:
		return "an XMLHttpRequest for a blob never takes a preloaded response"
	case w.Keepalive:
		return "a request with keepalive never takes a preloaded response"
	case w.Mode == ipc.Mode_MODE_SAME_ORIGIN && w.Destination == ipc.Destination_DESTINATION_IMAGE:
		return "an SVG <use> never takes a preloaded response, whatever the hint's attributes: put the sprite in the page, or let the cache keep it"
	case w.Mode == ipc.Mode_MODE_SAME_ORIGIN:
		return "a request with mode same-origin never takes a preloaded response"
	}
	return ""
}

// Preloadable reports whether some hint could serve the request.
func (w Want) Preloadable() bool {
	return asValue(w.Destination) != "" && w.refusal() == "" && w.Credentials != ipc.Credentials_CREDENTIALS_OMIT
}

// An offer is what a hint has preloaded.
type offer struct {
	Want
	link *Link
}

// mismatch says why the offer cannot serve a request for its URL, or returns "".
func (o offer) mismatch(w Want) string {
	switch {
	case w.refusal() != "":
		return w.refusal()
	case o.Destination != w.Destination && o.link.Rel != Subresource:
		needed := strings.Replace(access.DestinationName(w.Destination), "empty", "fetch", 1)
		return fmt.Sprintf("it was preloaded as %s and needed as %s, so this copy was not used", asValue(o.Destination), needed)
	case o.Mode != w.Mode && w.Destination == ipc.Destination_DESTINATION_FONT:
		return "fonts are fetched with CORS, so this copy was not used"
	case o.Mode != w.Mode && w.Mode == ipc.Mode_MODE_CORS:
		return "the page fetches it with CORS and this hint did not, so this copy was not used"
	case o.Mode != w.Mode:
		return "the page fetches it without CORS and this hint used CORS, so this copy was not used"
	case o.Credentials != w.Credentials && o.link.Rel != ModulePreload: // the module map goes by the URL alone
		return "the page fetches it with other credentials than crossorigin gave this hint, so this copy was not used"
	case w.Integrity != "" && !slices.Equal(strings.Fields(o.Integrity), strings.Fields(w.Integrity)):
		return "the page fetches it with another integrity attribute than this hint has, so this copy was not used"
	}
	return ""
}

// fixFor returns the hint that would have served a request, or "" if none can.
func (o offer) fixFor(w Want) string {
	if !w.Preloadable() {
		return ""
	}
	return o.link.corrected(func(a *ipc.Link) { o.adapt(a, w) })
}

// adapt changes those of the offer's attributes that keep it from serving a request, but for its URL.
func (o offer) adapt(a *ipc.Link, w Want) {
	staysModule := o.link.Rel == ModulePreload && w.Mode == ipc.Mode_MODE_CORS && w.Destination == ipc.Destination_DESTINATION_SCRIPT
	if !staysModule {
		a.Rel, a.As = string(Preload), asValue(w.Destination)
	}
	if !media.Supports(a.GetAs(), a.GetType()) {
		a.Type = "" // with which it would be ignored
	}
	if w.Integrity != "" || w.URL.WithoutFragment() != o.URL.WithoutFragment() {
		a.Integrity = w.Integrity
	}
	switch {
	case w.Mode == o.Mode && w.Credentials == o.Credentials:
	case w.Mode == ipc.Mode_MODE_NO_CORS:
		a.Crossorigin = nil
	case w.Credentials == ipc.Credentials_CREDENTIALS_INCLUDE:
		a.Crossorigin = new("use-credentials")
	default:
		a.Crossorigin = new("")
	}
}
