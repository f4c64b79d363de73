package style

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
)

// This file reads the values that are more than a keyword or a length. Those of grids and of transforms have their own.

func orKeyword[T any](keyword string, value T, parse wordParser[T]) wordParser[T] {
	return func(c *computer, v cssvalue.Value) (T, bool) {
		if v.Is(keyword) {
			return value, true
		}
		return parse(c, v)
	}
}

// lastWord passes over a keyword that comes first.
func lastWord[T any](parse wordParser[T]) parser[T] {
	return func(c *computer, words cssvalue.List) (T, bool) { return parse(c, words[len(words)-1]) }
}

func isOtherThan(usual ...string) parser[bool] {
	return func(_ *computer, words cssvalue.List) (other, ok bool) {
		return !slices.Contains(usual, strings.ToLower(words[0].Text)), true
	}
}

// parseShadows returns how far they reach on each side.
func parseShadows(c *computer, words cssvalue.List) (reach geometry.Edges, ok bool) {
	const blurReach = 1.5 // three standard deviations
	for _, shadow := range words.Split() {
		var lengths []float64
		for _, word := range shadow {
			if l, ok := c.length(word); ok {
				lengths = append(lengths, l.Pixels)
			}
		}
		lengths = append(lengths, 0, 0, 0)
		for _, a := range geometry.Axes {
			reach[a.Start()] = max(reach[a.Start()], blurReach*lengths[2]-lengths[a])
			reach[a.End()] = max(reach[a.End()], blurReach*lengths[2]+lengths[a])
		}
	}
	return reach, true
}

func parseDisplay(_ *computer, words cssvalue.List) (Display, bool) {
	if len(words) == 1 {
		d, ok := displays[words[0].Keyword()]
		return d, ok
	}
	var d Display
	for _, word := range words {
		part, ok := displays[word.Keyword()]
		if !ok {
			return d, false
		}
		d = Display{max(d.Inside, part.Inside), d.Inline || part.Inline, d.ListItem || part.ListItem}
	}
	return d, true
}

func (c *computer) float(v cssvalue.Value) (Float, bool) {
	switch keyword := v.Keyword(); {
	case keyword == "left", keyword == "inline-start" && !c.style.RightToLeft, keyword == "inline-end" && c.style.RightToLeft:
		return FloatLeft, true
	case keyword == "right", keyword == "inline-start", keyword == "inline-end":
		return FloatRight, true
	}
	return 0, v.Is("none")
}

func (c *computer) clear(v cssvalue.Value) (Float, bool) {
	if v.Is("both") {
		return FloatLeft | FloatRight, true
	}
	return c.float(v)
}

// borderWidth is in whole pixels, and a hairline is one.
func (c *computer) borderWidth(v cssvalue.Value) (float64, bool) {
	if width, ok := borderWidths[v.Keyword()]; ok {
		return width, true
	}
	l, ok := c.extent(v)
	if l.Pixels > 0 {
		l.Pixels = max(math.Floor(l.Pixels), 1)
	}
	return l.Pixels, ok && l.Kind == Pixels
}

func parseSpacing(c *computer, words cssvalue.List) (geometry.Vector, bool) {
	across, okAcross := c.extent(words[0])
	down, okDown := c.extent(words[len(words)-1])
	return geometry.Vector{math.Floor(across.Pixels), math.Floor(down.Pixels)}, okAcross && okDown && len(words) <= 2
}

func parseAspectRatio(c *computer, words cssvalue.List) (r AspectRatio, ok bool) {
	var numbers []float64
	for _, word := range words {
		n, isNumber := c.count(word)
		switch {
		case isNumber:
			numbers = append(numbers, n)
		case word.Is("auto"):
			r.Auto = true
		case !word.Is("/"):
			return r, false
		}
	}
	if len(numbers) == 1 {
		r.Ratio = numbers[0]
	} else if len(numbers) == 2 && numbers[1] > 0 {
		r.Ratio = bounded(numbers[0] / numbers[1])
	}
	return r, len(numbers) <= 2
}

func (c *computer) verticalAlign(v cssvalue.Value) (VerticalAlign, bool) {
	if kind, ok := verticalKinds[v.Keyword()]; ok {
		return VerticalAlign{Kind: kind}, true
	}
	raise, ok := c.length(v)
	return VerticalAlign{Raise: raise}, ok
}

func (c *computer) fontSize(v cssvalue.Value) (FontSize, bool) {
	const step = 1.2
	parent := c.Parent.FontSize
	scaled := func(factor float64) FontSize { return FontSize{parent.Pixels * factor, parent.ofMedium * factor} }
	n, unit, _ := v.Number()
	switch pixels, isKeyword := fontSizes[v.Keyword()]; {
	case isKeyword:
		return FontSize{pixels, pixels / mediumSize}, true
	case v.Is("larger"):
		return scaled(step), true
	case v.Is("smaller"):
		return scaled(1 / step), true
	case unit == "em":
		return scaled(bounded(n)), n >= 0
	case unit == "%":
		return scaled(bounded(n / 100)), n >= 0
	}
	l, ok := c.extent(v)
	return FontSize{Pixels: max(l.Of(parent.Pixels), 0)}, ok
}

func (c *computer) lineHeight(v cssvalue.Value) (LineHeight, bool) {
	if v.Is("normal") {
		return LineHeight{}, true
	}
	if factor, ok := c.count(v); ok {
		return LineHeight{Set: true, Factor: factor}, true
	}
	l, ok := c.extent(v)
	return LineHeight{Set: true, Pixels: l.Of(c.units.em)}, ok
}

func (c *computer) textSpacing(v cssvalue.Value) (float64, bool) {
	l, ok := c.length(v)
	return l.Of(c.units.em), ok || v.Is("normal")
}

// count reads a number that cannot be negative.
func (c *computer) count(v cssvalue.Value) (float64, bool) {
	n, ok := c.number(v)
	return n, ok && n >= 0
}

func (c *computer) opacity(v cssvalue.Value) (float64, bool) {
	n, ok := c.factor(v)
	return min(max(n, 0), 1), ok
}

// color takes any name for one.
func (c *computer) color(v cssvalue.Value) (Color, bool) {
	if v.Is("currentcolor") {
		return c.Parent.Color, true
	}
	color := Color{Text: cssvalue.List{v}.String()}
	switch args := v.Args.Words(); v.Kind {
	case cssvalue.Ident:
		color.Transparent = v.Is("transparent")
	case cssvalue.Hash:
		color.Transparent = len(v.Text) == 4 && v.Text[3] == '0' || len(v.Text) == 8 && v.Text[6:] == "00"
	case cssvalue.Function:
		hasAlpha := len(args.Split()) == 4 || len(args) > 2 && args[len(args)-2].Is("/")
		color.Transparent = hasAlpha && len(args) > 0 && isZero(args[len(args)-1])
	default:
		return color, false
	}
	return color, true
}

func isAlignmentPrefix(v cssvalue.Value) bool {
	return v.Is("safe") || v.Is("unsafe") || v.Is("first") || v.Is("last")
}

func parseAlignment(_ *computer, words cssvalue.List) (Alignment, bool) {
	kind, ok := alignmentKinds[words[len(words)-1].Keyword()]
	if words[0].Is("last") {
		kind = AlignEnd
	}
	return Alignment{kind, words[0].Is("safe")}, ok && (len(words) == 1 || len(words) == 2 && isAlignmentPrefix(words[0]))
}

func parseContainment(_ *computer, words cssvalue.List) (all Containment, ok bool) {
	for _, word := range words {
		part, ok := containments[word.Keyword()]
		if !ok {
			return 0, false
		}
		all |= part
	}
	return all, true
}

func parseNames(_ *computer, words cssvalue.List) (names []string, ok bool) {
	for _, word := range words {
		if word.Kind != cssvalue.Ident {
			return nil, false
		}
		names = append(names, word.Text)
	}
	return names, true
}

func (*computer) name(v cssvalue.Value) (string, bool) {
	return v.Text, v.Kind == cssvalue.Ident || v.Kind == cssvalue.String
}

func (*computer) time(v cssvalue.Value) (time.Duration, bool) {
	milliseconds, ok := scalar(v, map[string]float64{"": 1, "ms": 1, "s": 1000})
	return time.Duration(milliseconds * float64(time.Millisecond)), ok && holds(v, hasUnit) || v.Is("auto")
}

func (c *computer) iterations(v cssvalue.Value) (float64, bool) {
	if v.Is("infinite") {
		return math.Inf(1), true
	}
	return c.count(v)
}

var positionKeywords = map[string]float64{"left": 0, "top": 0, "center": 50, "right": 100, "bottom": 100}

// parsePosition reads that of a background, or a transform's origin.
func parsePosition(c *computer, words cssvalue.List) ([2]Length, bool) {
	position := [2]Length{percent(50), percent(50)}
	axis := geometry.X
	if len(words) == 2 && (words[1].Is("left") || words[1].Is("right")) {
		axis = geometry.Y
	}
	for i := 0; i < len(words); i, axis = i+1, axis.Other() {
		word := words[i]
		share, isKeyword := positionKeywords[word.Keyword()]
		if !isKeyword {
			l, ok := c.length(word)
			if !ok {
				return position, false
			}
			if i < 2 { // a third is the depth of an origin
				position[axis] = l
			}
			continue
		}
		if word.Is("top") || word.Is("bottom") {
			axis = geometry.Y
		} else if !word.Is("center") {
			axis = geometry.X
		}
		position[axis] = percent(share)
		if offset, ok := c.length(words[min(i+1, len(words)-1)]); ok && len(words) > 2 {
			sign := 1 - share/50
			position[axis] = Length{Kind: Percentage, Pixels: sign * offset.Pixels, percent: share + sign*offset.percent}
			i++
		}
	}
	return position, len(words) <= 4
}

func parseImageSize(c *computer, words cssvalue.List) (size ImageSize, ok bool) {
	if words[0].Is("cover") || words[0].Is("contain") {
		return objectFits[words[0].Keyword()], len(words) == 1
	}
	for i, word := range words[:min(len(words), 2)] {
		if size.Size[i], ok = c.lengthOrAuto(word); !ok {
			return size, false
		}
	}
	return size, len(words) <= 2
}

func parseRepeat(_ *computer, words cssvalue.List) ([2]bool, bool) {
	across, okAcross := repeats[words[0].Keyword()]
	down, okDown := repeats[words[len(words)-1].Keyword()]
	return [2]bool{across[geometry.X], down[geometry.Y]}, okAcross && okDown && len(words) <= 2
}

// parseClip reads the rect() of clip, and the inset() of clip-path. Other shapes clip nothing here, but for a circle of no size.
func parseClip(c *computer, words cssvalue.List) (*[4]Length, bool) {
	shape := words[0]
	args := slices.DeleteFunc(slices.Clone(shape.Args.Words()), func(v cssvalue.Value) bool { return v.Kind == cssvalue.Comma })
	if round := slices.IndexFunc(args, func(v cssvalue.Value) bool { return v.Is("round") }); round >= 0 {
		args = args[:round]
	}
	switch {
	case strings.EqualFold(shape.Text, "circle") && len(args) > 0 && isZero(args[0]):
		return &[4]Length{percent(50), percent(50), percent(50), percent(50)}, true
	case shape.Text != "rect" && shape.Text != "inset":
		return nil, shape.Kind != cssvalue.Number
	}
	var sides [4]Length
	parts := bySide(c, args)
	for side, part := range parts {
		l, ok := c.lengthOrAuto(part[0])
		if !ok {
			return nil, false
		}
		sides[side] = l
	}
	return &sides, parts != nil
}
