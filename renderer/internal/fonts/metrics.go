// Package fonts has what layout needs of a font: the advances of its characters and the height of its lines.
// It reads those from font files, and has tables for the generic families. There is no kerning and no shaping.
package fonts

import (
	"cmp"
	"errors"
	"math"
)

// Metrics are those of one face. Lengths are parts of the font's size.
type Metrics struct {
	Ascent, Descent, LineGap float64
	XHeight                  float64

	unit     float64 // what one of the file's is worth
	glyphs   glyphMap
	advances table // the hmtx table, or what WOFF2 makes of that
	stride   int   // the bytes from one glyph's advance to the next
	count    int   // of those. Later glyphs have the last one
}

var errNoMetrics = errors.New("the font lacks its metrics or its characters")

// Read takes a file in the TrueType, OpenType, WOFF or WOFF2 format.
func Read(file []byte) (*Metrics, error) {
	tables, err := unpack(file)
	if err != nil {
		return nil, err
	}
	head, hhea, os2 := tables["head"], tables["hhea"], tables["OS/2"]
	m := &Metrics{glyphs: chooseGlyphMap(tables["cmap"]), advances: tables["hmtx"], stride: 4, count: hhea.u16(34)}
	if transformed := tables[transformedHmtx]; len(transformed) > 0 {
		m.advances, m.stride = transformed[1:], 2
	}
	if head.u16(18) == 0 || m.count == 0 || m.glyphs.table == nil {
		return nil, errNoMetrics
	}
	m.unit = 1 / float64(head.u16(18))
	lines := [3]int{hhea.i16(4), hhea.i16(6), hhea.i16(8)}
	const useTypoMetrics = 1 << 7
	if os2.u16(62)&useTypoMetrics != 0 || lines[0] == 0 && lines[1] == 0 {
		lines = [3]int{os2.i16(68), os2.i16(70), os2.i16(72)}
	}
	m.Ascent, m.Descent, m.LineGap = float64(lines[0])*m.unit, math.Abs(float64(lines[1]))*m.unit, float64(lines[2])*m.unit
	const usualXHeight = 0.547
	m.XHeight = cmp.Or(float64(os2.i16(86))*m.unit, usualXHeight)
	return m, nil
}

// Advance reports false for a character that the face does not have.
func (m *Metrics) Advance(r rune) (float64, bool) {
	glyph := m.glyphs.find(int(r))
	return float64(m.advances.u16(min(glyph, m.count-1)*m.stride)) * m.unit, glyph != 0
}

// A table reads as zeros past its end.
type table []byte

func (t table) u16(at int) int {
	if at < 0 || at+2 > len(t) {
		return 0
	}
	return int(t[at])<<8 | int(t[at+1])
}

func (t table) i16(at int) int { return int(int16(t.u16(at))) }

// u32 drops the highest bit, which nothing that we read has.
func (t table) u32(at int) int { return t.u16(at)&0x7fff<<16 | t.u16(at+2) }

func (t table) slice(at, length int) table {
	at = min(at, len(t))
	return t[at : at+min(length, len(t)-at)]
}
