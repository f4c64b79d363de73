// Package environment has what all parts of a document need: its URLs, encoding and policies, its tasks,
// and its way to the browser. It is what the HTML standard calls the environment settings object.
package environment

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"golang.org/x/text/encoding"
	"google.golang.org/protobuf/proto"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/eventloop"
)

// An Environment is one document's. But for its hooks, its exported fields never change.
type Environment struct {
	*eventloop.Scope
	Page      *Page
	Head      *ipc.Head // of the document's response
	ID        uint32    // by which the browser knows the document
	Scripting bool
	Nested    bool // it has a parent in this renderer
	Sandbox   sandboxing.Flags
	Origin    origin.Origin // which may be opaque, whatever its URL is
	Secure    bool          // it is a secure context
	Inherits  bool          // it is a local document with its parent's origin

	// Hooks must be set before the document is parsed.
	Hooks Hooks

	decoder  *charset.Decoder
	url      *weburl.URL
	source   *weburl.URL // of the response that has brought its text; nil unless it is a local document
	fallback *weburl.URL // the base that a blank or srcdoc document inherits
	base     *weburl.URL // nil until a <base>

	policies csp.List
	violated map[csp.Violation]bool
}

// New returns the environment of a document that has come from the network. parent is nil for a page's main document.
func New(page *Page, parent *Environment, head *ipc.Head) *Environment {
	u, _ := weburl.Parse(head.GetUrl()) // the browser has just serialized it
	e := newEnvironment(page, parent, head, u, u.Origin())
	e.Secure = u.Origin().Trustworthy()
	e.policies = csp.FromHeaders(head.GetPolicies(), head.GetReportOnlyPolicies(), u.Origin())
	return e
}

// NewLocal returns the environment of a frame's document that did not come from the network, and tells the browser of it.
// head has its URL and its type. sandbox is what the frame's attribute sets.
func (e *Environment) NewLocal(id uint32, head *ipc.Head, sandbox sandboxing.Flags) *Environment {
	u, _ := weburl.Parse(head.GetUrl()) // it has just been serialized
	m := &ipc.LocalDocument{Id: id, Parent: e.ID, Sandbox: uint32(sandbox)}
	own := e.Origin
	switch u.Scheme() {
	case "blob":
		m.Kind = ipc.LocalDocument_KIND_BLOB
	case "data":
		m.Kind, own = ipc.LocalDocument_KIND_DATA, origin.Origin{}
	case "about":
		if u.Path() != "srcdoc" {
			m.Kind = ipc.LocalDocument_KIND_BLANK
		}
	}
	e.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_LocalDocument{LocalDocument: m}})

	head.Document, head.Sandbox = id, uint32(sandbox|e.Sandbox)
	child := newEnvironment(e.Page, e, head, u, own)
	child.Secure = e.Secure && m.GetKind() != ipc.LocalDocument_KIND_DATA
	child.source = e.SourceURL()
	child.policies = e.policies
	child.Inherits = m.GetKind() != ipc.LocalDocument_KIND_DATA && !child.Sandbox.Has(sandboxing.Origin)
	if u.Scheme() == "about" {
		child.fallback = e.BaseURL()
	}
	return child
}

func newEnvironment(page *Page, parent *Environment, head *ipc.Head, u *weburl.URL, own origin.Origin) *Environment {
	e := &Environment{
		Scope: page.loop.NewScope(), Page: page, Head: head, ID: head.GetDocument(), Nested: parent != nil,
		Sandbox: sandboxing.Flags(head.GetSandbox()), url: u, violated: map[csp.Violation]bool{},
	}
	e.Scripting = !page.Settings.GetNoScripts() && !e.Sandbox.Has(sandboxing.Scripts)
	if !e.Sandbox.Has(sandboxing.Origin) {
		e.Origin = own
	}
	var fallback encoding.Encoding
	if parent != nil && parent.Origin.Same(e.Origin) && !strings.HasPrefix(charset.Name(parent.Encoding()), "utf-16") {
		fallback = parent.Encoding()
	}
	e.decoder = charset.NewDecoder(head.GetCharset(), fallback)
	return e
}

// Framed reports whether the document is a frame's, whichever renderer has its parent.
func (e *Environment) Framed() bool { return e.Nested || e.Page.Framed }

// Decode returns the text of the document's next bytes. The first of them settle its encoding.
func (e *Environment) Decode(data []byte, last bool) string { return e.decoder.Decode(data, last) }

// Encoding returns the document's.
func (e *Environment) Encoding() encoding.Encoding { return e.decoder.Encoding() }

// URL returns the document's.
func (e *Environment) URL() *weburl.URL { return e.url }

// SetURL is for the history and for fragments. The origin must stay the same.
func (e *Environment) SetURL(u *weburl.URL) { e.url = u }

// SourceURL returns the one for notes: the document's, or for a local document that of the page which holds its text.
func (e *Environment) SourceURL() *weburl.URL { return cmp.Or(e.source, e.url) }

// BaseURL returns what references are relative to.
func (e *Environment) BaseURL() *weburl.URL { return cmp.Or(e.base, e.FallbackBaseURL()) }

// FallbackBaseURL returns what they are relative to without a <base>.
func (e *Environment) FallbackBaseURL() *weburl.URL { return cmp.Or(e.fallback, e.url) }

// BaseElementURL returns the URL that a <base> has set, or nil.
func (e *Environment) BaseElementURL() *weburl.URL { return e.base }

// MeetBase takes the first <base> that has an href.
func (e *Environment) MeetBase(t dom.Tag) {
	if e.base == nil && t.Has("href") {
		e.base = e.BaseFrom(t)
	}
}

// BaseFrom returns the base URL that a <base href> would set.
func (e *Environment) BaseFrom(t dom.Tag) *weburl.URL {
	u := e.ResolveAgainst(nil, t.Get("href"))
	if u == nil || u.Scheme() == "data" || u.Scheme() == "javascript" || e.Forbids(e.policies.CheckLoad(csp.Base, csp.Load{URL: u})) {
		return e.FallbackBaseURL()
	}
	return u
}

// Resolve returns nil for a reference that is empty or invalid.
func (e *Environment) Resolve(ref string) *weburl.URL { return e.ResolveAgainst(e.base, ref) }

// ResolveAgainst is Resolve with another base. A nil one stands for the fallback base URL.
func (e *Environment) ResolveAgainst(base *weburl.URL, ref string) *weburl.URL {
	if strings.Trim(ref, dom.ASCIIWhitespace) == "" {
		return nil
	}
	u, _ := cmp.Or(base, e.FallbackBaseURL()).ResolveIn(charset.ForQueries(e.Encoding()), ref)
	return u
}

// Send is the page's [Sender]. It notes a message that is too large.
func (e *Environment) Send(m *ipc.ToBrowser) (sent bool) {
	sent = e.Page.send(m)
	if !sent && proto.Size(m) > ipc.MaxFrame {
		text := fmt.Sprintf("a request, form or message was not sent: it is over the limit of %d MB", ipc.MaxFrame>>20)
		e.Note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Url: e.SourceURL().String(), Text: text})
	}
	return sent
}

// SendHint sends a hint in the document's name.
func (e *Environment) SendHint(m *ipc.Hint) {
	m.Document, m.ViewportWidth = e.ID, e.Page.Viewport.Width
	e.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: m}})
}

// Note puts something in the report.
func (e *Environment) Note(m *ipc.Note) {
	m.Document = e.ID
	e.Page.note(m)
}

// Remark is Note for a plain remark about the file at url, which may be empty.
func (e *Environment) Remark(url, text string) { e.Note(&ipc.Note{Url: url, Text: text}) }

// NoteGap says that the document has met something which Chromium has, and we lack.
func (e *Environment) NoteGap(text string) {
	e.Note(&ipc.Note{Kind: ipc.Note_KIND_GAP, Url: e.SourceURL().String(), Text: text})
}

// NameFonts tells the browser of fonts that the document could come to use.
func (e *Environment) NameFonts(m *ipc.NamedFonts) {
	m.Document = e.ID
	e.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_NamedFonts{NamedFonts: m}})
}

// TimeOffset is when the document's navigation began, in milliseconds since the page's.
func (e *Environment) TimeOffset() float64 {
	numbers := e.Head.GetTiming().GetNumbers()
	if len(numbers) == 0 || !e.Framed() {
		return 0
	}
	return numbers[0]
}

// Now returns the milliseconds since the document's navigation began.
func (e *Environment) Now() float64 { return e.Relative(e.Clock().Now()) }

// Relative returns the milliseconds from when the document's navigation began to t.
func (e *Environment) Relative(t time.Time) float64 {
	return float64(t.Sub(e.Page.Started))/float64(time.Millisecond) - e.TimeOffset()
}
