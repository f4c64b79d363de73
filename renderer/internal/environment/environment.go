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
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/eventloop"
)

// An Environment is one document's. Its exported fields never change.
type Environment struct {
	*eventloop.Scope
	Page      *Page
	Head      *ipc.Head // of the document's response
	ID        uint32    // by which the browser knows the document
	Scripting bool
	Nested    bool // it has a parent in this renderer
	Borrowed  bool // it did not come from the network, and has its parent's id and origin

	decoder  *charset.Decoder
	url      *weburl.URL
	base     *weburl.URL // nil until a <base>
	policies csp.List
}

// New returns the environment of a document that has come from the network. parent is nil for a page's main document.
func New(page *Page, parent *Environment, head *ipc.Head, scripting bool) *Environment {
	e := &Environment{Scope: page.loop.NewScope(), Page: page, Head: head, ID: head.GetDocument(), Scripting: scripting, Nested: parent != nil}
	e.url, _ = weburl.Parse(head.GetUrl()) // the browser has just serialized it
	for _, header := range head.GetPolicies() {
		e.AddPolicy(header)
	}
	var fallback encoding.Encoding
	if parent != nil && parent.url.Origin().Same(e.url.Origin()) && !strings.HasPrefix(charset.Name(parent.Encoding()), "utf-16") {
		fallback = parent.Encoding()
	}
	e.decoder = charset.NewDecoder(head.GetCharset(), fallback)
	return e
}

// Borrow returns the environment of a frame's document that did not come from the network. It fills in head.
func (e *Environment) Borrow(head *ipc.Head, scripting bool) *Environment {
	head.Document, head.Url = e.ID, e.url.String()
	child := New(e.Page, e, head, scripting)
	child.Borrowed = true
	child.base = e.base
	child.policies = e.policies
	return child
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

// BaseURL returns what references are relative to.
func (e *Environment) BaseURL() *weburl.URL { return cmp.Or(e.base, e.url) }

// BaseElementURL returns the URL that a <base> has set, or nil.
func (e *Environment) BaseElementURL() *weburl.URL { return e.base }

// MeetBase takes the first <base> that has an href. In a borrowed document any such one replaces the parent's.
func (e *Environment) MeetBase(t dom.Tag) {
	if (e.base == nil || e.Borrowed) && t.Has("href") {
		e.base = e.BaseFrom(t)
	}
}

// BaseFrom returns the base URL that a <base href> would set.
func (e *Environment) BaseFrom(t dom.Tag) *weburl.URL {
	u := e.ResolveAgainst(nil, t.Get("href"))
	if u == nil || u.Scheme() == "data" || u.Scheme() == "javascript" || e.policies.Blocks(csp.Base, csp.Load{URL: u}) != "" {
		return e.url
	}
	return u
}

// Resolve returns nil for a reference that is empty or invalid.
func (e *Environment) Resolve(ref string) *weburl.URL { return e.ResolveAgainst(e.base, ref) }

// ResolveAgainst is Resolve with another base. A nil one stands for the document's URL.
func (e *Environment) ResolveAgainst(base *weburl.URL, ref string) *weburl.URL {
	if strings.Trim(ref, dom.ASCIIWhitespace) == "" {
		return nil
	}
	u, _ := cmp.Or(base, e.url).ResolveIn(charset.ForQueries(e.Encoding()), ref)
	return u
}

// Policies returns the document's content security policies.
func (e *Environment) Policies() csp.List { return e.policies }

// AddPolicy adds the value of a Content-Security-Policy header or of its <meta>.
func (e *Environment) AddPolicy(text string) { e.policies = e.policies.With(text, e.url.Origin()) }

// BlocksInline applies the policies to a script, a style or an attribute, and notes a refusal.
func (e *Environment) BlocksInline(directive csp.Directive, nonce, text string) bool {
	name := e.policies.BlocksInline(directive, nonce, text)
	if name != "" {
		e.Remark(e.url.String(), "the page's Content-Security-Policy forbids some of its inline code ("+name+")")
	}
	return name != ""
}

// SendPolicy tells the browser of a <meta> that stands for a header.
func (e *Environment) SendPolicy(t dom.Tag, inHead bool) {
	policy := &ipc.SetPolicy{Document: e.ID, Value: t.Get("content")}
	switch {
	case e.Borrowed: // it would bind the parent
		return
	case t.Keyword("name") == "referrer":
		policy.Kind = ipc.SetPolicy_KIND_REFERRER
	case t.Keyword("http-equiv") == "x-dns-prefetch-control":
		policy.Kind = ipc.SetPolicy_KIND_DNS_PREFETCH_CONTROL
	case t.Keyword("http-equiv") == "content-security-policy" && inHead:
		policy.Kind = ipc.SetPolicy_KIND_CONTENT_SECURITY
	default:
		return
	}
	e.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_SetPolicy{SetPolicy: policy}})
}

// Send is the page's [Sender]. It notes a message that is too large.
func (e *Environment) Send(m *ipc.ToBrowser) (sent bool) {
	sent = e.Page.send(m)
	if !sent && proto.Size(m) > ipc.MaxFrame {
		text := fmt.Sprintf("a request, form or message was not sent: it is over the limit of %d MB", ipc.MaxFrame>>20)
		e.Note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Url: e.url.String(), Text: text})
	}
	return sent
}

// SendHint sends a hint in the document's name.
func (e *Environment) SendHint(m *ipc.Hint) {
	m.Document = e.ID
	e.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: m}})
}

// Note puts something in the report.
func (e *Environment) Note(m *ipc.Note) {
	m.Document = e.ID
	e.Page.note(m)
}

// Remark is Note for a plain remark about the file at url, which may be empty.
func (e *Environment) Remark(url, text string) { e.Note(&ipc.Note{Url: url, Text: text}) }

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
