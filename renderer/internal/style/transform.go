package style

import (
	"math"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
)

// An Operation is one function of a transform, as it looks from the front. It is a matrix and then a move.
type Operation struct {
	matrix geometry.Matrix
	move   [2]Length
}

func resolve(l [2]Length, size geometry.Vector) geometry.Vector {
	return geometry.Vector{l[geometry.X].Of(size[geometry.X]), l[geometry.Y].Of(size[geometry.Y])}
}

// Product returns what some operations come to for a box of the given size.
func Product(operations []Operation, size geometry.Vector) geometry.Matrix {
	m := geometry.Identity
	for _, o := range operations {
		m = m.Times(geometry.Translation(resolve(o.move, size))).Times(o.matrix)
		for i := range m {
			m[i] = bounded(m[i])
		}
	}
	return m
}

// Matrix returns the whole transform of such a box, from its own top left corner.
func (s *Style) Matrix(size geometry.Vector) geometry.Matrix {
	origin := resolve(s.TransformOrigin, size)
	m := Product(slices.Concat(s.Translate, s.Rotate, s.Scale, s.Transform), size)
	return geometry.Translation(origin).Times(m).Times(geometry.Translation(geometry.Vector{}.Minus(origin)))
}

func parseTransform(c *computer, words cssvalue.List) (all []Operation, ok bool) {
	if words.Keyword() == "none" {
		return nil, true
	}
	for _, word := range words {
		args := slices.DeleteFunc(slices.Clone(word.Args.Words()), func(v cssvalue.Value) bool { return v.Kind == cssvalue.Comma })
		if word.Kind != cssvalue.Function || len(args) == 0 {
			return nil, false
		}
		o, ok := c.operation(word.Text, args)
		if !ok {
			return nil, false
		}
		all = append(all, o)
	}
	return all, true
}

// operationNamed is for a property that is one function's arguments.
func operationNamed(name string) parser[[]Operation] {
	return func(c *computer, words cssvalue.List) ([]Operation, bool) {
		if words.Keyword() == "none" {
			return nil, true
		}
		function := name
		if axis := words[0].Keyword(); name == "rotate" && len(words) == 2 {
			function, words = name+axis, words[1:]
		}
		o, ok := c.operation(function, words)
		return []Operation{o}, ok
	}
}

func (c *computer) operation(name string, args cssvalue.List) (o Operation, ok bool) {
	o.matrix = geometry.Identity
	if suffix, ok := strings.CutPrefix(name, "translate"); ok {
		return o.withMove(c, suffix, args)
	}
	read := radians
	if strings.HasPrefix(name, "scale") || strings.HasPrefix(name, "matrix") {
		read = c.factor
	}
	n := make([]float64, len(args))
	for i, arg := range args {
		if n[i], ok = read(arg); !ok && name != "perspective" {
			return o, false
		}
	}
	o.matrix, ok = matrixOf(name, n)
	return o, ok
}

func (o Operation) withMove(c *computer, suffix string, args cssvalue.List) (Operation, bool) {
	for i, arg := range args {
		l, ok := c.length(arg)
		if !ok {
			return o, false
		}
		if axis := i + max(strings.Index("xyz", suffix), 0); axis < len(o.move) {
			o.move[axis] = l
		}
	}
	return o, true
}

func matrixOf(name string, n []float64) (m geometry.Matrix, ok bool) {
	m = geometry.Identity
	switch second := n[min(1, len(n)-1)]; {
	case name == "matrix" && len(n) == 6:
		m = geometry.Matrix(n)
	case name == "matrix3d" && len(n) == 16:
		m = geometry.Matrix{n[0], n[1], n[4], n[5], n[12], n[13]}
	case name == "scale" || name == "scale3d":
		m[0], m[3] = n[0], second
	case name == "scalex":
		m[0] = n[0]
	case name == "scaley":
		m[3] = n[0]
	case name == "rotate" || name == "rotatez":
		m = geometry.Rotation(n[len(n)-1])
	case name == "rotate3d" && len(n) == 4 && n[2] != 0:
		m = geometry.Rotation(n[3])
	case name == "rotatex":
		m[3] = math.Cos(n[0])
	case name == "rotatey":
		m[0] = math.Cos(n[0])
	case name == "skew" && len(n) == 2:
		m[2], m[1] = math.Tan(n[0]), math.Tan(second)
	case name == "skew" || name == "skewx":
		m[2] = math.Tan(n[0])
	case name == "skewy":
		m[1] = math.Tan(n[0])
	default:
		return m, name == "perspective" || name == "scalez" || name == "rotate3d"
	}
	return m, true
}
