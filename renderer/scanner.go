package renderer

import (
	"bytes"
	"io"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// A scanner reads a document's tags as they arrive, and never waits for a script as the parser must.
// What it asks for is a guess, which the parser later finds under way.
type scanner struct {
	*feed
	document *document
	base     *weburl.URL // nil until a <base>
	line     uint32      // where the current token begins

	templates int  // that are open
	sawImage  bool // after which scripts and stylesheets count as late
	linked    map[string]bool
	links     map[string][]uint32 // the lines of <link> tags that the parser has not reached, by signature
}

func newScanner(d *document) *scanner {
	s := &scanner{document: d, line: 1, linked: map[string]bool{}, links: map[string][]uint32{}}
	s.feed = newFeed(s.run)
	return s
}

func (s *scanner) run(r io.Reader) {
	z := html.NewTokenizer(r)
	for {
		kind := z.Next()
		lines := countLines(z.Raw()) // reading the token overwrites it
		switch kind {
		case html.ErrorToken:
			return
		case html.StartTagToken, html.SelfClosingTagToken:
			s.startTag(z)
		case html.EndTagToken:
			if name, _ := z.TagName(); atom.Lookup(name) == atom.Template && s.templates > 0 {
				s.templates--
			}
		}
		s.line += lines
	}
}

func countLines(text []byte) uint32 {
	return uint32(bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n")))
}

func (s *scanner) startTag(z *html.Tokenizer) {
	name, more := z.TagName()
	t := tag{name: atom.Lookup(name)}
	switch t.name {
	case atom.Template:
		s.templates++
	case atom.A, atom.Area, atom.Base, atom.Img, atom.Input, atom.Link, atom.Meta, atom.Script:
		for more {
			var key, value []byte
			key, value, more = z.TagAttr()
			t.attrs = append(t.attrs, html.Attribute{Key: atom.String(key), Val: string(value)})
		}
		if s.templates == 0 {
			s.scan(t)
		}
	}
}

func (s *scanner) scan(t tag) {
	d := s.document
	switch t.name {
	case atom.Base:
		if s.base == nil && t.has("href") {
			s.base = d.baseFrom(t)
		}
	case atom.Meta:
		d.applyMeta(t)
	case atom.A, atom.Area:
		s.anchor(t.get("href"))
	case atom.Link:
		s.links[t.signature()] = append(s.links[t.signature()], s.line)
		for _, link := range ipc.Links(t.lookup) {
			if !waitsForParser(link) {
				d.hint(link, s.resolve(link.GetHref()), ipc.Hint_SOURCE_MARKUP, s.line)
			}
		}
	}
	ref, m := t.resource()
	if u := s.resolve(ref); u != nil {
		if m.GetDestination() == ipc.Destination_DESTINATION_IMAGE {
			s.sawImage = true
		} else if s.sawImage && m.GetRole() == ipc.Role_ROLE_NORMAL {
			m.Role = ipc.Role_ROLE_LATE
		}
		d.load(u, m)
	}
}

// waitsForParser reports whether a hint is for a later page, and so in no hurry.
func waitsForParser(link *ipc.Link) bool {
	return link.GetRel() == "prefetch" || link.GetRel() == "prerender"
}

func (s *scanner) resolve(ref string) *weburl.URL { return s.document.resolveAgainst(s.base, ref) }

// anchor reports each origin that the document links to. Most links are relative, or repeat one, and are not parsed.
func (s *scanner) anchor(href string) {
	authority := ""
	if before, after, absolute := strings.Cut(href, "//"); absolute {
		host, _, _ := strings.Cut(after, "/")
		authority = before + "//" + host
	}
	if s.linked[authority] {
		return
	}
	if u := s.resolve(href); u != nil && u.IsHTTP() {
		s.linked[authority] = true
		s.document.hint(nil, u, ipc.Hint_SOURCE_ANCHOR, s.line)
	}
}

// lineOf returns the line of the tag that a <link> element was made of, if the scanner saw one.
func (s *scanner) lineOf(t tag) (line uint32, scanned bool) {
	lines := s.links[t.signature()]
	if len(lines) == 0 {
		return 0, false
	}
	s.links[t.signature()] = lines[1:]
	return lines[0], true
}
