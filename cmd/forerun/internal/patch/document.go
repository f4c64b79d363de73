package patch

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
	"golang.org/x/text/encoding"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file finds the tags of an HTML document.

// A Document is a text that is read as HTML.
type Document struct {
	*Text
	base     *weburl.URL
	encoding encoding.Encoding // of the text's bytes

	tags   []*Tag   // that bear on loading, and are neither in a template nor in a noscript
	Sheets []*Sheet // of its style elements
}

// A Tag is a start tag.
type Tag struct {
	Attributes Link
	Line       int

	name       atom.Atom
	raw        string
	start, end int
	elementEnd int // after the end tag of a script, a style or a title, and else the tag's own end
	spans      []span
	inHead     bool
	sources    []*Tag // before an <img> in its <picture>
}

// A span is where an attribute stands in the document. It begins with the spaces before that.
type span struct {
	name              string
	start, value, end int
	hasValue          bool
	quote             string
}

// Follows reports whether the tag comes after another of its document.
func (t *Tag) Follows(other *Tag) bool { return t.start > other.start }

var (
	headElements = []atom.Atom{atom.Html, atom.Head, atom.Base, atom.Link, atom.Meta, atom.Script, atom.Style, atom.Title, atom.Noscript, atom.Template}
	otherKept    = []atom.Atom{atom.Img, atom.Source}
)

// NewDocument takes the URL that the text is served at, and the charset of its Content-Type or "".
func NewDocument(text *Text, u *weburl.URL, label string) *Document {
	d := &Document{Text: text, base: u}
	decoder := charset.NewDecoder(label, nil)
	decoder.Decode([]byte(text.text), true)
	d.encoding = decoder.Encoding()

	r := &reader{Document: d, inHead: true, line: 1}
	z := html.NewTokenizer(strings.NewReader(text.text))
	for kind := z.Next(); kind != html.ErrorToken; kind = z.Next() {
		end := r.offset + len(z.Raw())
		name, _ := z.TagName()
		r.take(kind, atom.Lookup(name), text.text[r.offset:end])
		r.line += countLines(text.text[r.offset:end])
		r.offset = end
	}
	return d
}

// A reader goes through a document's tokens.
type reader struct {
	*Document
	offset, line int

	inHead, hasBase bool
	templates       int  // that are open
	open            *Tag // a script, a style or a title
	inNoscript      bool
	sources         []*Tag
}

func (r *reader) take(kind html.TokenType, name atom.Atom, raw string) {
	switch kind {
	case html.StartTagToken, html.SelfClosingTagToken:
		r.startTag(name, raw)
	case html.EndTagToken:
		r.endTag(name, raw)
	case html.TextToken:
		if r.open != nil && r.open.name == atom.Style {
			r.Sheets = append(r.Sheets, newSheet(r.Text, r.offset, r.offset+len(raw), r.base))
		}
		isContent := r.open == nil && !r.inNoscript && r.templates == 0 && strings.Trim(raw, "\ufeff \t\r\n\f") != ""
		r.inHead = r.inHead && !isContent
	case html.DoctypeToken: // a hint must follow it, just as it must <html>, which may be missing
		end := r.offset + len(raw)
		r.tags = append(r.tags, &Tag{name: atom.Html, raw: "<html>", start: r.offset, end: end, elementEnd: end, Line: r.line, inHead: r.inHead})
	}
}

func (r *reader) startTag(name atom.Atom, raw string) {
	r.inHead = r.inHead && (r.templates > 0 || slices.Contains(headElements, name))
	switch {
	case name == atom.Template:
		r.templates++
		return
	case name == atom.Noscript:
		r.inNoscript = true
		return
	case r.templates > 0, !slices.Contains(headElements, name) && !slices.Contains(otherKept, name):
		return
	}
	end := r.offset + len(raw)
	t := &Tag{name: name, raw: raw, start: r.offset, end: end, elementEnd: end, Line: r.line, inHead: r.inHead, spans: spansOf(raw, r.offset)}
	t.Attributes = attributesOf(r.decode(raw))
	r.tags = append(r.tags, t)
	switch name {
	case atom.Script, atom.Style, atom.Title:
		r.open = t
	case atom.Source:
		r.sources = append(r.sources, t)
	case atom.Img:
		t.sources, r.sources = r.sources, nil
	case atom.Base:
		href, has := t.Attributes.Lookup("href")
		if u, err := r.base.Resolve(href); err == nil && has && !r.hasBase {
			r.base, r.hasBase = u, true
		}
	}
}

func (r *reader) endTag(name atom.Atom, raw string) {
	switch {
	case r.open != nil:
		r.open.elementEnd, r.open = r.offset+len(raw), nil
	case name == atom.Template:
		r.templates = max(r.templates-1, 0)
	case name == atom.Noscript:
		r.inNoscript = false
	case name == atom.Picture, name == atom.Video, name == atom.Audio:
		r.sources = nil
	}
}

func (d *Document) decode(raw string) string {
	if d.wide != nil {
		return raw
	}
	text, _ := d.encoding.NewDecoder().String(raw) // what it cannot read becomes U+FFFD
	return text
}

var attributeSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`[\s/]*([^\s/>][^\s/>=]*)(?:\s*=\s*("[^"]*"|'[^']*'|[^\s>]*))?`)
})

// spansOf takes a tag that begins at the given offset.
func spansOf(raw string, offset int) (spans []span) {
	afterName := strings.IndexAny(raw, " \t\r\n\f/>")
	offset += afterName
	raw = raw[afterName:]
	for _, at := range attributeSyntax().FindAllStringSubmatchIndex(raw, -1) {
		s := span{name: strings.ToLower(raw[at[2]:at[3]]), start: offset + at[0], value: offset + at[4], end: offset + at[1], hasValue: at[4] >= 0}
		if s.hasValue && at[5] > at[4] && strings.ContainsAny(raw[at[4]:at[4]+1], `"'`) {
			s.quote = raw[at[4] : at[4]+1]
		}
		spans = append(spans, s)
	}
	return spans
}

// leadsTo reports whether a reference in the document is one to url.
func (d *Document) leadsTo(ref, url string) bool {
	u, err := d.base.ResolveIn(charset.ForQueries(d.encoding), ref)
	return err == nil && strings.TrimSpace(ref) != "" && u.Public() == url
}

// names reports whether a tag has url as its address, or among its candidates.
func (d *Document) names(t *Tag, url string) bool {
	for ref := range media.Srcset(t.Attributes.Get("srcset") + " , " + t.Attributes.Get("imagesrcset")) {
		if d.leadsTo(ref, url) {
			return true
		}
	}
	return d.leadsTo(t.Attributes.Get("href"), url) || d.leadsTo(t.Attributes.Get("src"), url)
}

// Hints returns the <link> tags that begin on a line, and have a relation to a URL.
func (d *Document) Hints(line int, rel, url string) []*Tag {
	return slices.DeleteFunc(slices.Clone(d.tags), func(t *Tag) bool {
		return t.name != atom.Link || t.Line != line || !slices.Contains(t.Attributes.relations(), rel) || !d.names(t, url)
	})
}

// Images returns the <img> tags that can show a URL.
func (d *Document) Images(url string) []*Tag {
	names := func(t *Tag) bool { return d.names(t, url) }
	return slices.DeleteFunc(slices.Clone(d.tags), func(t *Tag) bool {
		return t.name != atom.Img || !names(t) && !slices.ContainsFunc(t.sources, names)
	})
}

// BlockingScript returns the tag that stops the parser until a script has come and run, or nil.
func (d *Document) BlockingScript(url string) *Tag {
	for _, t := range d.tags {
		_, async := t.Attributes.Lookup("async")
		_, deferred := t.Attributes.Lookup("defer")
		if t.name == atom.Script && !async && !deferred && !strings.EqualFold(t.Attributes.Get("type"), "module") && d.names(t, url) {
			return t
		}
	}
	return nil
}

// Policies returns the Content-Security-Policy of its <meta> tags, all in one text.
func (d *Document) Policies() (text string) {
	for _, t := range d.tags {
		if t.name == atom.Meta && strings.EqualFold(t.Attributes.Get("http-equiv"), "Content-Security-Policy") {
			text += t.Attributes.Get("content") + ","
		}
	}
	return text
}

// Nonce returns the first that the document gives to a "script", or else to a "style". It returns "" if there is none.
func (d *Document) Nonce(destination string) string {
	for _, t := range d.tags {
		if nonce := t.Attributes.Get("nonce"); nonce != "" && (t.name == atom.Script) == (destination == "script") {
			return nonce
		}
	}
	return ""
}
