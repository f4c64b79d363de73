package renderer

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// A document is the content of one frame.
type document struct {
	page     *page
	parent   *document
	frame    *frame // that shows it, unless it is the main one
	children map[*document]struct{}
	head     *ipc.Head
	id       uint32
	borrowed bool // it did not come from the network, and has its parent's id and origin
	stopped  bool

	url       *weburl.URL
	base      *weburl.URL // nil until a <base>
	policies  csp.List
	scripting bool

	decoder *charset.Decoder
	scanner *scanner
	input   input
	tree    *tree

	elements  map[*html.Node]*element
	resources map[resourceKey]*resource
	blobs     map[string]blob

	lifecycle
	styling
	scripts
	speculation
}

// A blob is what a script has made a URL for.
type blob struct {
	kind string
	data []byte
}

func (p *page) newDocument(parent *document, head *ipc.Head, scripting bool) *document {
	d := &document{
		page: p, parent: parent, children: map[*document]struct{}{}, head: head, id: head.GetDocument(), scripting: scripting,
		elements: map[*html.Node]*element{}, resources: map[resourceKey]*resource{}, blobs: map[string]blob{},
	}
	d.url, _ = weburl.Parse(head.GetUrl()) // the browser has just serialized it
	for _, header := range head.GetPolicies() {
		d.policies = d.policies.With(header, d.url.Origin())
	}
	var fallback encoding.Encoding
	if parent != nil {
		parent.children[d] = struct{}{}
		if parent.url.Origin().Same(d.url.Origin()) && !strings.HasPrefix(charset.Name(parent.decoder.Encoding()), "utf-16") {
			fallback = parent.decoder.Encoding()
		}
	}
	d.decoder, d.scanner, d.tree = charset.NewDecoder(head.GetCharset(), fallback), newScanner(d), newTree(scripting)
	d.navigationTiming = head.GetTiming()
	if !d.isHTML() && parent == nil {
		d.remark("", "the document is "+head.GetMimeType()+", not HTML, so it has no resources")
	}
	p.documents++
	d.planRefresh(head.GetRefresh())
	return d
}

func (d *document) isHTML() bool { return mimetype.IsHTML(d.head.GetMimeType()) }

// receive takes the next bytes of the document.
func (d *document) receive(b []byte) {
	if d.isHTML() {
		d.take(d.decoder.Decode(b, false))
	}
}

func (d *document) receiveEnd(end *ipc.End) {
	d.navigationTiming, d.input.ended = cmp.Or(end.GetTiming(), d.navigationTiming), true
	d.take(d.decoder.Decode(nil, true))
	d.scanner.end()
}

func (d *document) take(text string) {
	d.scanner.push(text)
	d.input.append(text)
	d.advance()
}

// post runs task after the current one, unless the document has stopped by then.
func (d *document) post(task func()) {
	d.page.tasks = append(d.page.tasks, func() {
		if !d.stopped {
			task()
		}
	})
}

// each calls f for the document and all its frames.
func (d *document) each(f func(*document)) {
	f(d)
	for child := range d.children {
		child.each(f)
	}
}

// stop ends the document and its frames: their requests, timers and coroutines.
func (d *document) stop() {
	d.each(func(d *document) {
		d.stopped = true
		d.scanner.end()
		d.tree.input.end()
	})
	if d.parent != nil {
		delete(d.parent.children, d)
	}
	d.page.timers.cancel(func(t *timer) bool { return t.document.stopped })
	for id, r := range d.page.responses {
		if r.document.stopped {
			if d.parent != nil { // the browser ends a whole page's by itself
				d.cancel(id)
			}
			delete(d.page.responses, id)
		}
	}
}

func (d *document) baseOr(base *weburl.URL) *weburl.URL { return cmp.Or(base, d.url) }

// resolve returns nil for a reference that is empty or invalid.
func (d *document) resolve(ref string) *weburl.URL { return d.resolveAgainst(d.base, ref) }

func (d *document) resolveAgainst(base *weburl.URL, ref string) *weburl.URL {
	if strings.Trim(ref, asciiSpace) == "" {
		return nil
	}
	u, _ := d.baseOr(base).ResolveIn(charset.ForQueries(d.decoder.Encoding()), ref)
	return u
}

// baseFrom returns the base URL that a <base href> sets.
func (d *document) baseFrom(t tag) *weburl.URL {
	u := d.resolveAgainst(nil, t.get("href"))
	if u == nil || u.Scheme() == "data" || u.Scheme() == "javascript" || d.policies.Blocks(csp.Base, csp.Load{URL: u}) != "" {
		return d.url
	}
	return u
}

// sendPolicy passes on a <meta> that stands for a header.
func (d *document) sendPolicy(t tag, inHead bool) {
	policy := &ipc.SetPolicy{Document: d.id, Value: t.get("content")}
	switch {
	case d.borrowed: // it would bind the parent
		return
	case t.keyword("name") == "referrer":
		policy.Kind = ipc.SetPolicy_KIND_REFERRER
	case t.keyword("http-equiv") == "x-dns-prefetch-control":
		policy.Kind = ipc.SetPolicy_KIND_DNS_PREFETCH_CONTROL
	case t.keyword("http-equiv") == "content-security-policy" && inHead:
		policy.Kind = ipc.SetPolicy_KIND_CONTENT_SECURITY
	default:
		return
	}
	d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_SetPolicy{SetPolicy: policy}})
}

// hint passes a hint on whether or not it is valid: the browser judges that, and reports it.
// For one that fetches, it returns a resource without a body, which is done if and when the fetch is.
func (d *document) hint(link *ipc.Link, base *weburl.URL, source ipc.Hint_Source, line uint32) (fetch *resource) {
	m := &ipc.Hint{Document: d.id, Link: link, Source: source, Line: line}
	if u := d.resolveAgainst(base, link.GetHref()); u != nil {
		m.Url = u.String()
	}
	if link.GetImagesrcset() != "" {
		m.Base = base.String()
	}
	if rel := link.GetRel(); d.scripting && (rel == "preload" || rel == "modulepreload" || rel == "prefetch") {
		fetch = &resource{document: d}
		m.Request = d.expect(&response{end: fetch.finish})
	}
	d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: m}})
	return fetch
}

// remark puts something about the file at url, which may be empty, in the report.
func (d *document) remark(url, text string) { d.note(&ipc.Note{Url: url, Text: text}) }

func (d *document) note(m *ipc.Note) {
	p, incomplete := d.page, m.GetKind() == ipc.Note_KIND_SCRIPT_INCOMPLETE
	if p.notes++; p.notes <= maxNotes || incomplete && !p.incomplete {
		const limit = 1000
		m.Document, m.Text = d.id, strings.ToValidUTF8(m.GetText()[:min(len(m.GetText()), limit)], "")
		if u, err := weburl.Parse(m.GetUrl()); err == nil {
			m.Url = u.Public()
		}
		p.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Note{Note: m}})
	}
	p.incomplete = p.incomplete || incomplete
}
