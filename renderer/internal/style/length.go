package style

import (
	"math"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
)

// MaxLength is as far as Chromium's layout counts.
const MaxLength = 1 << 25

// A Length is a size, a margin or the like. The zero value is auto, and also stands for none and normal.
type Length struct {
	Kind    LengthKind
	Pixels  float64 // or the number of fr
	percent float64
	math    *percentMath // takes the place of both
}

// A LengthKind is a keyword, or says that there is a number.
type LengthKind uint8

// The kinds.
const (
	Auto       LengthKind = iota
	Pixels                // it is known without layout
	Percentage            // some part of it is one
	MinContent
	MaxContent
	FitContent
	Stretch
	Fraction
)

// A percentMath is a min() or the like, whose result does not grow evenly with what its percentages refer to.
type percentMath struct {
	value cssvalue.Value
	units units
}

// Px returns a length of so many pixels.
func Px(pixels float64) Length { return Length{Kind: Pixels, Pixels: pixels} }

func percent(n float64) Length { return Length{Kind: Percentage, percent: n} }

// Of returns the pixels when percentages refer to whole. It is 0 for a keyword.
func (l Length) Of(whole float64) float64 {
	if l.math != nil {
		return bounded(l.math.units.evaluate(l.math.value, whole))
	}
	return l.Pixels + bounded(l.percent*whole/100)
}

// Percent returns how much of it is a percentage.
func (l Length) Percent() float64 { return l.percent }

// IsAuto reports whether it is auto, none or normal.
func (l Length) IsAuto() bool { return l.Kind == Auto }

func bounded(n float64) float64 {
	if math.IsNaN(n) {
		return 0
	}
	return min(max(n, -MaxLength), MaxLength)
}

// units says what the relative ones are worth.
type units struct {
	em, rem, lh         float64
	viewport, container geometry.Vector

	font        Font
	proportions func(Font) (ch, ex float64)
}

var absoluteUnits = map[string]float64{"": 1, "px": 1, "pt": 96.0 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6}

func (u *units) pixelsPer(unit string) float64 {
	switch unit {
	case "em", "ic":
		return u.em
	case "rem":
		return u.rem
	case "ch":
		ch, _ := u.proportions(u.font)
		return ch * u.em
	case "ex":
		_, ex := u.proportions(u.font)
		return ex * u.em
	case "lh":
		return u.lh
	}
	if pixels, ok := absoluteUnits[unit]; ok {
		return pixels
	}
	if dimension, ok := strings.CutPrefix(unit, "cq"); ok {
		return hundredthOf(u.container, dimension)
	}
	if dimension, ok := strings.CutPrefix(strings.TrimLeft(unit, "dsl"), "v"); ok {
		return hundredthOf(u.viewport, dimension)
	}
	return math.NaN()
}

func hundredthOf(size geometry.Vector, dimension string) float64 {
	switch dimension {
	case "w", "i":
		return size[geometry.X] / 100
	case "h", "b":
		return size[geometry.Y] / 100
	case "min":
		return slices.Min(size[:]) / 100
	case "max":
		return slices.Max(size[:]) / 100
	}
	return math.NaN()
}

func (u *units) evaluate(v cssvalue.Value, whole float64) float64 {
	return v.Evaluate(func(unit string) float64 {
		if unit == "%" {
			return whole / 100
		}
		return u.pixelsPer(unit)
	})
}

// holds reports whether a value, or any within it, passes a test.
func holds(v cssvalue.Value, test func(cssvalue.Value) bool) bool {
	return test(v) || slices.ContainsFunc(v.Args, func(arg cssvalue.Value) bool { return holds(arg, test) })
}

func isPercentage(v cssvalue.Value) bool {
	return v.Kind == cssvalue.Number && strings.HasSuffix(v.Text, "%")
}

func hasUnit(v cssvalue.Value) bool {
	_, unit, _ := v.Number()
	return unit != ""
}

func isUneven(v cssvalue.Value) bool { return v.Kind == cssvalue.Function && v.Text != "calc" }

// length reads a length or a percentage.
func (c *computer) length(v cssvalue.Value) (Length, bool) {
	if v.Kind != cssvalue.Number && v.Kind != cssvalue.Function {
		return Length{}, false
	}
	v = withoutEnvironment(v)
	pixels := c.units.evaluate(v, 0)
	switch {
	case math.IsNaN(pixels), pixels != 0 && !holds(v, hasUnit) && !c.Quirks:
		return Length{}, false
	case !holds(v, isPercentage):
		return Px(bounded(pixels)), true
	case holds(v, isUneven):
		return Length{Kind: Percentage, math: &percentMath{v, c.units}}, true
	}
	return Length{Kind: Percentage, Pixels: bounded(pixels), percent: bounded(c.units.evaluate(v, 100) - pixels)}, true
}

// withoutEnvironment puts 0 for each env(), since the screen has no notch.
func withoutEnvironment(v cssvalue.Value) cssvalue.Value {
	isEnv := func(v cssvalue.Value) bool { return v.Kind == cssvalue.Function && v.Text == "env" }
	if isEnv(v) {
		return cssvalue.Value{Kind: cssvalue.Number, Text: "0px"}
	}
	if holds(v, isEnv) {
		v.Args = slices.Clone(v.Args)
		for i, arg := range v.Args {
			v.Args[i] = withoutEnvironment(arg)
		}
	}
	return v
}

// extent is length for what cannot be negative.
func (c *computer) extent(v cssvalue.Value) (Length, bool) {
	l, ok := c.length(v)
	if l.Kind == Pixels && l.Pixels < 0 {
		l.Pixels = 0
	}
	n, _, _ := v.Number()
	return l, ok && n >= 0
}

func isZero(v cssvalue.Value) bool {
	n, _, ok := v.Number()
	return ok && n == 0
}

func (c *computer) lengthOrAuto(v cssvalue.Value) (Length, bool) {
	if v.Is("auto") {
		return Length{}, true
	}
	return c.length(v)
}

var sizeKeywords = map[string]LengthKind{
	"auto": Auto, "none": Auto, "normal": Auto, "content": MaxContent,
	"min-content": MinContent, "max-content": MaxContent, "fit-content": FitContent, "stretch": Stretch,
	"-webkit-min-content": MinContent, "-webkit-max-content": MaxContent, "-webkit-fit-content": FitContent, "-webkit-fill-available": Stretch,
}

func (c *computer) size(v cssvalue.Value) (Length, bool) {
	if kind, ok := sizeKeywords[v.Keyword()]; ok {
		return Length{Kind: kind}, true
	}
	return c.extent(v)
}

// number reads one without a unit.
func (*computer) number(v cssvalue.Value) (float64, bool) {
	return scalar(v, map[string]float64{"": 1})
}

// factor reads a number or a percentage.
func (*computer) factor(v cssvalue.Value) (float64, bool) {
	return scalar(v, map[string]float64{"": 1, "%": 0.01})
}

func radians(v cssvalue.Value) (float64, bool) {
	return scalar(v, map[string]float64{"": 1, "rad": 1, "deg": math.Pi / 180, "grad": math.Pi / 200, "turn": 2 * math.Pi})
}

func scalar(v cssvalue.Value, worth map[string]float64) (float64, bool) {
	n := v.Evaluate(func(unit string) float64 {
		if value, ok := worth[unit]; ok {
			return value
		}
		return math.NaN()
	})
	return bounded(n), !math.IsNaN(n) && v.Kind != cssvalue.Ident
}
