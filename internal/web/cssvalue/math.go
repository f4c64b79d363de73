package cssvalue

import (
	"math"
	"slices"
)

// Evaluate returns the value of a number, or of calc() and its kin. unit says what one of a unit is worth,
// and is given "" for a plain number. What is invalid is NaN, which arithmetic passes on.
func (v Value) Evaluate(unit func(name string) float64) float64 {
	if n, name, ok := v.Number(); ok {
		return n * unit(name)
	}
	switch {
	case v.Is("infinity"):
		return math.Inf(1)
	case v.Is("pi"):
		return math.Pi
	case v.Kind != Function && v.Kind != Parens:
		return math.NaN()
	}
	parts := v.Args.Split()
	round := math.Round
	if strategy := roundings[parts[0].Keyword()]; strategy != nil && v.Text == "round" && len(parts) > 1 {
		round, parts = strategy, parts[1:]
	}
	args := make([]float64, len(parts))
	for i, part := range parts {
		args[i] = sum(part.Words(), unit)
	}
	if v.Text == "round" && len(args) == 2 {
		return round(args[0]/args[1]) * args[1]
	}
	return call(v.Text, args)
}

var roundings = map[string]func(float64) float64{"nearest": math.Round, "up": math.Ceil, "down": math.Floor, "to-zero": math.Trunc}

var unaryFunctions = map[string]func(float64) float64{"abs": math.Abs, "sqrt": math.Sqrt, "sin": math.Sin, "cos": math.Cos, "tan": math.Tan}

func call(name string, args []float64) float64 {
	switch {
	case (name == "calc" || name == "-webkit-calc" || name == "") && len(args) == 1:
		return args[0]
	case name == "min":
		return slices.Min(args)
	case name == "max":
		return slices.Max(args)
	case name == "clamp" && len(args) == 3:
		return max(args[0], min(args[1], args[2]))
	case name == "mod" && len(args) == 2:
		return args[0] - args[1]*math.Floor(args[0]/args[1])
	case name == "rem" && len(args) == 2:
		return math.Mod(args[0], args[1])
	case name == "pow" && len(args) == 2:
		return math.Pow(args[0], args[1])
	case unaryFunctions[name] != nil && len(args) == 1:
		return unaryFunctions[name](args[0])
	}
	return math.NaN()
}

func sum(words List, unit func(string) float64) float64 {
	if len(words)%2 == 0 {
		return math.NaN()
	}
	total, product := 0.0, words[0].Evaluate(unit)
	for i := 1; i < len(words); i += 2 {
		next := words[i+1].Evaluate(unit)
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
