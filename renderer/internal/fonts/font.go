package fonts

import (
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

//go:generate go run ./generate /usr/share/fonts/truetype/dejavu generic.go

// A generic is the table for one generic family at one weight.
type generic struct {
	ascent, descent, xHeight float64
	advances                 [TableSize]uint16 // in thousandths, from the space on
}

// TableSize is how many characters a generic family's table has, from the space on.
const TableSize = 224

// A Face is a web font that has arrived. Covers says which characters it may draw.
type Face struct {
	*Metrics
	Covers func(rune) bool
}

// A Font is the faces that some text draws on, in their order, with a generic family behind them.
type Font struct {
	faces    []Face
	generic  *generic
	primary  Metrics // of the face that has the space
	advances [128]float64
}

// Generic returns the font without any face of its own.
func Generic(f style.Font) *Font { return New(f, nil) }

// New returns a font.
func New(f style.Font, faces []Face) *Font {
	g := genericFor(f)
	font := &Font{faces: faces, generic: g, primary: Metrics{Ascent: g.ascent, Descent: g.descent, XHeight: g.xHeight}}
	for _, face := range faces {
		if face.Covers(' ') {
			font.primary = *face.Metrics
			break
		}
	}
	for r := range font.advances {
		font.advances[r] = font.lookUp(rune(r))
	}
	return font
}

// genericFor passes over named families, as on a machine that has none of them.
func genericFor(f style.Font) *generic {
	const lightestBold = 600
	weight := 0
	if f.Weight >= lightestBold {
		weight = 1
	}
	for family := range strings.SplitSeq(f.Families, "\n") {
		switch family {
		case "serif":
			return &serif[weight]
		case "monospace":
			return &monospace[weight]
		case "sans-serif", "system-ui":
			return &sansSerif[weight]
		}
	}
	return &sansSerif[weight]
}

// Advance returns that of a character, as a part of the font's size.
func (f *Font) Advance(r rune) float64 {
	if uint(r) < uint(len(f.advances)) {
		return f.advances[r]
	}
	return f.lookUp(r)
}

func (f *Font) lookUp(r rune) float64 {
	if r < ' ' || unicode.In(r, unicode.Mn, unicode.Cf) {
		return 0
	}
	for _, face := range f.faces {
		if advance, ok := face.Advance(r); ok && face.Covers(r) {
			return advance
		}
	}
	like := 'n'
	switch kind := width.LookupRune(r).Kind(); {
	case r-' ' < TableSize:
		like = r
	case kind == width.EastAsianWide || kind == width.EastAsianFullwidth, r == '—', r == '…':
		return 1
	case r == '‘' || r == '’' || unicode.IsSpace(r):
		like = ' '
	case unicode.IsUpper(r):
		like = 'N'
	}
	return float64(f.generic.advances[like-' ']) / 1000
}

// Proportions returns the width of the zero and the height of the x, as parts of the font's size.
func (f *Font) Proportions() (ch, ex float64) { return f.Advance('0'), f.primary.XHeight }

// Lines returns how far text of a size reaches above and below its baseline, and the gap between normal lines.
// They are in whole pixels, as in Chromium.
func (f *Font) Lines(size float64) (ascent, descent, gap float64) {
	return math.Round(f.primary.Ascent * size), math.Round(f.primary.Descent * size), math.Round(f.primary.LineGap * size)
}
