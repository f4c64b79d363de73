package parser

import (
	"bytes"
	"cmp"
	"io"
	"strconv"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// prominentImages is how many of the first large images Chromium puts ahead of the rest.
const prominentImages = 5

// A scanner reads a document's tags as they arrive, and never waits for a script as the parser must.
// What it asks for is a guess, which the parser later finds under way.
type scanner struct {
	*feed
	Parts
	written bool        // it reads what a script has written, and leaves hints and policies to the parser
	base    *weburl.URL // nil until a <base>
	line    uint32      // where the current token begins

	templates   int // that are open
	inPicture   bool
	sources     []dom.Tag
	inBody      bool
	images      int
	largeImages int

	lines   lineFinder
	linked  map[string]bool
	links   map[string][]ScannedLink // that the parser has not reached, by signature
	scripts []uint32                 // the lines where the text of each <script> begins, likewise
}

func newScanner(parts Parts) *scanner {
	s := &scanner{Parts: parts, line: 1, linked: map[string]bool{}, links: map[string][]ScannedLink{}}
	s.lines.lines = map[*html.Node]uint32{}
	s.feed = newFeed(s.run)
	return s
}

func (s *scanner) run(r io.Reader) {
	z := html.NewTokenizer(r)
	var previous atom.Atom // what the last token has opened, if anything
	for {
		kind := z.Next()
		lines := countLines(z.Raw()) // reading the token overwrites it
		var opened atom.Atom
		switch kind {
		case html.ErrorToken:
			return
		case html.StartTagToken, html.SelfClosingTagToken:
			opened = s.startTag(z)
			if opened == atom.Script && s.templates == 0 {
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
		previous = opened
	}
}

func countLines(text []byte) uint32 {
	return uint32(bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n")))
}

func (s *scanner) startTag(z *html.Tokenizer) atom.Atom {
	name, more := z.TagName()
	t := dom.Tag{Name: atom.Lookup(name)}
	place := tagLine{name: atom.String(name), line: s.line}
	nextAttribute := func() {
		var key, value []byte
		key, value, more = z.TagAttr()
		t.Attrs = append(t.Attrs, html.Attribute{Key: atom.String(key), Val: string(value)})
	}
	if more {
		nextAttribute()
		place.firstValue = t.Attrs[0].Val
	}
	if s.templates == 0 {
		s.lines.tags = append(s.lines.tags, place)
	}
	switch t.Name {
	case atom.Html, atom.Head, atom.Title, atom.Style:
	case atom.Template:
		s.templates++
	case atom.Noscript:
		if !s.Env.Scripting {
			z.NextIsNotRawText()
		}
	case atom.Picture:
		s.inPicture, s.sources = true, nil
	case atom.A, atom.Area, atom.Img, atom.Input, atom.Source, atom.Video:
		s.inBody = true
		fallthrough
	case atom.Base, atom.Link, atom.Meta, atom.Script:
		for more {
			nextAttribute()
		}
		if s.templates == 0 {
			s.scan(t)
		}
	default:
		s.inBody = s.inBody || s.templates == 0
	}
	return t.Name
}

func (s *scanner) endTag(name atom.Atom) {
	if name == atom.Template && s.templates > 0 {
		s.templates--
	} else if name == atom.Picture {
		s.inPicture, s.sources = false, nil
	}
}

func (s *scanner) scan(t dom.Tag) {
	switch t.Name {
	case atom.Base:
		if s.base == nil && t.Has("href") {
			s.base = s.Env.BaseFrom(t)
		}
	case atom.Meta:
		if !s.written {
			s.Env.SendPolicy(t, !s.inBody)
		}
		if t.Keyword("name") == "viewport" {
			s.Env.MeetViewport(t.Get("content"))
		}
	case atom.A, atom.Area:
		s.anchor(t.Get("href"), s.line)
	case atom.Link:
		s.link(t)
	case atom.Script:
		s.script(t)
	case atom.Source:
		if s.inPicture {
			s.sources = append(s.sources, t)
		}
	case atom.Img:
		s.image(t)
	case atom.Input:
		if t.Keyword("type") == "image" {
			s.load(loader.AttributeTarget(t, "src", ipc.Destination_DESTINATION_IMAGE))
		}
	case atom.Video:
		s.load(loader.PosterTarget(t))
	}
}

// script gets all that it can done before the parser comes to run a script.
func (s *scanner) script(t dom.Tag) {
	kind := t.ScriptKind()
	if !s.Env.Scripting || kind != dom.ClassicScript && kind != dom.ModuleScript {
		return
	}
	if !t.Has("src") || kind == dom.ModuleScript {
		s.Scripts.Expect()
	}
	if !t.Has("src") {
		return
	}
	target := loader.ScriptTarget(t)
	blocksRendering := !s.inBody && kind == dom.ClassicScript && target.Request.GetRole() == ipc.Role_ROLE_NORMAL
	if blocksRendering {
		target.Request.FetchPriority = ipc.FetchPriority_FETCH_PRIORITY_AUTO // which no attribute takes below high
	}
	r := s.load(target)
	if r == nil || kind != dom.ClassicScript {
		return
	}
	r.Then(func() {
		if r.OK() {
			s.Scripts.Compile(r, t)
		}
	})
}

// load returns nil for what is not on the network.
func (s *scanner) load(target loader.Target) *loader.Resource {
	u, m := s.resolve(target.Ref), target.Request
	if u == nil || !u.IsHTTP() {
		return nil
	}
	if m.GetDestination() == ipc.Destination_DESTINATION_IMAGE {
		s.images++
	} else if s.images > 0 && m.GetRole() == ipc.Role_ROLE_NORMAL && m.GetMode() == ipc.Mode_MODE_NO_CORS {
		m.Role = ipc.Role_ROLE_LATE
	}
	return s.Loader.Load(u, m)
}

func (s *scanner) image(t dom.Tag) {
	if s.Loader.IsLazy(t) {
		return
	}
	image := loader.ImageTarget(t, s.sources, s.Env.Page.Viewport, s.baseURL())
	if image.Ref != "" && !isSmall(t) && s.largeImages < prominentImages {
		s.largeImages++
		image.Request.Role = ipc.Role_ROLE_PROMINENT
	}
	s.load(image)
}

// isSmall reports whether an image's attributes say that it is no larger than an icon or a thumbnail.
func isSmall(t dom.Tag) bool {
	const limit = 100 * 100
	width, widthErr := strconv.Atoi(t.Get("width"))
	height, heightErr := strconv.Atoi(t.Get("height"))
	return widthErr == nil && heightErr == nil && width*height <= limit
}

func (s *scanner) link(t dom.Tag) {
	if !s.written {
		scanned := ScannedLink{Line: s.line}
		for _, link := range ipc.Links(t.Lookup) {
			if !LeftToParser(link) {
				fetch := s.Loader.Hint(&ipc.Hint{Link: link, Source: ipc.Hint_SOURCE_MARKUP, Line: s.line}, s.baseURL())
				scanned.Fetch = cmp.Or(fetch, scanned.Fetch)
			}
		}
		signature := t.LinkSignature()
		s.links[signature] = append(s.links[signature], scanned)
	}
	if sheet := loader.StylesheetTarget(t, s.Env.Page.Viewport); sheet.Request.GetRole() != ipc.Role_ROLE_DEFERRED {
		s.load(sheet)
	}
}

func (s *scanner) imports(text string) {
	for _, i := range css.Parse(text, nil, s.Env.Page.Viewport).Imports {
		s.load(loader.Target{Ref: i.Ref, Request: loader.ImportRequest(nil)})
	}
}

func (s *scanner) baseURL() *weburl.URL { return cmp.Or(s.base, s.Env.FallbackBaseURL()) }

func (s *scanner) resolve(ref string) *weburl.URL { return s.Env.ResolveAgainst(s.base, ref) }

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
		s.Env.SendHint(&ipc.Hint{Url: u.String(), Source: ipc.Hint_SOURCE_ANCHOR, Line: line})
	}
}
