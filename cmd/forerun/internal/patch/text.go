// Package patch edits the files of a site as their author would: in their own encoding, line ends and style.
// An edit replaces a range of bytes, so all else stays as it is.
package patch

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf16"
)

// An Edit replaces a range of a [Text].
type Edit struct {
	Start, End int
	With       string

	// lead comes before With, but only once for all edits at one place.
	lead string
}

// A Text is the contents of a file.
//
// All encodings of the web but UTF-16 write markup in ASCII, so their bytes are edited as they are, and what is added is ASCII.
// UTF-16 is edited as UTF-8.
type Text struct {
	text    string
	wide    byteOrder // of UTF-16, or else nil
	lineEnd string
}

type byteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

// NewText returns one with a file's bytes.
func NewText(data []byte) *Text {
	t := &Text{text: string(data), lineEnd: "\n"}
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		t.wide = binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		t.wide = binary.BigEndian
	}
	if t.wide != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = t.wide.Uint16(data[2*i:])
		}
		t.text = string(utf16.Decode(units))
	}
	if !bytes.Equal(t.encode(t.text), data) { // it is malformed, and would not come back as it was
		t.text, t.wide = string(data), nil
	}
	if i := strings.IndexAny(t.text, "\r\n"); i >= 0 {
		t.lineEnd = t.text[i:t.afterLineEnd(i)]
	}
	return t
}

func (t *Text) encode(text string) (data []byte) {
	if t.wide == nil {
		return []byte(text)
	}
	for _, unit := range utf16.Encode([]rune(text)) {
		data = t.wide.AppendUint16(data, unit)
	}
	return data
}

// Apply returns the file's bytes after some edits. Those at one place keep their order. Of two that overlap, the later is left out.
func (t *Text) Apply(edits ...Edit) []byte { return t.encode(splice(t.text, 0, edits)) }

// splice takes a text that begins at the given offset.
func splice(text string, offset int, edits []Edit) string {
	edits = slices.Clone(edits)
	slices.SortStableFunc(edits, func(a, b Edit) int { return cmp.Or(a.Start-b.Start, a.End-b.End) })
	var out strings.Builder
	done := 0
	for i, e := range edits {
		if e.Start-offset < done {
			continue
		}
		out.WriteString(text[done : e.Start-offset])
		if i == 0 || edits[i-1].Start != e.Start || edits[i-1].lead != e.lead {
			out.WriteString(e.lead)
		}
		out.WriteString(e.With)
		done = e.End - offset
	}
	return out.String() + text[done:]
}

// Line returns the number of the line that an offset is on.
func (t *Text) Line(offset int) int { return 1 + countLines(t.text[:offset]) }

func countLines(text string) int {
	return strings.Count(text, "\n") + strings.Count(text, "\r") - strings.Count(text, "\r\n")
}

// afterLineEnd takes the offset of a CR or an LF.
func (t *Text) afterLineEnd(offset int) int {
	if strings.HasPrefix(t.text[offset:], "\r\n") {
		return offset + 2
	}
	return offset + 1
}

// lineStart returns the offset at which the line of another begins.
func (t *Text) lineStart(offset int) int { return strings.LastIndexAny(t.text[:offset], "\r\n") + 1 }

// indent returns that of the line that an offset is on.
func (t *Text) indent(offset int) string {
	line := t.text[t.lineStart(offset):offset]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

// nextLine returns where the next line begins, if only spaces lie between an offset and that.
func (t *Text) nextLine(offset int) (start int, ok bool) {
	rest := strings.TrimLeft(t.text[offset:], " \t")
	if rest == "" || rest[0] != '\r' && rest[0] != '\n' {
		return 0, false
	}
	return t.afterLineEnd(len(t.text) - len(rest)), true
}

// remove takes out a range, with its line if it has that to itself.
func (t *Text) remove(start, end int) Edit {
	next, endsLine := t.nextLine(end)
	if first := t.lineStart(start); endsLine && first+len(t.indent(start)) == start {
		return Edit{Start: first, End: next}
	}
	return Edit{Start: start, End: end}
}

// insertAfter puts pieces after a range: on lines of their own with its indent if it ends its line, and else right after it.
func (t *Text) insertAfter(start, end int, pieces ...string) Edit {
	next, endsLine := t.nextLine(end)
	if !endsLine {
		return Edit{Start: end, End: end, With: strings.Join(pieces, "")}
	}
	e := Edit{Start: next, End: next}
	for _, piece := range pieces {
		e.With += t.indent(start) + piece + t.lineEnd
	}
	return e
}
