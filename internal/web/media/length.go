package media

import (
	"math"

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
	px := list[0].Evaluate(func(unit string) float64 { return v.unit(unit, whole) })
	return px, !math.IsNaN(px) && !math.IsInf(px, 0)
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
