package fonts

import "sort"

// A glyphMap is one subtable of cmap.
type glyphMap struct{ table }

// The formats that have the characters of Unicode.
const segmented, grouped = 4, 12

func chooseGlyphMap(cmap table) (best glyphMap) {
	for i := range cmap.u16(2) {
		const macintosh = 1
		subtable := cmap.slice(cmap.u32(8+8*i), len(cmap))
		format := subtable.u16(0)
		if cmap.u16(4+8*i) != macintosh && (format == segmented || format == grouped) && format > best.u16(0) {
			best = glyphMap{subtable}
		}
	}
	return best
}

// find returns 0 if there is no glyph.
func (g glyphMap) find(character int) int {
	if g.u16(0) == grouped {
		return g.findInGroups(character)
	}
	return g.findInSegments(character)
}

func (g glyphMap) findInGroups(character int) int {
	const first, size = 16, 12
	count := g.u32(12)
	i := sort.Search(count, func(i int) bool { return g.u32(first+size*i+4) >= character })
	if start := g.u32(first + size*i); i < count && start <= character {
		return g.u32(first+size*i+8) + character - start
	}
	return 0
}

func (g glyphMap) findInSegments(character int) int {
	const ends = 14
	length := g.u16(6) // of each of the four arrays
	starts := ends + length + 2
	deltas, offsets := starts+length, starts+2*length
	at := 2 * sort.Search(length/2, func(i int) bool { return g.u16(ends+2*i) >= character })
	start := g.u16(starts + at)
	if at >= length || start > character {
		return 0
	}
	glyph := character
	if offset := g.u16(offsets + at); offset != 0 {
		glyph = g.u16(offsets + at + offset + 2*(character-start))
		if glyph == 0 {
			return 0
		}
	}
	return (glyph + g.u16(deltas+at)) & 0xffff
}
