// Package media answers what depends on the screen: media queries, lengths, and the choice among responsive images.
package media

import (
	"cmp"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
)

// A Viewport is the window that a page is shown in.
type Viewport struct {
	Width, Height float64 // in CSS pixels
	Scale         float64 // device pixels to one of those
	Touch         bool
	NoScripts     bool
}

// Matches evaluates a media attribute. An empty one matches.
func (v Viewport) Matches(text string) bool {
	return strings.TrimSpace(text) == "" || v.MatchesList(cssvalue.Parse(text))
}

// MatchesList evaluates a list of media queries.
func (v Viewport) MatchesList(list cssvalue.List) bool {
	return len(list.Trim()) == 0 || slices.ContainsFunc(list.Split(), func(query cssvalue.List) bool { return v.query(query.Words()) == cssvalue.True })
}

func (v Viewport) query(words cssvalue.List) cssvalue.Truth {
	if len(words) == 0 || words[0].Kind != cssvalue.Ident || words[0].Is("not") && len(words) > 1 && words[1].Kind != cssvalue.Ident {
		return words.Condition(v.feature)
	}
	negated := words[0].Is("not")
	if len(words) > 1 && (negated || words[0].Is("only")) {
		words = words[1:]
	}
	truth := cssvalue.TruthOf(words[0].Is("all") || words[0].Is("screen"))
	if len(words) > 1 && !words[1].Is("and") {
		return cssvalue.Unknown
	} else if len(words) > 1 {
		truth = min(truth, words[2:].Condition(v.feature))
	}
	if negated {
		return cssvalue.True - truth
	}
	return truth
}

// keyword returns the value of a feature that has names for values, or "".
func (v Viewport) keyword(name string) string {
	either := func(which bool, yes, no string) string { return map[bool]string{true: yes, false: no}[which] }
	switch name {
	case "orientation":
		return either(v.Width > v.Height, "landscape", "portrait")
	case "hover", "any-hover":
		return either(v.Touch, "none", "hover")
	case "pointer", "any-pointer":
		return either(v.Touch, "coarse", "fine")
	case "scripting":
		return either(v.NoScripts, "none", "enabled")
	}
	return fixedFeatures[name]
}

var fixedFeatures = map[string]string{
	"prefers-color-scheme": "light", "prefers-reduced-motion": "no-preference", "prefers-contrast": "no-preference",
	"prefers-reduced-transparency": "no-preference", "forced-colors": "none", "display-mode": "browser", "color-gamut": "srgb",
	"dynamic-range": "standard", "update": "fast", "overflow-block": "scroll", "overflow-inline": "scroll",
}

// number returns the value of a feature that has a range, and how to read what it is compared with.
func (v Viewport) number(name string) (value float64, read func(cssvalue.List) (float64, bool)) {
	length := func(l cssvalue.List) (float64, bool) { return v.Length(l, 0) }
	switch name {
	case "width", "device-width", "inline-size":
		return v.Width, length
	case "height", "device-height", "block-size":
		return v.Height, length
	case "aspect-ratio", "device-aspect-ratio":
		return v.Width / v.Height, ratio
	case "resolution":
		return v.Scale, Resolution
	case "-webkit-device-pixel-ratio":
		return v.Scale, ratio
	case "color":
		return 8, ratio
	case "-webkit-transform-3d":
		return 1, ratio
	case "monochrome", "color-index", "grid":
		return 0, ratio
	}
	return 0, nil
}

func ratio(words cssvalue.List) (float64, bool) {
	if len(words) == 3 && words[1].Is("/") {
		a, okA := ratio(words[:1])
		b, okB := ratio(words[2:])
		return a / b, okA && okB
	} else if len(words) != 1 {
		return 0, false
	}
	n, unit, ok := words[0].Number()
	return n, ok && unit == ""
}

// Resolution reads a density, in device pixels to a CSS pixel.
func Resolution(words cssvalue.List) (float64, bool) {
	if len(words) != 1 {
		return 0, false
	}
	n, unit, _ := words[0].Number()
	factor, ok := map[string]float64{"x": 1, "dppx": 1, "dpi": 1.0 / 96, "dpcm": 2.54 / 96}[unit]
	return n * factor, ok
}

func (v Viewport) feature(test cssvalue.Value) cssvalue.Truth {
	words := test.Args.Words()
	if test.Kind != cssvalue.Parens || len(words) == 0 {
		return cssvalue.Unknown
	}
	name := words[0].Keyword()
	keyword := v.keyword(name)
	switch value, read := v.number(name); {
	case len(words) == 1 && keyword != "":
		return cssvalue.TruthOf(keyword != "none" && keyword != "no-preference")
	case len(words) == 1 && read != nil:
		return cssvalue.TruthOf(value != 0)
	case len(words) < 3:
		return cssvalue.Unknown
	case words[1].Kind != cssvalue.Colon:
		return v.inRange(words)
	case keyword != "":
		return cssvalue.TruthOf(words[2:].Keyword() == keyword)
	}
	operator := "="
	for prefix, op := range map[string]string{"min-": ">=", "max-": "<="} {
		if strings.HasPrefix(strings.TrimPrefix(name, "-webkit-"), prefix) {
			name, operator = strings.Replace(name, prefix, "", 1), op
		}
	}
	return v.compare(name, operator, words[2:])
}

// inRange reads the forms "width >= 600px" and "400px < width <= 700px".
func (v Viewport) inRange(words cssvalue.List) cssvalue.Truth {
	at := slices.IndexFunc(words, func(w cssvalue.Value) bool { return w.Kind == cssvalue.Ident })
	if at < 0 {
		return cssvalue.Unknown
	}
	isOperator := func(w cssvalue.Value) bool { return w.Is("<") || w.Is(">") || w.Is("=") }
	name := words[at].Keyword()
	before := words[:at]
	after := words[at+1:]
	truth := cssvalue.True
	if len(before) > 0 {
		end := cmp.Or(max(slices.IndexFunc(before, isOperator), 0), len(before))
		truth = v.compare(name, strings.NewReplacer("<", ">", ">", "<").Replace(before[end:].String()), before[:end])
	}
	if len(after) > 0 {
		start := max(slices.IndexFunc(after, func(w cssvalue.Value) bool { return !isOperator(w) }), 0)
		truth = min(truth, v.compare(name, after[:start].String(), after[start:]))
	}
	return truth
}

func (v Viewport) compare(name, operator string, operand cssvalue.List) cssvalue.Truth {
	have, read := v.number(name)
	if read == nil {
		return cssvalue.Unknown
	}
	want, valid := read(operand)
	result, known := map[string]bool{"=": have == want, "<": have < want, "<=": have <= want, ">": have > want, ">=": have >= want}[operator]
	if !valid || !known {
		return cssvalue.Unknown
	}
	return cssvalue.TruthOf(result)
}
