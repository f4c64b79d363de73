package resourcedispatcher

import (
	"cmp"
	"context"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/linkheader"
	"github.com/forerun-project/forerun/internal/web/media"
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

// A Hint is one relation of one link, wherever it came from.
type Hint struct {
	Rel    Rel
	Source netlog.Source

	document *Document
	link     *ipc.Link
	url      *weburl.URL // nil if it has no valid one
	place    pagelog.Place
	base     *weburl.URL // of its imagesrcset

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

// headerHints acts on a response's Link headers, or reports them as ignored if there is a refusal.
func (d *Document) headerHints(header http.Header, refusal string) {
	place := pagelog.Place{Kind: pagelog.InHeader, URL: d.url.Public()}
	if d.early {
		place.Kind = pagelog.InEarlyHints
	}
	for _, h := range d.hintsIn(header, d.url, place) {
		why := refusal
		if d.early && !slices.Contains([]Rel{Preconnect, Preload, ModulePreload}, h.Rel) {
			why = cmp.Or(why, "a 103 response can only preconnect and preload")
		}
		d.act(h, why)
	}
}

// subresourceHints acts on the Link headers of anything but a document. Chromium takes only lookups and connections from there.
// A server tends to put the same ones on all its responses, so repeats go unreported.
func (d *Document) subresourceHints(r *response) {
	for _, h := range d.hintsIn(r.header, r.url, pagelog.Place{Kind: pagelog.InHeader, URL: r.url.Public()}) {
		if (h.Rel == DNSPrefetch || h.Rel == Preconnect) && h.url != nil {
			d.mu.Lock()
			first := d.hinted[h.key()] == nil
			d.mu.Unlock()
			if first {
				d.act(h, "")
			}
		}
	}
}

func (d *Document) hintsIn(header http.Header, base *weburl.URL, place pagelog.Place) (hints []*Hint) {
	for _, link := range linkheader.Parse(header["Link"]) {
		for _, attrs := range ipc.Links(func(name string) (string, bool) {
			if name == "href" {
				return escapeHighBytes(link.Target), true
			}
			value, ok := link.Params[name]
			return strings.ToValidUTF8(value, "\ufffd"), ok
		}) {
			h := &Hint{Rel: Rel(attrs.GetRel()), document: d, link: attrs, place: place, base: base}
			h.url, _ = base.Resolve(attrs.GetHref())
			hints = append(hints, h)
		}
	}
	return hints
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
		Anonymous: h.anonymous(), Legacy: h.Rel.legacy(), Place: h.place,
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
	case host.config.NoHints:
		h.Ignore("hints are switched off")
	case h.Rel == Preload, h.Rel == ModulePreload, h.Rel == Subresource:
		d.preload(h)
	case d.repeats(h):
	case h.Rel == Prefetch:
		d.prefetch(h)
	default:
		host.env.Speculate(h)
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

func (h *Hint) describe() string {
	switch h.place.Kind {
	case pagelog.InHeader:
		return fmt.Sprintf("the %s in the Link header", h.Rel)
	case pagelog.InEarlyHints:
		return fmt.Sprintf("the %s in the 103 response", h.Rel)
	case pagelog.InScript:
		return fmt.Sprintf("the %s that a script inserted", h.Rel)
	}
	return fmt.Sprintf("the %s on line %d", h.Rel, h.place.Line)
}

// corrected returns the hint with a change, written as a tag or a header, whichever it came as.
func (h *Hint) corrected(change func(*ipc.Link)) string {
	l := proto.CloneOf(h.link)
	change(l)
	inHeader := h.place.Kind == pagelog.InHeader || h.place.Kind == pagelog.InEarlyHints
	var b strings.Builder
	if inHeader {
		fmt.Fprintf(&b, "Link: <%s>", l.GetHref())
	} else {
		b.WriteString("<link")
	}
	for _, a := range [][2]string{
		{"rel", l.GetRel()}, {"as", l.GetAs()}, {"href", l.GetHref()}, {"type", l.GetType()}, {"media", l.GetMedia()},
		{"imagesrcset", l.GetImagesrcset()}, {"imagesizes", l.GetImagesizes()}, {"integrity", l.GetIntegrity()},
		{"fetchpriority", l.GetFetchpriority()}, {"referrerpolicy", l.GetReferrerpolicy()}, {"crossorigin", l.GetCrossorigin()},
	} {
		name, value := a[0], a[1]
		bare := name == "crossorigin" && l.Crossorigin != nil && value == ""
		switch {
		case bare && inHeader:
			b.WriteString("; " + name)
		case bare:
			b.WriteString(" " + name)
		case value == "" || inHeader && name == "href":
		case inHeader && strings.ContainsAny(value, ` ,;"/=`):
			fmt.Fprintf(&b, "; %s=%q", name, value)
		case inHeader:
			fmt.Fprintf(&b, "; %s=%s", name, value)
		default:
			fmt.Fprintf(&b, ` %s="%s"`, name, html.EscapeString(value))
		}
	}
	if !inHeader {
		b.WriteString(">")
	}
	return b.String()
}
