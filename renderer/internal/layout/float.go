package layout

import (
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file places floats, and says what room they leave.

// tolerance is by how much something may be too wide and still fit. Chromium counts in 64ths of a pixel, and rounds down.
const tolerance = 1.0 / 32

// A float is a margin box in the coordinates of its block formatting context.
type float struct {
	rect
	side   style.Float
	number int // from 0
}

// floats are those of one block formatting context. The zero value has none.
type floats struct {
	active []float    // those that reach below the last one's top. Nothing later can lie beside the others
	count  int        // of all
	ends   [2]float64 // the lowest bottom on the left and on the right
}

// maxActiveFloats bounds those that are side by side. Past it the earliest are no longer avoided.
const maxActiveFloats = 256

func (f *floats) any() bool { return f.total() > 0 }

func (f *floats) total() int {
	if f == nil {
		return 0
	}
	return f.count
}

// end returns where the floats on some sides end. Without any that is infinitely far up.
func (f *floats) end(sides style.Float) float64 {
	end := -unbounded
	for i, side := range []style.Float{style.FloatLeft, style.FloatRight} {
		if sides&side != 0 && f.any() {
			end = max(end, f.ends[i])
		}
	}
	return end
}

func (f *floats) add(r rect, side style.Float) {
	if f.count == 0 {
		f.ends = [2]float64{-unbounded, -unbounded}
	}
	f.active = slices.DeleteFunc(f.active, func(earlier float) bool { return earlier.End(y) <= r.Origin[y] })
	next := float{r, side, f.count}
	f.active = append(f.active[max(len(f.active)-maxActiveFloats+1, 0):], next)
	f.count++
	f.noteEnd(next)
}

func (f *floats) noteEnd(of float) {
	end := &f.ends[of.side/style.FloatRight]
	*end = max(*end, of.End(y))
}

// move is for the floats from a number on, whose container has turned out to lie elsewhere.
func (f *floats) move(from int, down float64) {
	if down == 0 || from == f.count {
		return
	}
	f.ends = [2]float64{-unbounded, -unbounded}
	for i := range f.active {
		if f.active[i].number >= from {
			f.active[i].Origin[y] += down
		}
		f.noteEnd(f.active[i])
	}
}

// A flow is a box's place in a block formatting context. Its methods take and return the box's own coordinates.
type flow struct {
	floats *floats
	origin vector // of its border box
}

func (f flow) at(child vector) flow { return flow{f.floats, f.origin.Plus(child)} }

// hasFloats reports whether any reaches below the origin.
func (f flow) hasFloats() bool { return f.floats.end(style.FloatLeft|style.FloatRight) > f.origin[y] }

// isClearOfFloats reports whether a box with this result is as it would be without any.
func (f flow) isClearOfFloats(r result) bool { return !f.hasFloats() && (!r.rises || !f.floats.any()) }

// band returns what the floats leave of the room between two sides, over a height. next is where that could first get wider.
func (f flow) band(room span, at, height float64) (band span, next float64) {
	band, next = room, unbounded
	if !f.at(vector{0, at}).hasFloats() {
		return band, next
	}
	for _, each := range f.floats.active {
		r := each.Moved(vector{}.Minus(f.origin))
		if r.End(y) <= at || r.Origin[y] >= at+max(height, tolerance) || r.Size[y] <= 0 {
			continue
		}
		if each.side == style.FloatLeft {
			band.least = max(band.least, r.End(x))
		} else {
			band.most = min(band.most, r.Origin[x])
		}
		next = min(next, r.End(y))
	}
	return band, next
}

// addFloat places one that has its size, at the given height or lower.
func (f flow) addFloat(z *sizer, in interior, at float64) {
	size := z.Size.Plus(vector{z.margin.Along(x), z.margin.Along(y)})
	at = max(at, f.floats.end(z.Style.Clear)-f.origin[y])
	if f.floats.any() {
		at = max(at, f.floats.active[len(f.floats.active)-1].Origin[y]-f.origin[y])
	}
	whole := span{in.origin[x], in.origin[x] + in.size[x]}
	band, next := f.band(whole, at, size[y])
	for band != whole && size[x] > band.most-band.least+tolerance {
		at = next
		band, next = f.band(whole, at, size[y])
	}
	origin := vector{band.least, at}
	if z.Style.Float == style.FloatRight {
		origin[x] = band.most - size[x]
	}
	z.place(origin)
	f.floats.add(rect{Origin: f.origin.Plus(origin), Size: size}, z.Style.Float)
}
