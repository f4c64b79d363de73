package patch

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/css"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Sheet is a text, or a part of one, that is read as CSS.
type Sheet struct {
	*Text
	base *weburl.URL
	uses []use
}

// A use is a reference to a URL.
type use struct {
	url        string
	start, end int
	media      []string // of the rules around it
	face       *Face    // that it is a source of, if any
	imageSet   int      // where the image-set() begins that it is in, or 0
}

// A Face is an @font-face rule.
type Face struct {
	Family  string
	Display string // in lower case, or "" if it has none

	open                     int // after its brace
	displayStart, displayEnd int
}

// NewSheet takes the URL that the text is served at.
func NewSheet(text *Text, u *weburl.URL) *Sheet { return newSheet(text, 0, len(text.text), u) }

// A block is what a pair of braces holds.
type block struct {
	media string
	face  *Face
}

func newSheet(text *Text, start, end int, base *weburl.URL) *Sheet {
	s := &Sheet{Text: text, base: base}
	var blocks []block
	statement := -1 // where the current prelude or declaration has begun
	imageSet := 0
	lexer := css.NewLexer(parse.NewInputString(text.text[start:end]))
	for offset := start; ; {
		kind, token := lexer.Next()
		var said string
		if statement >= 0 {
			said = text.text[statement:offset]
		}
		switch kind {
		case css.ErrorToken:
			return s
		case css.WhitespaceToken, css.CommentToken:
		case css.LeftBraceToken:
			blocks, statement = append(blocks, blockAfter(said, offset+1)), -1
		case css.SemicolonToken, css.RightBraceToken:
			if len(blocks) > 0 && blocks[len(blocks)-1].face != nil {
				blocks[len(blocks)-1].face.declare(said, statement)
			}
			if kind == css.RightBraceToken && len(blocks) > 0 {
				blocks = blocks[:len(blocks)-1]
			}
			statement, imageSet = -1, 0
		default:
			if statement < 0 {
				statement = offset
			}
			if kind == css.FunctionToken && strings.HasSuffix(strings.ToLower(string(token)), "image-set(") {
				imageSet = offset
			}
			if kind == css.URLToken || kind == css.StringToken && (imageSet > 0 || isImport(said)) {
				s.addUse(use{start: offset, end: offset + len(token), imageSet: imageSet}, blocks)
			}
		}
		offset += len(token)
	}
}

func isImport(prelude string) bool {
	return strings.EqualFold(strings.Trim(prelude, "\ufeff \t\r\n"), "@import")
}

func blockAfter(prelude string, open int) block {
	prelude = strings.TrimSpace(strings.TrimPrefix(prelude, "\ufeff"))
	switch lower := strings.ToLower(prelude); {
	case strings.HasPrefix(lower, "@font-face"):
		return block{face: &Face{open: open}}
	case strings.HasPrefix(lower, "@media"):
		return block{media: strings.Join(strings.Fields(prelude[len("@media"):]), " ")}
	}
	return block{}
}

// declare takes one of the face's declarations, which begins at the given offset.
func (f *Face) declare(declaration string, offset int) {
	name, value, _ := strings.Cut(declaration, ":")
	trimmed := strings.TrimSpace(value)
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "font-family":
		f.Family = strings.Trim(trimmed, `"'`)
	case "font-display":
		f.Display = strings.ToLower(trimmed)
		f.displayStart = offset + len(name) + 1 + strings.Index(value, trimmed)
		f.displayEnd = f.displayStart + len(trimmed)
	}
}

func (s *Sheet) addUse(found use, blocks []block) {
	ref := s.text[found.start:found.end]
	if !strings.ContainsAny(ref[:1], `"'`) {
		_, ref, _ = strings.Cut(strings.TrimSuffix(ref, ")"), "(")
	}
	ref = strings.Trim(strings.TrimSpace(ref), `"'`)
	if strings.HasPrefix(ref, "data:") {
		return
	}
	u, err := s.base.Resolve(ref)
	if err != nil {
		return
	}
	found.url = u.Public()
	for _, b := range blocks {
		if b.media != "" {
			found.media = append(found.media, b.media)
		}
		found.face = b.face
	}
	s.uses = append(s.uses, found)
}

// Media returns the queries of the @media rules around the first reference to a URL.
func (s *Sheet) Media(url string) []string {
	i := slices.IndexFunc(s.uses, func(u use) bool { return u.url == url })
	if i < 0 {
		return nil
	}
	return s.uses[i].media
}

// A Candidate is an image of an image-set().
type Candidate struct{ URL, Density string }

var densityAfter = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*([\d.]+)(?:x|dppx)\s*[,)]`) })

// ImageSet returns the first image-set() that has a URL, if that chooses by density alone.
func (s *Sheet) ImageSet(url string) (candidates []Candidate) {
	i := slices.IndexFunc(s.uses, func(u use) bool { return u.url == url && u.imageSet > 0 })
	for _, u := range s.uses {
		if i < 0 || u.imageSet != s.uses[i].imageSet {
			continue
		}
		density := densityAfter().FindStringSubmatch(s.text[u.end:])
		if density == nil {
			return nil
		}
		candidates = append(candidates, Candidate{u.url, density[1] + "x"})
	}
	return candidates
}

// Faces returns those that have a URL among their sources.
func (s *Sheet) Faces(url string) (faces []*Face) {
	for _, u := range s.uses {
		if u.url == url && u.face != nil && !slices.Contains(faces, u.face) {
			faces = append(faces, u.face)
		}
	}
	return faces
}

// SetDisplay gives a face a value of font-display.
func (s *Sheet) SetDisplay(f *Face, value string) Edit {
	if f.Display != "" {
		return Edit{Start: f.displayStart, End: f.displayEnd, With: value}
	}
	rest := s.text[f.open:]
	space := rest[:len(rest)-len(strings.TrimLeft(rest, " \t\r\n"))]
	colon := ":"
	if _, firstValue, _ := strings.Cut(rest, ":"); strings.HasPrefix(firstValue, " ") {
		colon = ": "
	}
	return Edit{Start: f.open, End: f.open, With: space + "font-display" + colon + value + ";"}
}

// Retarget has the references to one URL name another.
func (s *Sheet) Retarget(from, to string) (edits []Edit) {
	for _, u := range s.uses {
		if u.url == from {
			edits = append(edits, Edit{Start: u.start, End: u.end, With: "url(" + strconv.QuoteToASCII(to) + ")"})
		}
	}
	return edits
}
