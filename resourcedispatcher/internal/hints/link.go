// Package hints judges resource hints: whether a browser would act on one, whether it repeats another,
// and whether a preload serves the request that follows it. It logs each verdict with its reason and its fix.
// It fetches nothing. That is for the dispatcher.
package hints

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/unsafelink"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/linkheader"
)

// A Rel is a kind of hint.
type Rel string

// The kinds of hint.
const (
	DNSPrefetch   Rel = "dns-prefetch"
	Preconnect    Rel = "preconnect"
	Preload       Rel = "preload"
	ModulePreload Rel = "modulepreload"
	Subresource   Rel = "subresource"
	Prefetch      Rel = "prefetch"
	Prerender     Rel = "prerender"

	// LinkHost is no relation that a page can write: it stands for the host of an <a>.
	LinkHost Rel = "link-host"
)

// Writable reports whether a page can give a link this relation.
func (r Rel) Writable() bool {
	return slices.Contains([]Rel{DNSPrefetch, Preconnect, Preload, ModulePreload, Subresource, Prefetch, Prerender}, r)
}

// legacy reports whether today's Chromium has retired the hint.
func (r Rel) legacy() bool { return r == Subresource || r == Prerender || r == LinkHost }

// A Link is one relation of one link, as the page gave it.
type Link struct {
	Rel   Rel
	Attrs *ipc.Link
	Place pagelog.Place
	URL   *weburl.URL // nil if it has no valid one
	Base  *weburl.URL // of its imagesrcset
	Text  string      // of the <a> that a rule has matched, if that is known

	params  map[string]string // of a header's, as they were written
	anyType bool

	// Log takes its verdicts. It must be set before any is given.
	Log func(netlog.Event)
}

// InHeader returns the hints in the Link headers of a response from base.
func InHeader(header http.Header, base *weburl.URL, place pagelog.Place) (links []*Link) {
	for _, field := range linkheader.Parse(header["Link"]) {
		if _, aboutAnother := field.Params["anchor"]; aboutAnother {
			continue
		}
		attribute := func(name string) (string, bool) {
			if name == "href" {
				return weburl.EscapeHighBytes(field.Target), true
			}
			value, ok := field.Params[name]
			return strings.ToValidUTF8(value, "\ufffd"), ok
		}
		for _, attrs := range ipc.Links(attribute) {
			l := &Link{Rel: Rel(attrs.GetRel()), Attrs: attrs, Place: place, Base: base, params: field.Params}
			l.URL, _ = base.Resolve(attrs.GetHref())
			links = append(links, l)
		}
	}
	return links
}

// ByRules reports whether it is a speculation rule's.
func (l *Link) ByRules() bool { return l.Place.Kind == pagelog.InRules }

// Anonymous reports whether its crossorigin attribute asks for no credentials.
func (l *Link) Anonymous() bool {
	return l.Attrs.Crossorigin != nil && !strings.EqualFold(l.Attrs.GetCrossorigin(), "use-credentials")
}

// PickImage sets the URL of a preload that has an imagesrcset to the candidate for the viewport.
func (l *Link) PickImage(viewport media.Viewport) {
	srcset := l.Attrs.GetImagesrcset()
	if srcset != "" && l.Base != nil && l.Rel == Preload && strings.EqualFold(l.Attrs.GetAs(), "image") {
		l.URL, _ = l.Base.Resolve(viewport.PickImage(l.Attrs.GetHref(), srcset, l.Attrs.GetImagesizes()))
	}
}

// Seen returns the hint's first event.
func (l *Link) Seen(page netlog.Source) pagelog.HintSeen {
	seen := pagelog.HintSeen{
		Page:      page,
		Rel:       string(l.Rel),
		As:        l.Attrs.GetAs(),
		URL:       l.Attrs.GetHref(),
		Anonymous: l.Anonymous(),
		Legacy:    l.Rel.legacy() && !l.ByRules(),
		Place:     l.Place,
	}
	if l.URL != nil {
		seen.URL, seen.Origin = l.URL.Public(), l.URL.Origin()
		seen.Acts = (l.Rel == Prefetch || l.Rel == Prerender) && unsafelink.SeemsToAct(l.URL, l.Text)
	}
	if l.Rel == Preconnect {
		seen.OtherCredentials = l.corrected(func(a *ipc.Link) {
			if l.Anonymous() {
				a.Crossorigin = nil
			} else {
				a.Crossorigin = new("")
			}
		})
	}
	return seen
}

// Check reports whether a browser would act on the hint in a document of the given origin. If not, it logs why.
func (l *Link) Check(viewport media.Viewport, document origin.Origin) bool {
	if fault := l.fault(viewport); fault != "" {
		l.Log(pagelog.HintIgnored{Reason: fault})
		return false
	}
	if l.lacksSlashes(document) {
		l.Log(pagelog.HintIgnored{
			Reason: "without // its href is a path on the page's own host",
			Fix:    l.corrected(func(a *ipc.Link) { a.Href = "https://" + a.GetHref() }),
		})
		return false
	}
	return true
}

// fault says why a browser would not act on the hint, or returns "".
func (l *Link) fault(viewport media.Viewport) string {
	a := l.Attrs
	switch {
	case (l.Rel == Preload || l.Rel == ModulePreload) && !viewport.Matches(a.GetMedia()):
		return fmt.Sprintf("media=%.100q does not match the viewport of %g×%g", a.GetMedia(), viewport.Width, viewport.Height)
	case l.Rel == Preload && !l.anyType && !media.Supports(strings.ToLower(a.GetAs()), a.GetType()):
		return fmt.Sprintf("type=%.100q is not one that browsers support for as=%s", a.GetType(), a.GetAs())
	case strings.TrimSpace(a.GetHref()) == "" && l.URL == nil:
		return "it has no href"
	case l.URL == nil:
		return "its href is not a valid URL"
	case (l.Rel == DNSPrefetch || l.Rel == LinkHost) && l.URL.IsHTTP(): // only its host matters
		return ""
	}
	if err := access.CheckURL(l.URL); err != nil {
		return access.Reason(err)
	}
	return ""
}

// lacksSlashes reports whether a hint about a host names it as if it were a file.
func (l *Link) lacksSlashes(document origin.Origin) bool {
	if l.Rel != DNSPrefetch && l.Rel != Preconnect {
		return false
	}
	first, _, _ := strings.Cut(l.Attrs.GetHref(), "/")
	looksLikeHost := strings.Contains(strings.Trim(first, "."), ".") && !strings.Contains(first, ":")
	return looksLikeHost && l.URL.Origin().Same(document)
}
