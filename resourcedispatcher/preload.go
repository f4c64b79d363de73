package resourcedispatcher

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/httpcache"
)

// A preload is a hint's fetch, kept until the document asks for the same thing.
type preload struct{ *fetch }

var preloadable = map[string]ipc.Destination{
	"script": destScript, "style": destStyle, "image": destImage, "font": destFont, "track": destTrack, "fetch": destEmpty,
}

// asValue returns the as attribute that asks for a destination, or "" if it cannot be preloaded.
func asValue(destination ipc.Destination) string {
	for as, d := range preloadable {
		if d == destination {
			return as
		}
	}
	return ""
}

// guessAs suggests an as attribute by a file's extension.
func guessAs(file string) string {
	for as, extensions := range map[string]string{
		"script": ".js .mjs", "style": ".css", "font": ".woff2 .woff .ttf .otf", "fetch": ".json .wasm", "track": ".vtt",
		"image": ".png .jpg .jpeg .gif .webp .avif .svg",
	} {
		if slices.Contains(strings.Fields(extensions), strings.ToLower(path.Ext(file))) {
			return as
		}
	}
	return ""
}

func (h *Hint) request() *request {
	r := h.document.newRequest(h.url, h.link.GetReferrerpolicy(), "")
	r.hint, r.initiator, r.integrity, r.nonce = h, "link", h.link.GetIntegrity(), h.link.GetNonce()
	r.fetchPriority = ipc.ParseFetchPriority(h.link.GetFetchpriority())
	r.mode, r.credentials = ipc.ParseCrossOrigin(h.link.Crossorigin, h.Rel == ModulePreload)
	if h.document.page.host.config.NoHintReuse {
		r.cache = httpcache.Bypass
	}
	if h.place.Kind == pagelog.InEarlyHints {
		r.initiator = "early-hints"
	}
	return r
}

// preload starts the fetch of a preload, modulepreload or subresource hint.
func (d *Document) preload(h *Hint) {
	r := h.request()
	switch as := strings.ToLower(h.link.GetAs()); h.Rel {
	case ModulePreload:
		if r.destination = destScript; as != "" && as != "script" {
			h.log(pagelog.HintIgnored{Reason: "modulepreload is for scripts", Fix: h.corrected(func(l *ipc.Link) { l.Rel = string(Preload) })})
			return
		}
	case Preload:
		var ok bool
		if r.destination, ok = preloadable[as]; !ok {
			h.log(h.badAs())
			return
		}
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	key := r.key()
	if i := slices.IndexFunc(d.preloads[key.url], func(p preload) bool { return p.key() == key }); i >= 0 {
		h.log(pagelog.HintRedundant{Reason: "it repeats " + d.preloads[key.url][i].hint.describe()})
		h.tell(d.preloads[key.url][i].fetch)
	} else if earlier := d.requested[key.url]; slices.ContainsFunc(earlier, func(e *request) bool { return e.key() == key || h.Rel == Subresource }) {
		h.log(pagelog.HintRedundant{Reason: "the page had asked for it already"})
		h.tell(nil)
	} else {
		p := preload{h.tell(d.page.start(r))}
		if d.preloads[key.url] = append(d.preloads[key.url], p); len(earlier) > 0 {
			h.log(pagelog.HintMismatched{Reason: p.mismatch(earlier[0]), Fix: p.fixFor(earlier[0])})
		}
	}
}

// tell passes on the fetch that a <link>'s load event waits for, which is nil if there is nothing to wait for.
func (h *Hint) tell(f *fetch) *fetch {
	if h.started != nil {
		h.started(f)
	}
	return f
}

func (h *Hint) badAs() pagelog.HintIgnored {
	ignored := pagelog.HintIgnored{Reason: "a preload needs an as attribute"}
	if as := h.link.GetAs(); as != "" {
		ignored.Reason = fmt.Sprintf("as=%.40q is not one of %s", as, strings.Join(slices.Sorted(maps.Keys(preloadable)), ", "))
	}
	if as := guessAs(h.url.Path()); as != "" {
		ignored.Fix = h.corrected(func(l *ipc.Link) {
			if l.As = as; l.Crossorigin == nil && (as == "font" || as == "fetch") {
				l.Crossorigin = new("")
			}
		})
	}
	return ignored
}

// fetch returns the fetch that answers r: a preload's, which then serves no other, or a new one.
func (d *Document) fetch(r *request) *fetch {
	d.mu.Lock()
	defer d.mu.Unlock()
	key := r.key()
	if r.method != http.MethodGet {
		return d.page.start(r)
	}
	if !slices.ContainsFunc(d.requested[key.url], func(e *request) bool { return e.key() == key }) {
		d.requested[key.url] = append(d.requested[key.url], r)
	}
	d.explainOtherCandidates(r)
	waiting := d.preloads[key.url]
	if len(waiting) > 0 && firstHop(r).checkRequest() != nil { // the preload may have come before a policy, or have had a nonce
		return d.page.start(r)
	}
	if i := slices.IndexFunc(waiting, func(p preload) bool { return p.mismatch(r) == "" }); i >= 0 {
		p := waiting[i]
		if d.preloads[key.url] = slices.Delete(waiting, i, i+1); len(waiting) == 1 {
			delete(d.preloads, key.url)
		}
		p.hint.Use()
		d.page.host.scheduler.raise(p.ticket, r.priority())
		return p.fetch
	}
	for _, p := range waiting {
		p.hint.log(pagelog.HintMismatched{Reason: p.mismatch(r), Fix: p.fixFor(r)})
	}
	return d.page.start(r)
}

// forbiddenTo reports whether a preload, whose response has come, was redirected to where r may not go.
func (f *fetch) forbiddenTo(r *request) bool {
	last := *f.response.hop
	last.request = r
	return f.request != r && last.checkRequest() != nil
}

// explainOtherCandidates marks the preloads of images that a responsive image could have chosen, and did not.
func (d *Document) explainOtherCandidates(r *request) {
	if r.image == nil || len(d.preloads) == 0 {
		return
	}
	base, err := weburl.Parse(r.image.GetBase())
	if err != nil {
		return
	}
	for ref := range media.Srcset(r.image.GetSrcset() + " , " + strings.Join(r.image.GetOthers(), " , ")) {
		u, err := base.Resolve(ref)
		if err != nil || u.WithoutFragment() == r.url.WithoutFragment() {
			continue
		}
		for _, p := range d.preloads[u.WithoutFragment()] {
			p.hint.log(pagelog.HintMismatched{
				Reason: "at this viewport the image chose " + r.url.RequestURI() + ", so this candidate was not used",
				Fix: p.hint.corrected(func(l *ipc.Link) {
					l.As, l.Type, l.Imagesrcset, l.Imagesizes = "image", "", r.image.GetSrcset(), r.image.GetSizes()
					if p.hint.place.Kind == pagelog.InMarkup {
						l.Href = ""
					}
				}),
			})
		}
	}
}

// mismatch says why the preload cannot serve r, or returns "".
func (p preload) mismatch(r *request) string {
	kind := destinationName(r.destination)
	switch {
	case p.page.host.config.NoHintReuse:
		return "the policy lets no request have a preloaded response"
	case r.navigates():
		return "a frame never takes a preloaded response"
	case p.destination != r.destination && !p.is(Subresource):
		return fmt.Sprintf("it was preloaded as %s and needed as %s, so this copy was not used", asValue(p.destination), strings.Replace(kind, "empty", "fetch", 1))
	case p.mode != r.mode && r.destination == destFont:
		return "fonts are fetched with CORS, so this copy was not used"
	case p.mode != r.mode && r.mode == ipc.Mode_MODE_CORS:
		return "the page fetches it with CORS and this hint did not, so this copy was not used"
	case p.mode != r.mode:
		return "the page fetches it without CORS and this hint used CORS, so this copy was not used"
	case p.credentials != r.credentials && !p.is(ModulePreload): // the module map goes by the URL alone
		return "the page fetches it with other credentials than crossorigin gave this hint, so this copy was not used"
	case r.integrity != "" && !slices.Equal(strings.Fields(p.integrity), strings.Fields(r.integrity)):
		return "the page fetches it with another integrity attribute than this hint has, so this copy was not used"
	}
	return ""
}

// fixFor returns the hint that would have served r, or "" if none can.
func (p preload) fixFor(r *request) string {
	as := asValue(r.destination)
	if as == "" || r.credentials == ipc.Credentials_CREDENTIALS_OMIT || r.mode == ipc.Mode_MODE_SAME_ORIGIN {
		return ""
	}
	return p.hint.corrected(func(l *ipc.Link) {
		if !p.is(ModulePreload) || r.mode != ipc.Mode_MODE_CORS || r.destination != destScript {
			l.Rel, l.As = string(Preload), as
		}
		if p.destination != r.destination {
			l.Type = ""
		}
		switch l.Integrity = r.integrity; {
		case r.mode == ipc.Mode_MODE_NO_CORS:
			l.Crossorigin = nil
		case r.credentials == ipc.Credentials_CREDENTIALS_INCLUDE:
			l.Crossorigin = new("use-credentials")
		default:
			l.Crossorigin = new("")
		}
	})
}

var errOtherOrigin = errors.New("the navigation was redirected to another origin")

// inherit takes over the hints of the stand-in for a 103 response, which may be nil.
// What one origin preloaded is never given to another.
func (d *Document) inherit(early *Document) {
	if early == nil {
		return
	}
	early.mu.Lock()
	defer early.mu.Unlock()
	if early.origin.Same(d.origin) {
		d.preloads, d.hinted = early.preloads, early.hinted
		early.preloads, early.hinted = map[string][]preload{}, map[hintKey]*Hint{}
		return
	}
	for _, waiting := range early.preloads {
		for _, p := range waiting {
			p.cancel(errOtherOrigin)
			p.discard(errOtherOrigin)
			p.hint.Done(errOtherOrigin)
		}
	}
}
