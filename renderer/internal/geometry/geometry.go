// Package geometry has points, rectangles and affine maps, in CSS pixels.
package geometry

import "math"

// An Axis is one of the page's two.
type Axis int

// The axes. Y points down.
const (
	X Axis = iota
	Y
)

// Axes has both.
var Axes = [2]Axis{X, Y}

// A Side is one of a box's, in the order of CSS.
type Side int

// The sides.
const (
	Top Side = iota
	Right
	Bottom
	Left
)

// Other returns the axis across this one.
func (a Axis) Other() Axis { return 1 - a }

// Start returns the left or the top.
func (a Axis) Start() Side { return [2]Side{Left, Top}[a] }

// End returns the right or the bottom.
func (a Axis) End() Side { return [2]Side{Right, Bottom}[a] }

// A Vector is a point or a size, by axis.
type Vector [2]float64

// Plus returns the sum.
func (v Vector) Plus(w Vector) Vector { return Vector{v[X] + w[X], v[Y] + w[Y]} }

// Minus returns the difference.
func (v Vector) Minus(w Vector) Vector { return Vector{v[X] - w[X], v[Y] - w[Y]} }

// Area returns that of a size.
func (v Vector) Area() float64 { return v[X] * v[Y] }

// Edges are widths by side.
type Edges [4]float64

// Along returns the sum of the two on an axis.
func (e Edges) Along(a Axis) float64 { return e[a.Start()] + e[a.End()] }

// Plus returns the sums.
func (e Edges) Plus(f Edges) Edges { return Edges{e[0] + f[0], e[1] + f[1], e[2] + f[2], e[3] + f[3]} }

// A Rect is a rectangle whose sides follow the axes.
type Rect struct{ Origin, Size Vector }

// End returns where it ends on an axis.
func (r Rect) End(a Axis) float64 { return r.Origin[a] + r.Size[a] }

// Empty reports whether it has no area.
func (r Rect) Empty() bool { return r.Size[X] <= 0 || r.Size[Y] <= 0 }

// Moved returns it at another place.
func (r Rect) Moved(by Vector) Rect { return Rect{r.Origin.Plus(by), r.Size} }

// Inset returns it without some edges.
func (r Rect) Inset(e Edges) Rect {
	return Rect{r.Origin.Plus(Vector{e[Left], e[Top]}), Vector{max(r.Size[X]-e.Along(X), 0), max(r.Size[Y]-e.Along(Y), 0)}}
}

// Outset returns it with some edges around it.
func (r Rect) Outset(e Edges) Rect { return r.Inset(Edges{-e[0], -e[1], -e[2], -e[3]}) }

// Union returns the least rectangle around both.
func (r Rect) Union(s Rect) (u Rect) {
	for _, a := range Axes {
		u.Origin[a] = min(r.Origin[a], s.Origin[a])
		u.Size[a] = max(r.End(a), s.End(a)) - u.Origin[a]
	}
	return u
}

// Intersect returns what both cover. If they do not even touch, that has a negative size.
func (r Rect) Intersect(s Rect) (i Rect) {
	for _, a := range Axes {
		i.Origin[a] = max(r.Origin[a], s.Origin[a])
		i.Size[a] = min(r.End(a), s.End(a)) - i.Origin[a]
	}
	return i
}

// Exists reports whether the result of [Rect.Intersect] is a rectangle, a line or a point.
func (r Rect) Exists() bool { return r.Size[X] >= 0 && r.Size[Y] >= 0 }

// Area returns 0 for one that is empty.
func (r Rect) Area() float64 {
	if r.Empty() {
		return 0
	}
	return r.Size.Area()
}

// A Matrix is an affine map, with the six numbers of CSS's matrix().
type Matrix [6]float64

// Identity leaves all as it is.
var Identity = Matrix{1, 0, 0, 1, 0, 0}

// Translation returns the map that moves by v.
func Translation(v Vector) Matrix { return Matrix{1, 0, 0, 1, v[X], v[Y]} }

// Rotation returns the map that turns clockwise.
func Rotation(radians float64) Matrix {
	sin, cos := math.Sincos(radians)
	return Matrix{cos, sin, -sin, cos, 0, 0}
}

// Times returns the map that applies n and then m.
func (m Matrix) Times(n Matrix) Matrix {
	return Matrix{
		m[0]*n[0] + m[2]*n[1], m[1]*n[0] + m[3]*n[1],
		m[0]*n[2] + m[2]*n[3], m[1]*n[2] + m[3]*n[3],
		m[0]*n[4] + m[2]*n[5] + m[4], m[1]*n[4] + m[3]*n[5] + m[5],
	}
}

// Bounds returns the least rectangle around the image of r.
func (m Matrix) Bounds(r Rect) (bounds Rect) {
	for _, a := range Axes {
		across, down := m[a]*r.Size[X], m[2+a]*r.Size[Y]
		bounds.Origin[a] = m[a]*r.Origin[X] + m[2+a]*r.Origin[Y] + m[4+a] + min(across, 0) + min(down, 0)
		bounds.Size[a] = math.Abs(across) + math.Abs(down)
	}
	return bounds
}
