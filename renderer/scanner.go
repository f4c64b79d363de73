package renderer

import (
	"bytes"
	"cmp"
	"io"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
)

// prominentImages is how many of the first large images Chromium puts ahead of the rest.
const prominentImages = 5

// A scanner reads a document's tags as they arrive, and never waits for a script as the parser must.
// What it asks for is a guess, which the parser later finds under way.
type scanner struct {
	*feed
	document *document
	written  bool        // it reads what a script has written, and leaves hints and policies to the parser
	base     *weburl.URL // nil until a <base>
	line     uint32      // where the current token begins

	templates   int // that are open
	inPicture   bool
	sources     []tag
	inBody      bool
	images      int
	largeImages int

	linked  map[string]bool
	links   map[string][]scannedLink // that the parser has not reached, by signature
	scripts []uint32                 // the lines where the text of each <script> begins, likewise
}

type scannedLink struct {
	line  uint32
	fetch *resource // of a preload, or nil
}

func newScanner(d *document) *scanner {
	s := &scanner{document: d, line: 1, linked: map[string]bool{}, links: map[string][]scannedLink{}}
	s.feed = newFeed(s.run)
	return s
}

func (s *scanner) run(r io.Reader) {
	z := html.NewTokenizer(r)
	for opened := atom.Atom(0); ; {
		kind := z.Next()
		lines := countLines(z.Raw()) // reading the token overwrites it
		previous := opened
		switch opened = 0; kind {
		case html.ErrorToken:
			return
		case html.StartTagToken, html.SelfClosingTagToken:
			if opened = s.startTag(z); opened == atom.Script && s.templates == 0 {
				s.scripts = append(s.scripts, s.line+lines)
			}
		case html.EndTagToken:
			name, _ := z.TagName()
			s.endTag(atom.Lookup(name))
		case html.TextToken:
			if previous == atom.Style && s.templates == 0 && bytes.Contains(z.Raw(), []byte("@import")) {
				s.imports(string(z.Raw()))
			}
		}
		s.line += lines
	}
}

func countLines(text []byte) uint32 {
	return uint32(bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n")))
}

func (s *scanner) startTag(z *html.Tokenizer) atom.Atom {
	name, more := z.TagName()
	t := tag{name: atom.Lookup(name)}
	switch t.name {
	case atom.Html, atom.Head, atom.Title, atom.Style:
	case atom.Template:
		s.templates++
	case atom.Noscript:
		if !s.document.scripting {
			z.NextIsNotRawText()
		}
	case atom.Picture:
		s.inPicture, s.sources = true, nil
	case atom.A, atom.Area, atom.Img, atom.Input, atom.Source, atom.Video:
		s.inBody = true
		fallthrough
	case atom.Base, atom.Link, atom.Meta, atom.Script:
		for more {
			var key, value []byte
			key, value, more = z.TagAttr()
			t.attrs = append(t.attrs, html.Attribute{Key: atom.String(key), Val: string(value)})
		}
		if s.templates == 0 {
			s.scan(t)
		}
	default:
		s.inBody = s.inBody || s.templates == 0
	}
	return t.name
}

func (s *scanner) endTag(name atom.Atom) {
	if name == atom.Template && s.templates > 0 {
		s.templates--
	} else if name == atom.Picture {
		s.inPicture, s.sources = false, nil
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
		if !s.written {
			d.sendPolicy(t, !s.inBody)
		}
	case atom.A, atom.Area:
		s.anchor(t.get("href"), s.line)
	case atom.Link:
		s.link(t)
	case atom.Script:
		if d.scripting && t.scriptKind() != dataBlock && t.scriptKind() != speculationRules {
			s.script(t)
		}
	case atom.Source:
		if s.inPicture {
			s.sources = append(s.sources, t)
		}
	case atom.Img:
		s.image(t)
	case atom.Input:
		if t.keyword("type") == "image" {
			s.load(target{t.get("src"), t.request(ipc.Destination_DESTINATION_IMAGE)})
		}
	case atom.Video:
		s.load(target{t.get("poster"), posterRequest()})
	}
}

// script gets all that it can done before the parser comes to run a script.
func (s *scanner) script(t tag) {
	if t.scriptKind() == importMap {
		return
	} else if !t.has("src") || t.scriptKind() == moduleScript {
		s.document.expectScript()
	}
	if !t.has("src") {
		return
	}
	want := t.script()
	if blocksRendering := !s.inBody && t.scriptKind() == classicScript && want.request.GetRole() == ipc.Role_ROLE_NORMAL; blocksRendering {
		want.request.FetchPriority = ipc.FetchPriority_FETCH_PRIORITY_AUTO // which no attribute takes below high
	}
	if r := s.load(want); r != nil && t.scriptKind() == classicScript {
		r.then(func() {
			if r.ok() {
				s.document.classicOf(r, t)
			}
		})
	}
}

// load returns nil for what is not on the network.
func (s *scanner) load(t target) *resource {
	if u := s.resolve(t.ref); u != nil && u.IsHTTP() {
		if t.request.GetDestination() == ipc.Destination_DESTINATION_IMAGE {
			s.images++
		} else if s.images > 0 && t.request.GetRole() == ipc.Role_ROLE_NORMAL && t.request.GetMode() == ipc.Mode_MODE_NO_CORS {
			t.request.Role = ipc.Role_ROLE_LATE
		}
		return s.document.load(u, t.request)
	}
	return nil
}

func (s *scanner) image(t tag) {
	d := s.document
	if d.isLazy(t) {
		return
	}
	image := t.image(d.page.viewport, s.sources, d.baseOr(s.base))
	if image.ref != "" && !t.small() && s.largeImages < prominentImages {
		s.largeImages++
		image.request.Role = ipc.Role_ROLE_PROMINENT
	}
	s.load(image)
}

func (s *scanner) link(t tag) {
	d, scanned := s.document, scannedLink{line: s.line}
	if !s.written {
		for _, link := range ipc.Links(t.lookup) {
			if !waitsForParser(link) {
				scanned.fetch = cmp.Or(d.hint(link, d.baseOr(s.base), ipc.Hint_SOURCE_MARKUP, s.line), scanned.fetch)
			}
		}
		s.links[t.signature()] = append(s.links[t.signature()], scanned)
	}
	if sheet := t.stylesheet(d.page.viewport); sheet.request.GetRole() != ipc.Role_ROLE_DEFERRED {
		s.load(sheet)
	}
}

func (s *scanner) imports(text string) {
	for _, i := range css.Parse(text, nil, s.document.page.viewport).Imports {
		s.load(target{i.Ref, importRequest(nil)})
	}
}

// waitsForParser reports whether a hint is for a later page, and so in no hurry.
func waitsForParser(link *ipc.Link) bool {
	return link.GetRel() == "prefetch" || link.GetRel() == "prerender"
}

func (s *scanner) resolve(ref string) *weburl.URL { return s.document.resolveAgainst(s.base, ref) }

// anchor reports each origin that the document links to. Most links are relative, or repeat one, and are not parsed.
func (s *scanner) anchor(href string, line uint32) {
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
		m := &ipc.Hint{Document: s.document.id, Url: u.String(), Source: ipc.Hint_SOURCE_ANCHOR, Line: line}
		s.document.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Hint{Hint: m}})
	}
}

// takeLink returns what the scanner did for the tag that a <link> element was made of, if it saw one.
func (s *scanner) takeLink(t tag) (scannedLink, bool) {
	scanned := s.links[t.signature()]
	if len(scanned) == 0 {
		return scannedLink{}, false
	}
	s.links[t.signature()] = scanned[1:]
	return scanned[0], true
}

// takeScript returns the line of the next script, or 1 if that is not known.
func (s *scanner) takeScript() uint32 {
	if len(s.scripts) == 0 {
		return 1
	}
	line := s.scripts[0]
	s.scripts = s.scripts[1:]
	return line
}
