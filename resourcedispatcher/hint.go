package resourcedispatcher

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/netlog"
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

var linkRels = []Rel{DNSPrefetch, Preconnect, Preload, ModulePreload, Subresource, Prefetch, Prerender}

// legacy reports whether today's Chromium has retired the hint.
func (r Rel) legacy() bool { return r == Subresource || r == Prerender || r == LinkHost }

// A HintID is the fields of a hint's report that tell it from a page's others.
type HintID struct {
	Rel, URL, Kind string
	Line           int
}

// A Hint is one relation of one link, wherever it came from.
type Hint struct {
	Rel    Rel
	Source netlog.Source

	// Pointed is set for a rule that has waited for the pointer.
	Pointed bool

	document *Document
	link     *ipc.Link
	url      *weburl.URL // nil if it has no valid one
	place    pagelog.Place
	base     *weburl.URL // of its imagesrcset
	tags     string      // of a rule's, as Sec-Speculation-Tags has them

	// started, if set, is told of its fetch.
	started func(*fetch)
}

// URL returns what the hint points to.
func (h *Hint) URL() *url.URL { return h.url.NetURL() }

// Context returns the context for the hint's lookup or connection. It ends with the page.
func (h *Hint) Context() context.Context {
	return netlog.WithSource(h.document.speculationContext(h.anonymous()), h.Source)
}

// Go runs the hint's work, for which the page's load waits.
func (h *Hint) Go(work func()) { h.document.page.Go(work) }

// Done logs the end of the hint's work.
func (h *Hint) Done(err error) { h.log(pagelog.HintDone{Err: err}) }

// Use logs that the hint's work has served.
func (h *Hint) Use() { h.log(pagelog.HintUsed{}) }

// Waste logs why work that waited for a later navigation never will.
func (h *Hint) Waste(reason string) { h.log(pagelog.HintWasted{Reason: reason}) }

// Repeat logs that the work has been asked for before.
func (h *Hint) Repeat(reason string) { h.log(pagelog.HintRedundant{Reason: reason}) }

// ByRules reports whether it is a speculation rule's.
func (h *Hint) ByRules() bool { return h.place.Kind == pagelog.InRules }

// Origin returns that of the document which gave the hint.
func (h *Hint) Origin() origin.Origin { return h.document.origin }

// Ignore logs why no work is started.
func (h *Hint) Ignore(reason string) { h.log(pagelog.HintIgnored{Reason: reason}) }

func (h *Hint) log(event netlog.Event) { h.document.page.host.log.Add(h.Source, event) }

func (h *Hint) anonymous() bool {
	return h.link.Crossorigin != nil && !strings.EqualFold(h.link.GetCrossorigin(), "use-credentials")
}

// A hintKey is equal for hints that ask for the same work.
type hintKey struct {
	rel       Rel
	target    string
	anonymous bool
}

// receiveHint takes a hint from the document's renderer.
func (d *Document) receiveHint(m *ipc.Hint, started func(*fetch)) error {
	h := &Hint{started: started, Rel: Rel(m.GetLink().GetRel()), document: d, link: m.GetLink(), place: pagelog.Place{URL: d.url.Public(), Line: int(m.GetLine())}}
	h.url, _ = weburl.Parse(m.GetUrl())
	if m.GetBase() != "" {
		h.base, _ = weburl.Parse(m.GetBase())
	}
	switch m.GetSource() {
	case ipc.Hint_SOURCE_ANCHOR:
		d.linkTo(h)
		return nil
	case ipc.Hint_SOURCE_HOVER, ipc.Hint_SOURCE_PRESS:
		d.pointAt(h, m.GetSource() == ipc.Hint_SOURCE_PRESS)
		return nil
	case ipc.Hint_SOURCE_RULES, ipc.Hint_SOURCE_RULES_POINTER, ipc.Hint_SOURCE_RULES_WITHDRAWN:
		if h.Rel != Prefetch && h.Rel != Prerender || d.parent != nil {
			return ipc.Violationf("a rule of unknown kind, or a frame's")
		}
		if m.GetSource() == ipc.Hint_SOURCE_RULES_WITHDRAWN {
			d.page.withdraw(h)
			return nil
		}
		h.place.Kind, h.Pointed = pagelog.InRules, m.GetSource() == ipc.Hint_SOURCE_RULES_POINTER
		var err error
		if h.tags, err = tagsOf(m); err != nil {
			return err
		}
	case ipc.Hint_SOURCE_SCRIPT:
		h.place.Kind = pagelog.InScript
	default:
		h.place.Kind = pagelog.InMarkup
	}
	if !slices.Contains(linkRels, h.Rel) {
		return ipc.Violationf("a hint of unknown kind")
	}
	d.act(h, "")
	return nil
}

// linkTo notes the target of an <a>, and has its host resolved where that is allowed.
func (d *Document) linkTo(h *Hint) {
	if h.url == nil || !h.url.IsHTTP() {
		return
	}
	d.mu.Lock()
	known := d.linked[h.url.Origin()] || len(d.linked) >= d.page.host.config.MaxHints/2
	if !known {
		d.linked[h.url.Origin()] = true
	}
	d.mu.Unlock()
	if known {
		return
	}
	d.page.host.log.Add(d.page.source, pagelog.LinkSeen{Origin: h.url.Origin()})
	if d.resolvesLinks() && h.url.Origin().Host != d.origin.Host {
		h.Rel, h.link, h.place.Kind = LinkHost, new(ipc.Link), pagelog.InAnchor
		h.url, _ = h.url.Resolve("/")
		d.act(h, "")
	}
}

// act is the one way in for all hints.
func (d *Document) act(h *Hint, refusal string) {
	host := d.page.host
	if n := int(d.page.hints.Add(1)); n > host.config.MaxHints {
		if n == host.config.MaxHints+1 {
			d.page.note(fmt.Sprintf("the page has more than %d hints; the rest were dropped", host.config.MaxHints))
		}
		return
	}
	h.Source = host.log.NewSource()
	viewport := viewportOf(host.env.Settings)
	if srcset := h.link.GetImagesrcset(); srcset != "" && h.base != nil && h.Rel == Preload && strings.EqualFold(h.link.GetAs(), "image") {
		h.url, _ = h.base.Resolve(viewport.PickImage(h.link.GetHref(), srcset, h.link.GetImagesizes()))
	}
	seen := pagelog.HintSeen{
		Page: d.page.source, Rel: string(h.Rel), As: h.link.GetAs(), URL: h.link.GetHref(),
		Anonymous: h.anonymous(), Legacy: h.Rel.legacy() && !h.ByRules(), Place: h.place,
	}
	if h.url != nil {
		seen.URL, seen.Origin = h.url.Public(), h.url.Origin()
	}
	if h.Rel == Preconnect {
		seen.OtherCredentials = h.corrected(func(l *ipc.Link) {
			if l.Crossorigin = nil; !h.anonymous() {
				l.Crossorigin = new("")
			}
		})
	}
	h.log(seen)

	switch refusal = cmp.Or(refusal, h.fault(viewport)); {
	case refusal != "":
		h.Ignore(refusal)
	case h.lacksSlashes():
		h.log(pagelog.HintIgnored{
			Reason: "without // its href is a path on the page's own host", Fix: h.corrected(func(l *ipc.Link) { l.Href = "https://" + l.GetHref() }),
		})
	case host.config.NoHints, host.config.IgnoredHints.covers(h), slices.Contains(host.env.WithoutHints, HintID{seen.Rel, seen.URL, string(h.place.Kind), h.place.Line}):
		h.Ignore("it is switched off")
		h.tell(nil) // a script may wait for its load event
	case h.Rel == Preload, h.Rel == ModulePreload, h.Rel == Subresource:
		d.preload(h)
	case !h.ByRules() && d.repeats(h):
	case h.Rel == Prefetch:
		d.prefetch(h)
	default:
		d.page.owner.Speculate(h)
	}
}

func viewportOf(s *ipc.Settings) media.Viewport {
	return media.Viewport{Width: s.GetWidth(), Height: s.GetHeight(), Scale: s.GetScale(), Touch: s.GetTouch(), NoScripts: s.GetNoScripts()}
}

// fault says why a browser would not act on the hint, or returns "".
func (h *Hint) fault(viewport media.Viewport) string {
	switch {
	case (h.Rel == Preload || h.Rel == ModulePreload) && !viewport.Matches(h.link.GetMedia()):
		return fmt.Sprintf("media=%.100q does not match the viewport of %g×%g", h.link.GetMedia(), viewport.Width, viewport.Height)
	case h.Rel == Preload && !media.Supports(strings.ToLower(h.link.GetAs()), h.link.GetType()):
		return fmt.Sprintf("type=%.100q is not one that browsers support for as=%s", h.link.GetType(), h.link.GetAs())
	case strings.TrimSpace(h.link.GetHref()) == "" && h.url == nil:
		return "it has no href"
	case h.url == nil:
		return "its href is not a valid URL"
	}
	if err := checkURL(h.url); err != nil && (h.Rel != DNSPrefetch && h.Rel != LinkHost || !h.url.IsHTTP()) {
		return strings.TrimPrefix(err.Error(), ErrBlocked.Error()+": ")
	}
	return ""
}

// lacksSlashes reports whether a hint about a host names it as if it were a file.
func (h *Hint) lacksSlashes() bool {
	first, _, _ := strings.Cut(h.link.GetHref(), "/")
	return (h.Rel == DNSPrefetch || h.Rel == Preconnect) && strings.Contains(strings.Trim(first, "."), ".") && h.url.Origin().Same(h.document.origin) && !strings.Contains(first, ":")
}

func (h *Hint) key() hintKey {
	key := hintKey{rel: h.Rel, target: h.url.WithoutFragment(), anonymous: h.anonymous()}
	switch h.Rel {
	case DNSPrefetch, LinkHost:
		key = hintKey{rel: DNSPrefetch, target: h.url.Origin().Host}
	case Preconnect:
		key.target = h.url.Origin().String()
	}
	return key
}

// repeats logs a hint as redundant if the document has had the same one before.
func (d *Document) repeats(h *Hint) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	first := d.hinted[h.key()]
	if first == nil {
		d.hinted[h.key()] = h
		return false
	}
	h.log(pagelog.HintRedundant{Reason: "it repeats " + first.describe()})
	return true
}
