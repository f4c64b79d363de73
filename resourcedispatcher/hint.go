package resourcedispatcher

import (
	"context"
	"fmt"
	"math"
	"net/url"
	"slices"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/hints"
)

// A Rel is a kind of hint.
type Rel string

// The kinds of hint.
const (
	DNSPrefetch   = Rel(hints.DNSPrefetch)
	Preconnect    = Rel(hints.Preconnect)
	Preload       = Rel(hints.Preload)
	ModulePreload = Rel(hints.ModulePreload)
	Subresource   = Rel(hints.Subresource)
	Prefetch      = Rel(hints.Prefetch)
	Prerender     = Rel(hints.Prerender)

	// LinkHost is no relation that a page can write: it stands for the host of an <a>.
	LinkHost = Rel(hints.LinkHost)
)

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
	link     *hints.Link
	tags     string // of a rule's, as Sec-Speculation-Tags has them

	// started, if set, is told of its fetch.
	started func(*fetch)

	viewportWidth float64 // of its document, or 0 for one from a header
}

func (d *Document) newHint(link *hints.Link) *Hint {
	h := &Hint{Rel: Rel(link.Rel), document: d, link: link}
	link.Log = h.log
	return h
}

// URL returns what the hint points to.
func (h *Hint) URL() *url.URL { return h.link.URL.NetURL() }

// Context returns the context for the hint's lookup or connection. It ends with the page.
func (h *Hint) Context() context.Context {
	return netlog.WithSource(h.document.speculationContext(h.link.Anonymous()), h.Source)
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
func (h *Hint) ByRules() bool { return h.link.ByRules() }

// Origin returns that of the document which gave the hint.
func (h *Hint) Origin() origin.Origin { return h.document.origin }

// Ignore logs why no work is started.
func (h *Hint) Ignore(reason string) { h.log(pagelog.HintIgnored{Reason: reason}) }

func (h *Hint) log(event netlog.Event) { h.document.page.host.log.Add(h.Source, event) }

// receiveHint takes a hint from the document's renderer.
func (d *Document) receiveHint(m *ipc.Hint, started func(*fetch)) error {
	link := &hints.Link{
		Rel:   hints.Rel(m.GetLink().GetRel()),
		Attrs: m.GetLink(),
		Place: pagelog.Place{URL: d.url.Public(), Line: int(m.GetLine())},
	}
	link.URL, _ = weburl.Parse(m.GetUrl())
	if m.GetBase() != "" {
		link.Base, _ = weburl.Parse(m.GetBase())
	}
	h := d.newHint(link)
	h.started, h.viewportWidth = started, m.GetViewportWidth()

	switch m.GetSource() {
	case ipc.Hint_SOURCE_ANCHOR:
		d.linkTo(link.URL, link.Place)
		return nil
	case ipc.Hint_SOURCE_HOVER, ipc.Hint_SOURCE_PRESS:
		d.pointAt(h, m.GetSource() == ipc.Hint_SOURCE_PRESS)
		return nil
	case ipc.Hint_SOURCE_RULES, ipc.Hint_SOURCE_RULES_POINTER, ipc.Hint_SOURCE_RULES_WITHDRAWN:
		return d.receiveRule(h, m)
	case ipc.Hint_SOURCE_RULES_WAITING:
		return d.listWaiting(h, m)
	case ipc.Hint_SOURCE_SCRIPT:
		link.Place = pagelog.Place{Kind: pagelog.InScript, URL: d.url.Public(), Script: publicForm(m.GetScript()), ScriptLine: int(m.GetLine())}
	default:
		link.Place.Kind = pagelog.InMarkup
	}
	if !link.Rel.Writable() {
		return ipc.Violationf("a hint of unknown kind")
	}
	d.act(h, "")
	return nil
}

// receiveRule is receiveHint for what a speculation rule asks for, or no longer does.
func (d *Document) receiveRule(h *Hint, m *ipc.Hint) (err error) {
	if h.Rel != Prefetch && h.Rel != Prerender || d.parent != nil {
		return ipc.Violationf("a rule of unknown kind, or a frame's")
	}
	if m.GetSource() == ipc.Hint_SOURCE_RULES_WITHDRAWN {
		d.page.withdraw(h)
		return nil
	}
	h.link.Place.Kind = pagelog.InRules
	h.Pointed = m.GetSource() == ipc.Hint_SOURCE_RULES_POINTER
	h.tags, err = tagsOf(m)
	if err != nil {
		return err
	}
	d.act(h, "")
	return nil
}

// listWaiting logs what a rule would ask for if the pointer came. It starts nothing.
func (d *Document) listWaiting(h *Hint, m *ipc.Hint) error {
	if h.Rel != Prefetch && h.Rel != Prerender || d.parent != nil || h.link.URL == nil {
		return ipc.Violationf("a rule of unknown kind, or a frame's")
	}
	host := d.page.host
	h.link.Place.Kind, h.link.Text = pagelog.InRules, clip(m.GetLinkText())
	seen := h.link.Seen(d.page.source)
	switch n := d.page.waiting.Add(1); {
	case n == ipc.MaxWaiting+1:
		d.page.note(fmt.Sprintf("the page's speculation rules match more than %d links; the rest are not listed", ipc.MaxWaiting))
	case n <= ipc.MaxWaiting && !host.switchesOff(seen):
		h.Source = host.log.NewSource()
		h.log(seen)
		h.log(pagelog.HintWaiting{Href: clip(m.GetLink().GetHref()), NeedsPress: m.GetNeedsPress()})
	}
	return nil
}

// linkTo notes the target of an <a>, which may be nil, and has its host resolved where that is allowed.
func (d *Document) linkTo(u *weburl.URL, place pagelog.Place) {
	if u == nil || !u.IsHTTP() {
		return
	}
	d.mu.Lock()
	known := d.linked[u.Origin()] || len(d.linked) >= d.page.host.config.MaxHints/2
	if !known {
		d.linked[u.Origin()] = true
	}
	d.mu.Unlock()
	if known {
		return
	}
	d.page.host.log.Add(d.page.source, pagelog.LinkSeen{Origin: u.Origin()})
	if d.resolvesLinks() && u.Origin().Host != d.url.Origin().Host {
		place.Kind = pagelog.InAnchor
		root, _ := u.Resolve("/")
		d.act(d.newHint(&hints.Link{Rel: hints.LinkHost, Attrs: new(ipc.Link), Place: place, URL: root}), "")
	}
}

// act is the one way in for all hints. It reports one as ignored if there is a refusal.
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
	if width := h.viewportWidth; width >= 1 && width <= math.MaxUint16 {
		viewport.Width, viewport.Height = width, viewport.Height*width/viewport.Width
	}
	h.link.PickImage(viewport)
	seen := h.link.Seen(d.page.source)
	h.log(seen)

	switch {
	case refusal != "":
		h.Ignore(refusal)
	case d.earlyAsInChromium() && !h.link.CheckEarly():
	case !h.link.Check(viewport, d.url.Origin()):
	case host.switchesOff(seen):
		h.Ignore("it is switched off")
		h.tell(nil) // a script may wait for its load event
	case h.Rel == Preload, h.Rel == ModulePreload, h.Rel == Subresource:
		d.preload(h)
	case !h.ByRules() && !d.hints.Add(h.link):
	case h.Rel == Prefetch:
		d.prefetch(h)
	case host.blocks(h.link.URL): // the fetches of the others fail by themselves
		h.Ignore(pagelog.ErrRuledOut.Error())
	default:
		d.page.owner.Speculate(h)
	}
}

// switchesOff reports whether the policy or the user has asked for the page to be loaded without a hint.
func (h *ResourceDispatcherHost) switchesOff(hint pagelog.HintSeen) bool {
	id := HintID{Rel: hint.Rel, URL: hint.URL, Kind: string(hint.Place.Kind), Line: hint.Place.Line}
	ignored := h.config.IgnoredHints
	return h.config.NoHints || ignored.has(id.Rel) || ignored.has(id.Kind) || slices.Contains(h.env.WithoutHints, id)
}

func viewportOf(s *ipc.Settings) media.Viewport {
	return media.Viewport{Width: s.GetWidth(), Height: s.GetHeight(), Scale: s.GetScale(), Touch: s.GetTouch(), NoScripts: s.GetNoScripts()}
}
