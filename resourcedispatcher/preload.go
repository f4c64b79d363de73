package resourcedispatcher

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/ipc"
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
	r := &request{
		client: h.document, url: h.url, hint: h, initiator: "link", integrity: h.link.GetIntegrity(),
		fetchPriority: ipc.ParseFetchPriority(h.link.GetFetchpriority()), referrerPolicy: h.document.referrerPolicyOr(h.link.GetReferrerpolicy()),
	}
	r.mode, r.credentials = ipc.ParseCrossOrigin(h.link.Crossorigin, h.Rel == ModulePreload)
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
	} else if d.requested[key] || h.Rel == Subresource && (d.requested[key.as(destScript)] || d.requested[key.as(destStyle)] || d.requested[key.as(destImage)]) {
		h.log(pagelog.HintRedundant{Reason: "the page had asked for it already"})
	} else {
		d.preloads[key.url] = append(d.preloads[key.url], preload{d.page.start(r)})
	}
}

func (k requestKey) as(destination ipc.Destination) requestKey {
	k.destination = destination
	return k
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
	d.requested[key] = true
	waiting := d.preloads[key.url]
	if i := slices.IndexFunc(waiting, func(p preload) bool { return p.mismatch(r) == "" }); i >= 0 {
		p := waiting[i]
		d.preloads[key.url] = slices.Delete(waiting, i, i+1)
		p.hint.log(pagelog.HintUsed{})
		return p.fetch
	}
	for _, p := range waiting {
		p.hint.log(pagelog.HintMismatched{Reason: p.mismatch(r), Fix: p.fixFor(r)})
	}
	return d.page.start(r)
}

// mismatch says why the preload cannot serve r, or returns "".
func (p preload) mismatch(r *request) string {
	kind := destinationName(r.destination)
	switch {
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
	case p.credentials != r.credentials:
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
			p.hint.Done(errOtherOrigin)
		}
	}
}

// prefetch fetches a resource for a later navigation.
func (d *Document) prefetch(h *Hint) {
	p := d.page
	if !p.host.config.LatePrefetch {
		p.start(h.request())
		return
	}
	p.Go(func() {
		select {
		case <-p.loaded:
			p.start(h.request())
		case <-p.ctx.Done():
			h.Ignore("it waited for the load event, which never came")
		}
	})
}
