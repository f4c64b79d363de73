package renderer

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// A document is the content of one frame.
type document struct {
	page   *page
	parent *document
	id     uint32
	url    *weburl.URL
	base   *weburl.URL // nil until a <base>
	isHTML bool

	decoder *charset.Decoder
	scanner *scanner
	input   input
	tree    *tree
	met     map[*html.Node]bool // the elements that have had their effect

	resources map[resourceKey]*resource
	lifecycle
}

func (p *page) newDocument(parent *document, head *ipc.Head) *document {
	d := &document{
		page: p, parent: parent, id: head.GetDocument(), isHTML: mimetype.IsHTML(head.GetMimeType()),
		met: map[*html.Node]bool{}, resources: map[resourceKey]*resource{},
	}
	d.url, _ = weburl.Parse(head.GetUrl()) // the browser has just serialized it
	var fallback encoding.Encoding
	if parent != nil && parent.url.Origin().Same(d.url.Origin()) && !strings.HasPrefix(charset.Name(parent.decoder.Encoding()), "utf-16") {
		fallback = parent.decoder.Encoding()
	}
	d.decoder, d.scanner, d.tree = charset.NewDecoder(head.GetCharset(), fallback), newScanner(d), newTree(true)
	if !d.isHTML && parent == nil {
		d.note(&ipc.Note{Text: "the document is " + head.GetMimeType() + ", not HTML, so it has no resources"})
	}
	p.documents = append(p.documents, d)
	return d
}

// receive takes the next bytes of the document.
func (d *document) receive(b []byte) {
	if d.isHTML {
		d.take(d.decoder.Decode(b, false))
	}
}

func (d *document) receiveEnd() {
	d.input.ended = true
	d.take(d.decoder.Decode(nil, true))
	d.scanner.end()
}

func (d *document) take(text string) {
	d.scanner.push(text)
	d.input.append(text)
	d.advance()
}

// stop ends the coroutines of a document that may not have been read to its end.
func (d *document) stop() {
	d.scanner.end()
	d.tree.input.end()
}

// resolve returns nil for a reference that is empty or invalid.
func (d *document) resolve(ref string) *weburl.URL { return d.resolveAgainst(d.base, ref) }

func (d *document) resolveAgainst(base *weburl.URL, ref string) *weburl.URL {
	if strings.Trim(ref, asciiSpace) == "" {
		return nil
	}
	u, _ := cmp.Or(base, d.url).ResolveIn(charset.ForQueries(d.decoder.Encoding()), ref)
	return u
}

// baseFrom returns the base URL that a <base href> sets.
func (d *document) baseFrom(t tag) *weburl.URL {
	if u := d.resolveAgainst(nil, t.get("href")); u != nil && u.Scheme() != "data" && u.Scheme() != "javascript" {
		return u
	}
	return d.url
}

func (d *document) applyMeta(t tag) {
	policy := &ipc.SetPolicy{Document: d.id, Value: t.get("content")}
	switch {
	case t.keyword("name") == "referrer":
		policy.Kind = ipc.SetPolicy_KIND_REFERRER
	case t.keyword("http-equiv") == "x-dns-prefetch-control":
		policy.Kind = ipc.SetPolicy_KIND_DNS_PREFETCH_CONTROL
	default:
		return
	}
	d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_SetPolicy{SetPolicy: policy}})
}

// hint passes a hint on whether or not it is valid. The browser judges that, and reports it.
func (d *document) hint(link *ipc.Link, u *weburl.URL, source ipc.Hint_Source, line uint32) {
	m := &ipc.Hint{Document: d.id, Link: link, Source: source, Line: line}
	if u != nil {
		m.Url = u.String()
	}
	d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: m}})
}

func (d *document) note(m *ipc.Note) {
	if d.page.notes++; d.page.notes <= maxNotes {
		m.Document = d.id
		d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Note{Note: m}})
	}
}
