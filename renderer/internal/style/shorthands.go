package style

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
)

type shorthand struct {
	expand    expander
	longhands string // with spaces between them
}

// shorthands takes the sides at which a line starts and ends.
func shorthands(start, end string) map[string]shorthand {
	t := map[string]shorthand{
		"font":        {expandFont, "font-size line-height"},
		"white-space": {expandWhiteSpace, "white-space-collapse text-wrap"},
		"columns":     {inPairs, "column-count column-width"},
		"overflow":    {inPairs, "overflow-x overflow-y"},
		"container":   {expandContainer, "container-name container-type"},
		"background":  {byLayer(expandBackground), "background-position background-size background-repeat background-color"},

		"contain-intrinsic-size": {expandContainedSize, "contain-intrinsic-width contain-intrinsic-height"},

		"flex":          {expandFlex, "flex-grow flex-shrink flex-basis"},
		"flex-flow":     {expandFlexFlow, "flex-direction flex-wrap"},
		"gap":           {inPairs, "row-gap column-gap"},
		"place-content": {expandPlace, "align-content justify-content"},
		"place-items":   {expandPlace, "align-items justify-items"},
		"place-self":    {expandPlace, "align-self justify-self"},

		"grid-row":      {gridLines(2), "grid-row-start grid-row-end"},
		"grid-column":   {gridLines(2), "grid-column-start grid-column-end"},
		"grid-area":     {gridLines(4), "grid-row-start grid-column-start grid-row-end grid-column-end"},
		"grid-template": {expandGridTemplate, "grid-template-rows grid-template-columns grid-template-areas"},
		"grid":          {expandGrid, "grid-template-rows grid-template-columns grid-template-areas grid-auto-rows grid-auto-columns grid-auto-flow"},

		"transition": {byLayer(expandTransition), "transition-property transition-duration transition-delay"},
		"animation": {byLayer(expandAnimation), `animation-name animation-duration animation-delay
			animation-iteration-count animation-direction animation-fill-mode animation-play-state`},
	}
	on := func(form string, sides ...string) (names string) {
		for _, side := range sides {
			names += strings.ReplaceAll(form, "*", side) + " "
		}
		return names
	}
	const border = "border-*-width border-*-style"
	for name, form := range map[string]string{
		"inset*": "*", "margin*": "margin-*", "padding*": "padding-*", "border*-width": "border-*-width", "border*-style": "border-*-style",
	} {
		t[strings.Replace(name, "*", "", 1)] = shorthand{bySide, on(form, sideNames[:]...)}
		t[strings.Replace(name, "*", "-inline", 1)] = shorthand{inPairs, on(form, start, end)}
		t[strings.Replace(name, "*", "-block", 1)] = shorthand{inPairs, on(form, "top", "bottom")}
	}
	t["border"] = shorthand{borders(4), on(border, sideNames[:]...)}
	t["border-inline"] = shorthand{borders(2), on(border, start, end)}
	t["border-block"] = shorthand{borders(2), on(border, "top", "bottom")}
	for _, side := range sideNames {
		t["border-"+side] = shorthand{borders(1), on(border, side)}
	}
	return t
}

func keyword(name string) cssvalue.List { return cssvalue.List{{Kind: cssvalue.Ident, Text: name}} }
func numeral(text string) cssvalue.List { return cssvalue.List{{Kind: cssvalue.Number, Text: text}} }

func isIn[T any](keywords map[string]T, v cssvalue.Value) bool {
	_, ok := keywords[v.Keyword()]
	return ok
}

func bySide(_ *computer, words cssvalue.List) (sides []cssvalue.List) {
	if len(words) == 0 || len(words) > 4 {
		return nil
	}
	for _, i := range [...][4]int{{0, 0, 0, 0}, {0, 1, 0, 1}, {0, 1, 2, 1}, {0, 1, 2, 3}}[len(words)-1] {
		sides = append(sides, words[i:i+1])
	}
	return sides
}

func inPairs(_ *computer, words cssvalue.List) []cssvalue.List {
	if len(words) > 2 {
		return nil
	}
	return []cssvalue.List{words[:1], words[len(words)-1:]}
}

// borders gives the width and the style for so many sides.
func borders(sides int) expander {
	return func(c *computer, words cssvalue.List) []cssvalue.List {
		var width, style cssvalue.List
		for i, word := range words {
			if _, ok := c.borderWidth(word); ok {
				width = words[i : i+1]
			} else if isIn(borderStyles, word) {
				style = words[i : i+1]
			}
		}
		return slices.Repeat([]cssvalue.List{width, style}, sides)
	}
}

func expandFont(c *computer, words cssvalue.List) []cssvalue.List {
	size := slices.IndexFunc(words, func(v cssvalue.Value) bool {
		_, ok := c.fontSize(v)
		return ok && (v.Kind != cssvalue.Number || hasUnit(v) || isZero(v))
	})
	switch {
	case len(words) == 1 && words[0].Kind == cssvalue.Ident: // a system font
		return make([]cssvalue.List, 2)
	case size < 0 || size == len(words)-1:
		return nil
	case size+2 < len(words) && words[size+1].Is("/"):
		return []cssvalue.List{words[size : size+1], words[size+2 : size+3]}
	}
	return []cssvalue.List{words[size : size+1], nil}
}

var whiteSpaces = map[string][2]string{
	"normal": {"collapse", "wrap"}, "nowrap": {"collapse", "nowrap"}, "pre": {"preserve", "nowrap"},
	"pre-wrap": {"preserve", "wrap"}, "pre-line": {"preserve-breaks", "wrap"}, "break-spaces": {"preserve", "wrap"},
}

func expandWhiteSpace(_ *computer, words cssvalue.List) []cssvalue.List {
	if parts, ok := whiteSpaces[words.Keyword()]; ok {
		return []cssvalue.List{keyword(parts[0]), keyword(parts[1])}
	}
	return []cssvalue.List{words[:1], words[1:]}
}

func expandContainer(_ *computer, words cssvalue.List) []cssvalue.List {
	return append(bySlashes(words), nil)[:2]
}

func expandContainedSize(c *computer, words cssvalue.List) []cssvalue.List {
	sizes := slices.DeleteFunc(slices.Clone(words), func(v cssvalue.Value) bool { return v.Is("auto") })
	if len(sizes) == 0 {
		return nil
	}
	return inPairs(c, sizes)
}

func expandFlex(c *computer, words cssvalue.List) []cssvalue.List {
	if words.Keyword() == "none" {
		return []cssvalue.List{numeral("0"), numeral("0"), nil}
	}
	parts := []cssvalue.List{numeral("1"), numeral("1"), numeral("0%")}
	factors := 0
	for i, word := range words {
		if _, ok := c.number(word); ok && factors < 2 {
			parts[factors] = words[i : i+1]
			factors++
		} else {
			parts[2] = words[i : i+1]
		}
	}
	return parts
}

func expandFlexFlow(_ *computer, words cssvalue.List) []cssvalue.List {
	parts := make([]cssvalue.List, 2)
	for _, word := range words {
		if isIn(flexDirections, word) {
			parts[0] = append(parts[0], word)
		} else {
			parts[1] = append(parts[1], word)
		}
	}
	return parts
}

func expandPlace(_ *computer, words cssvalue.List) []cssvalue.List {
	end := 1
	if isAlignmentPrefix(words[0]) {
		end = 2
	}
	if end >= len(words) {
		return []cssvalue.List{words, words}
	}
	return []cssvalue.List{words[:end], words[end:]}
}

// byLayer is for a shorthand with commas, whose longhands are lists. expand must give each of them a value.
func byLayer(expand expander) expander {
	return func(c *computer, words cssvalue.List) (lists []cssvalue.List) {
		for _, layer := range words.Split() {
			parts := expand(c, layer)
			if lists == nil {
				lists = parts
				continue
			}
			for i, part := range parts {
				lists[i] = slices.Concat(lists[i], cssvalue.List{{Kind: cssvalue.Comma, Text: ","}}, part)
			}
		}
		return lists
	}
}

func expandBackground(c *computer, words cssvalue.List) []cssvalue.List {
	const position, size, repeat, color = 0, 1, 2, 3
	parts := make([]cssvalue.List, 4)
	lengths := position
	for _, word := range words {
		_, isLength := c.lengthOrAuto(word)
		switch {
		case word.Is("/"):
			lengths = size
		case isLength, isIn(positionKeywords, word), word.Is("cover"), word.Is("contain"):
			parts[lengths] = append(parts[lengths], word)
		case isIn(repeats, word):
			parts[repeat] = append(parts[repeat], word)
		case word.Kind != cssvalue.URL:
			parts[color] = cssvalue.List{word}
		}
	}
	return withDefaults(parts, slices.Concat(numeral("0"), numeral("0")), keyword("auto"), keyword("repeat"), keyword("transparent"))
}

func withDefaults(parts []cssvalue.List, defaults ...cssvalue.List) []cssvalue.List {
	for i, part := range parts {
		if part == nil {
			parts[i] = defaults[i]
		}
	}
	return parts
}

// ignoredTiming has the keywords of an animation or a transition that bear on neither its start nor its end.
var ignoredTiming = strings.Fields("linear ease ease-in ease-out ease-in-out step-start step-end allow-discrete")

func expandAnimation(c *computer, words cssvalue.List) []cssvalue.List {
	const name, duration, delay, iterations, direction, fill, state = 0, 1, 2, 3, 4, 5, 6
	parts := make([]cssvalue.List, 7)
	for i, word := range words {
		_, isTime := c.time(word)
		_, isCount := c.iterations(word)
		part := name
		switch {
		case isTime && parts[duration] == nil:
			part = duration
		case isTime:
			part = delay
		case isCount:
			part = iterations
		case word.Kind == cssvalue.Function, slices.Contains(ignoredTiming, word.Keyword()):
			continue
		case isIn(directions, word):
			part = direction
		case isIn(fills, word) && !word.Is("none"):
			part = fill
		case isIn(playStates, word):
			part = state
		case word.Is("none") && parts[name] != nil:
			continue
		}
		parts[part] = words[i : i+1]
	}
	return withDefaults(parts, keyword("none"), numeral("0s"), numeral("0s"), numeral("1"), keyword("normal"), keyword("none"), keyword("running"))
}

// expandTransition reads it as an animation, whose first three parts it shares.
func expandTransition(c *computer, words cssvalue.List) []cssvalue.List {
	parts := expandAnimation(c, words)[:3]
	if parts[0].Keyword() == "none" && !slices.ContainsFunc(words, func(v cssvalue.Value) bool { return v.Is("none") }) {
		parts[0] = keyword("all")
	}
	return parts
}
