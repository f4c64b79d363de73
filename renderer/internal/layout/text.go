package layout

import (
	"strings"
	"unicode"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file turns inline content into a list of items, and finds the places where a line may break between them.

// An item is a piece of a line.
type item struct {
	box   *Box
	width float64
	kind  itemKind

	// mayBreak says that a line may begin with it.
	mayBreak bool
}

type itemKind uint8

const (
	word       itemKind = iota
	space               // which goes if it ends a line
	keptSpace           // which may then hang over the end
	opening             // of an inline box, with its margin, border and padding
	closing             // likewise
	atomic              // a replaced box or an inline block
	floating            // which takes no room in the line itself
	positioned          // likewise
	forcedBreak
)

func (i item) isContent() bool { return i.kind == word || i.kind == keptSpace || i.kind == atomic }

// An itemizer collapses white space across the boxes of one inline formatting context.
type itemizer struct {
	items      []item
	afterSpace bool // or at the start of a line
	mayBreak   bool // before whatever comes next
	previous   rune
}

func (b *Box) lineItems() []item {
	if b.items == nil {
		z := itemizer{afterSpace: true, previous: ' '}
		z.addChildren(b)
		b.items = z.items
	}
	return b.items
}

func (z *itemizer) addChildren(parent *Box) {
	for _, b := range parent.Children {
		switch wraps := !parent.Style.NoWrap; {
		case b.Kind == Text:
			z.addText(b)
		case b.isOutOfFlow():
			z.items = append(z.items, item{box: b, kind: positioned})
		case b.isFloat():
			z.add(b, floating, 0)
		case b.Kind == Break:
			z.addBreak(b)
		case b.Kind == Inline:
			z.mayBreak = z.mayBreak || b.IsElement(atom.Wbr)
			z.add(b, opening, 0)
			z.addChildren(b)
			z.items = append(z.items, item{box: b, kind: closing})
		default:
			z.mayBreak = z.mayBreak || wraps && !z.endsInOpening()
			z.add(b, atomic, 0)
			z.afterSpace, z.mayBreak = false, wraps
		}
	}
}

// endsInOpening reports whether the last item opens a box. It then moves the chance to break before all such items.
func (z *itemizer) endsInOpening() bool {
	first := len(z.items)
	for first > 0 && z.items[first-1].kind == opening {
		first--
	}
	if first == len(z.items) {
		return false
	}
	z.items[first].mayBreak = true
	return true
}

func (z *itemizer) add(b *Box, kind itemKind, width float64) {
	z.items = append(z.items, item{b, width, kind, z.mayBreak})
	z.mayBreak = z.mayBreak && kind == floating
}

func (z *itemizer) addBreak(b *Box) {
	z.items = append(z.items, item{box: b, kind: forcedBreak})
	z.afterSpace, z.mayBreak, z.previous = true, false, ' '
}

func (z *itemizer) addText(b *Box) {
	s := b.Style
	inWord := false
	for _, r := range b.Node.Text {
		switch {
		case r == '\n' && s.Spaces != style.Collapse:
			z.addBreak(b)
			inWord = false
		case r < ' ' && strings.ContainsRune(whitespace, r) || r == ' ':
			z.addSpace(b, r)
			inWord = false
		default:
			if !s.NoWrap && breaksBetween(z.previous, r, s.WordBreak) && !z.endsInOpening() {
				z.mayBreak = true
			}
			if !inWord || z.mayBreak {
				z.add(b, word, 0)
			}
			z.items[len(z.items)-1].width += b.advance(transformed(r, z.previous, s.TextTransform))
			z.afterSpace, z.previous, inWord = false, r, true
		}
	}
}

func (z *itemizer) addSpace(b *Box, r rune) {
	const tabSize = 8
	width := b.advance(' ') + b.Style.WordSpacing
	switch {
	case b.Style.Spaces == style.Preserve && r == '\t':
		z.items = append(z.items, item{box: b, width: tabSize * width, kind: keptSpace})
	case b.Style.Spaces == style.Preserve:
		z.items = append(z.items, item{box: b, width: width, kind: keptSpace})
	case !z.afterSpace:
		z.items = append(z.items, item{box: b, width: width, kind: space})
	}
	z.afterSpace = b.Style.Spaces != style.Preserve
	z.mayBreak, z.previous = z.mayBreak || !b.Style.NoWrap, ' '
}

func (b *Box) advance(r rune) float64 {
	return b.Font.Advance(r)*b.Style.FontSize.Pixels + b.Style.LetterSpacing
}

func (b *Box) textWidth(text string) (width float64) {
	for _, r := range text {
		width += b.advance(r)
	}
	return width
}

func transformed(r, previous rune, how style.TextTransform) rune {
	switch {
	case how == style.Uppercase, how == style.Capitalize && previous == ' ':
		return unicode.ToUpper(r)
	case how == style.Lowercase:
		return unicode.ToLower(r)
	}
	return r
}

// The punctuation that no line begins with, and that none ends with.
const closers, openers = "、。，．：；！？）」』】〕〉》ー…・,.:;!?)]}%\"'’”", "（「『【〔〈《([{\"'‘“"

// breaksBetween has the commonest rules of Unicode's line breaking, for two characters with no space between them.
func breaksBetween(before, after rune, how style.Breaking) bool {
	const zeroWidthSpace, softHyphen = '\u200b', '\u00ad'
	switch {
	case before == ' ':
		return false // which has been seen to
	case before == zeroWidthSpace, before == softHyphen, before == '—', before == '–', after == '—':
		return true
	case before == '-' || before == '?':
		return unicode.IsLetter(after) || unicode.IsDigit(after)
	case how == style.BreakAll, how != style.KeepAll && (isIdeographic(before) || isIdeographic(after)):
		return !strings.ContainsRune(closers, after) && !strings.ContainsRune(openers, before)
	}
	return false
}

// isIdeographic is for the scripts that have no spaces, or can break without them.
func isIdeographic(r rune) bool {
	const first, lastPunctuation = 0x2e80, 0x303f
	return r >= first && (r <= lastPunctuation || r >= 0xff00 && r <= 0xff60 || unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul))
}
