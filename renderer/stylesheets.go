package renderer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/script"
)

// The limits on @import. Without them a few files that each import the next twice would never end.
const maxImportDepth, maxImports = 16, 2000

// A stylesheet is that of a <link> or a <style>.
type stylesheet struct {
	text   string // until it is parsed. Scripts add to a <style> many times between two frames
	parsed *css.Sheet
}

func (d *document) updateLinkedSheet(n *html.Node, c cause) {
	t, e := tagOf(n), d.element(n)
	link := t.stylesheet(d.page.viewport)
	u := d.resolve(link.ref)
	if d.sheetsChanged(); u == nil {
		e.resource, e.sheet = nil, nil
		return
	}
	link.request.ByScript = c == byScript
	r := d.load(u, link.request)
	if e.resource == r {
		return
	}
	e.resource = r
	done := d.awaitSheet(n, c == byParser && link.request.GetRole() != ipc.Role_ROLE_DEFERRED)
	r.then(func() {
		sheet := d.parseSheet(r, t.get("integrity"))
		d.loadImports(sheet, r, nil, func() {
			if e.resource == r {
				e.sheet = &stylesheet{parsed: sheet}
			}
			done(sheet != nil)
		})
	})
}

func (d *document) updateStyle(n *html.Node, c cause) {
	t, e, text := tagOf(n), d.element(n), script.TextOf(n)
	if d.sheetsChanged(); e.sheet != nil && e.sheet.text == text {
		return
	}
	e.sheet = nil
	if kind := t.keyword("type"); kind != "" && kind != "text/css" || d.blocksInline(csp.Style, t.get("nonce"), text) {
		return
	}
	e.sheet = &stylesheet{text: text}
	if strings.Contains(text, "@import") {
		done := d.awaitSheet(n, c == byParser && d.page.viewport.Matches(t.get("media")))
		d.loadImports(d.parsed(e.sheet), nil, nil, func() { d.post(func() { done(true) }) })
	} else {
		d.post(func() { d.fire(n, "load") })
	}
}

func (d *document) parsed(s *stylesheet) *css.Sheet {
	if s.parsed == nil && s.text != "" {
		s.parsed = css.Parse(s.text, d.baseOr(d.base), d.page.viewport)
	}
	return s.parsed
}

// awaitSheet holds back the load event for a sheet, and if it is blocking also scripts and rendering.
func (d *document) awaitSheet(n *html.Node, blocking bool) (done func(ok bool)) {
	pending := new(int)
	if blocking && d.bodyStarted {
		pending = &d.bodySheets
	} else if blocking {
		pending = &d.headSheets
	}
	*pending++
	loaded := d.delayLoad()
	return func(ok bool) {
		*pending--
		d.sheetsChanged()
		d.fireOutcome(n, ok)
		loaded()
	}
}

// parseSheet returns nil if the resource is no stylesheet that a browser would use.
func (d *document) parseSheet(r *resource, integrity string) *css.Sheet {
	if !r.usable(integrity) {
		return nil
	}
	quirks := d.tree.root.FirstChild == nil || !slices.ContainsFunc(slices.Collect(d.tree.root.ChildNodes()), func(n *html.Node) bool { return n.Type == html.DoctypeNode })
	if kind := r.head.GetMimeType(); kind != "text/css" && kind != "" && (!quirks || r.head.GetOpaque()) {
		d.remark(r.head.GetUrl(), "it was not used as a stylesheet, since it is served as "+kind)
		return nil
	}
	declared := ""
	if rest, ok := strings.CutPrefix(string(r.body[:min(len(r.body), 64)]), `@charset "`); ok {
		declared, _, _ = strings.Cut(rest, `"`)
	}
	text := charset.Text(r.body, cmp.Or(r.head.GetCharset(), declared, charset.Name(charset.ForQueries(d.decoder.Encoding()))))
	return css.Parse(text, d.baseOf(r), d.page.viewport)
}

// baseOf returns what the URLs in a stylesheet are relative to. It is the document's base if r is nil or not from the network.
func (d *document) baseOf(r *resource) *weburl.URL {
	if r != nil && r.url().IsHTTP() {
		return r.url()
	}
	return d.baseOr(d.base)
}

func importRequest(from *resource) *ipc.Request {
	m := &ipc.Request{Destination: ipc.Destination_DESTINATION_STYLE, Initiator: "css"}
	if from != nil {
		m.Referrer = from.head.GetUrl()
	}
	return m
}

// loadImports fills in the imports of a sheet, which may be nil, and theirs. chain has the sheets that led to it.
func (d *document) loadImports(sheet *css.Sheet, from *resource, chain []*resource, done func()) {
	left := 1
	oneDone := func() {
		if left--; left == 0 {
			done()
		}
	}
	defer oneDone()
	if sheet == nil {
		return
	}
	chain = append(slices.Clip(chain), from)
	for _, i := range sheet.Imports {
		u := d.resolveAgainst(d.baseOf(from), i.Ref)
		if d.imports++; len(chain) > maxImportDepth || d.imports > maxImports {
			d.remark("", fmt.Sprintf("a document may have %d imports, nested %d deep; the rest were left out", maxImports, maxImportDepth))
			return
		} else if u == nil {
			continue
		}
		r := d.load(u, importRequest(from))
		if slices.Contains(chain, r) {
			continue
		}
		left++
		r.then(func() {
			i.Sheet = d.parseSheet(r, "")
			d.loadImports(i.Sheet, r, chain, oneDone)
		})
	}
}

// activeSheets returns the sheets that apply, in the order of the document.
func (d *document) activeSheets() (sheets []*css.Sheet) {
	preferred := ""
	for n := d.tree.root; n != nil; n = following(n, d.tree.root) {
		if n.Type != html.ElementNode || n.Data != "link" && n.Data != "style" || d.elements[n] == nil || d.elements[n].sheet == nil {
			continue
		}
		t := tagOf(n)
		if t.hasRel("alternate") {
			continue
		}
		preferred = cmp.Or(preferred, t.get("title"))
		if sheet := d.parsed(d.elements[n].sheet); sheet != nil && d.page.viewport.Matches(t.get("media")) && cmp.Or(t.get("title"), preferred) == preferred {
			sheets = append(sheets, sheet)
		}
	}
	for _, sheet := range d.scriptSheets {
		sheets = append(sheets, d.parsed(sheet))
	}
	return sheets
}

// blocksInline applies the document's policies to a script, a style or an attribute.
func (d *document) blocksInline(directive csp.Directive, nonce, text string) bool {
	name := d.policies.BlocksInline(directive, nonce, text)
	if name != "" {
		d.remark(d.url.String(), "the page's Content-Security-Policy forbids some of its inline code ("+name+")")
	}
	return name != ""
}
