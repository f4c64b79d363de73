package media

import (
	"math"
	"slices"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
)

const fontSize = 16

// Length returns in pixels the one length that list holds. Percentages are of whole, and invalid if that is 0.
func (v Viewport) Length(list cssvalue.List, whole float64) (float64, bool) {
	list = list.Trim()
	if len(list) != 1 {
		return 0, false
	}
	if n, unit, ok := list[0].Number(); ok && unit == "" && n != 0 {
		return 0, false
	}
	px := v.term(list[0], whole)
	return px, !math.IsNaN(px) && !math.IsInf(px, 0)
}

// term returns NaN for what is invalid, which arithmetic passes on.
func (v Viewport) term(value cssvalue.Value, whole float64) float64 {
	if n, unit, ok := value.Number(); ok {
		return n * v.unit(unit, whole)
	}
	var args []float64
	for _, arg := range value.Args.Split() {
		args = append(args, v.sum(arg.Words(), whole))
	}
	switch name := value.Text; {
	case value.Kind != cssvalue.Function && value.Kind != cssvalue.Parens:
	case (name == "calc" || name == "-webkit-calc" || name == "") && len(args) == 1:
		return args[0]
	case name == "min":
		return slices.Min(args)
	case name == "max":
		return slices.Max(args)
	case name == "clamp" && len(args) == 3:
		return max(args[0], min(args[1], args[2]))
	}
	return math.NaN()
}

func (v Viewport) sum(words cssvalue.List, whole float64) float64 {
	if len(words)%2 == 0 {
		return math.NaN()
	}
	total, product := 0.0, v.term(words[0], whole)
	for i := 1; i < len(words); i += 2 {
		next := v.term(words[i+1], whole)
		switch words[i].Text {
		case "+":
			total, product = total+product, next
		case "-":
			total, product = total+product, -next
		case "*":
			product *= next
		case "/":
			product /= next
		default:
			return math.NaN()
		}
	}
	return total + product
}

func (v Viewport) unit(name string, whole float64) float64 {
	switch name {
	case "", "px":
		return 1
	case "em", "rem":
		return fontSize
	case "ex", "ch":
		return fontSize / 2
	case "vw", "dvw", "svw", "lvw":
		return v.Width / 100
	case "vh", "dvh", "svh", "lvh":
		return v.Height / 100
	case "vmin":
		return min(v.Width, v.Height) / 100
	case "vmax":
		return max(v.Width, v.Height) / 100
	case "in":
		return 96
	case "cm":
		return 96 / 2.54
	case "mm":
		return 96 / 25.4
	case "pt":
		return 96.0 / 72
	case "%":
		if whole > 0 {
			return whole / 100
		}
	}
	return math.NaN()
}
