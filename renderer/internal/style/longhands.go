package style

import (
	"maps"
	"time"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
)

type longhandTable map[string]*longhand

var (
	sideNames = [4]string{"top", "right", "bottom", "left"}
	sizeNames = [2]string{"width", "height"}
)

func longhands() longhandTable {
	all := longhandTable{}
	for _, part := range []longhandTable{boxLonghands(), textLonghands(), itemLonghands(), effectLonghands(), timelineLonghands()} {
		maps.Copy(all, part)
	}
	return all
}

func boxLonghands() longhandTable {
	t := longhandTable{
		"display":  define(func(s *Style) *Display { return &s.Display }, parseDisplay),
		"position": define(func(s *Style) *Position { return &s.Position }, oneOf(positions)),
		"overlay":  define(func(s *Style) *bool { return &s.TopLayer }, isOtherThan("none")),
		"float":    define(func(s *Style) *Float { return &s.Float }, one((*computer).float)),
		"clear":    define(func(s *Style) *Float { return &s.Clear }, one((*computer).clear)),

		"box-sizing":     define(func(s *Style) *bool { return &s.BorderBox }, oneOf(map[string]bool{"content-box": false, "border-box": true})),
		"aspect-ratio":   define(func(s *Style) *AspectRatio { return &s.AspectRatio }, parseAspectRatio),
		"vertical-align": define(func(s *Style) *VerticalAlign { return &s.VerticalAlign }, one((*computer).verticalAlign)),

		"column-width": define(func(s *Style) *bool { return &s.ColumnWidth }, isOtherThan("auto", "1")),
		"column-count": define(func(s *Style) *bool { return &s.ColumnCount }, isOtherThan("auto", "1")),
		"zoom":         define(func(s *Style) *bool { return &s.Zoomed }, isOtherThan("normal", "1", "100%")),
		"writing-mode": define(func(s *Style) *bool { return &s.Vertical }, isOtherThan("horizontal-tb", "lr", "lr-tb", "rl", "rl-tb")),

		"table-layout":    define(func(s *Style) *bool { return &s.FixedTable }, oneOf(map[string]bool{"auto": false, "fixed": true})),
		"border-collapse": inherited(define(func(s *Style) *bool { return &s.CollapseBorders }, oneOf(map[string]bool{"separate": false, "collapse": true}))),
		"border-spacing":  inherited(define(func(s *Style) *geometry.Vector { return &s.BorderSpacing }, parseSpacing)),
		"caption-side":    inherited(define(func(s *Style) *bool { return &s.CaptionBelow }, oneOf(map[string]bool{"top": false, "bottom": true}))),
	}
	for side, name := range sideNames {
		t[name] = define(func(s *Style) *Length { return &s.Inset[side] }, one((*computer).lengthOrAuto))
		t["margin-"+name] = define(func(s *Style) *Length { return &s.Margin[side] }, one((*computer).lengthOrAuto))
		t["padding-"+name] = define(func(s *Style) *Length { return &s.Padding[side] }, one((*computer).extent))
		t["border-"+name+"-width"] = define(func(s *Style) *float64 { return &s.borderWidth[side] }, one((*computer).borderWidth))
		t["border-"+name+"-style"] = define(func(s *Style) *bool { return &s.borderDrawn[side] }, oneOf(borderStyles))
	}
	for axis, name := range sizeNames {
		t[name] = define(func(s *Style) *Length { return &s.Size[axis] }, one((*computer).size))
		t["min-"+name] = define(func(s *Style) *Length { return &s.MinSize[axis] }, one((*computer).size))
		t["max-"+name] = define(func(s *Style) *Length { return &s.MaxSize[axis] }, one((*computer).size))
		t["contain-intrinsic-"+name] = define(func(s *Style) *Length { return &s.ContainedSize[axis] }, lastWord((*computer).size))
	}
	return t
}

func textLonghands() longhandTable {
	t := longhandTable{
		"font-size": first(define(func(s *Style) *FontSize { return &s.FontSize }, one((*computer).fontSize))),
		"direction": first(define(func(s *Style) *bool { return &s.RightToLeft }, oneOf(map[string]bool{"ltr": false, "rtl": true}))),

		"line-height":    define(func(s *Style) *LineHeight { return &s.LineHeight }, one((*computer).lineHeight)),
		"letter-spacing": define(func(s *Style) *float64 { return &s.LetterSpacing }, one((*computer).textSpacing)),
		"word-spacing":   define(func(s *Style) *float64 { return &s.WordSpacing }, one((*computer).textSpacing)),
		"text-indent":    define(func(s *Style) *Length { return &s.TextIndent }, one((*computer).length)),
		"text-align":     define(func(s *Style) *TextAlign { return &s.TextAlign }, oneOf(textAligns)),
		"text-transform": define(func(s *Style) *TextTransform { return &s.TextTransform }, oneOf(textTransforms)),

		"white-space-collapse": define(func(s *Style) *Spaces { return &s.Spaces }, oneOf(spaceHandlings)),
		"text-wrap":            define(func(s *Style) *bool { return &s.NoWrap }, oneOf(textWraps)),
		"word-break":           define(func(s *Style) *Breaking { return &s.WordBreak }, oneOf(wordBreaks)),
		"overflow-wrap":        define(func(s *Style) *Breaking { return &s.OverflowWrap }, oneOf(overflowWraps)),

		"visibility":  define(func(s *Style) *bool { return &s.Hidden }, oneOf(map[string]bool{"visible": false, "hidden": true, "collapse": true})),
		"color":       define(func(s *Style) *Color { return &s.Color }, one((*computer).color)),
		"text-shadow": define(func(s *Style) *geometry.Edges { return &s.TextShadow }, parseShadows),
	}
	for _, l := range t {
		inherited(l)
	}
	t["-webkit-line-clamp"] = define(func(s *Style) *float64 { return &s.LineClamp }, one(orKeyword("none", 0, (*computer).number)))
	return t
}

// itemLonghands are those of flex and grid containers, and of their items.
func itemLonghands() longhandTable {
	t := longhandTable{
		"flex-direction": define(func(s *Style) *FlexDirection { return &s.FlexDirection }, oneOf(flexDirections)),
		"flex-wrap":      define(func(s *Style) *FlexWrap { return &s.FlexWrap }, oneOf(flexWraps)),
		"flex-grow":      define(func(s *Style) *float64 { return &s.FlexGrow }, one((*computer).count)),
		"flex-shrink":    define(func(s *Style) *float64 { return &s.FlexShrink }, one((*computer).count)),
		"flex-basis":     define(func(s *Style) *Length { return &s.FlexBasis }, one((*computer).size)),
		"order":          define(func(s *Style) *float64 { return &s.Order }, one((*computer).number)),

		"grid-template-areas": define(func(s *Style) *Areas { return &s.GridAreas }, parseAreas),
		"grid-auto-flow":      define(func(s *Style) *GridFlow { return &s.GridFlow }, parseGridFlow),
	}
	for axis, verb := range [2]string{"justify", "align"} {
		t[verb+"-content"] = define(func(s *Style) *Alignment { return &s.PlaceContent[axis] }, parseAlignment)
		t[verb+"-items"] = define(func(s *Style) *Alignment { return &s.PlaceItems[axis] }, parseAlignment)
		t[verb+"-self"] = define(func(s *Style) *Alignment { return &s.PlaceSelf[axis] }, parseAlignment)
	}
	for axis, track := range [2]string{"column", "row"} {
		t[track+"-gap"] = define(func(s *Style) *Length { return &s.Gap[axis] }, one((*computer).size))
		t["grid-template-"+track+"s"] = define(func(s *Style) *Template { return &s.GridTemplate[axis] }, parseTemplate)
		t["grid-auto-"+track+"s"] = define(func(s *Style) *[]Track { return &s.GridAutoTracks[axis] }, parseTracks)
		t["grid-"+track+"-start"] = define(func(s *Style) *Line { return &s.GridLines[axis][0] }, parseLine)
		t["grid-"+track+"-end"] = define(func(s *Style) *Line { return &s.GridLines[axis][1] }, parseLine)
	}
	return t
}

// effectLonghands are those that hide, clip or move what has been laid out.
func effectLonghands() longhandTable {
	t := longhandTable{
		"overflow-x":         define(func(s *Style) *Overflow { return &s.Overflow[geometry.X] }, oneOf(overflows)),
		"overflow-y":         define(func(s *Style) *Overflow { return &s.Overflow[geometry.Y] }, oneOf(overflows)),
		"scrollbar-width":    define(func(s *Style) *float64 { return &s.ScrollbarWidth }, oneOf(scrollbarWidths)),
		"contain":            define(func(s *Style) *Containment { return &s.Contain }, parseContainment),
		"container-type":     define(func(s *Style) *Containment { return &s.ContainerType }, parseContainment),
		"container-name":     define(func(s *Style) *[]string { return &s.ContainerNames }, parseNames),
		"content-visibility": define(func(s *Style) *ContentVisibility { return &s.ContentVisibility }, oneOf(contentVisibilities)),

		"opacity":          define(func(s *Style) *float64 { return &s.Opacity }, one((*computer).opacity)),
		"transform":        define(func(s *Style) *[]Operation { return &s.Transform }, parseTransform),
		"translate":        define(func(s *Style) *[]Operation { return &s.Translate }, operationNamed("translate")),
		"rotate":           define(func(s *Style) *[]Operation { return &s.Rotate }, operationNamed("rotate")),
		"scale":            define(func(s *Style) *[]Operation { return &s.Scale }, operationNamed("scale")),
		"transform-origin": define(func(s *Style) *[2]Length { return &s.TransformOrigin }, parsePosition),
		"clip":             define(func(s *Style) **[4]Length { return &s.Clip }, parseClip),
		"clip-path":        define(func(s *Style) **[4]Length { return &s.ClipPath }, parseClip),

		"object-fit":          define(func(s *Style) *ImageSize { return &s.ObjectFit }, oneOf(objectFits)),
		"background-size":     define(func(s *Style) *[]ImageSize { return &s.Background.Sizes }, commaList(parseImageSize)),
		"background-position": define(func(s *Style) *[][2]Length { return &s.Background.Positions }, commaList(parsePosition)),
		"background-repeat":   define(func(s *Style) *[][2]bool { return &s.Background.Repeats }, commaList(parseRepeat)),
	}
	for i, name := range colorNames {
		t[name] = define(func(s *Style) *string { return &s.Colors[i] }, func(_ *computer, words cssvalue.List) (string, bool) { return words.String(), true })
	}
	return t
}

// colorNames are the properties in [Style.Colors].
var colorNames = [...]string{"background-color", "box-shadow", "filter"}

func timelineLonghands() longhandTable {
	times := commaList(one((*computer).time))
	return longhandTable{
		"animation-name":            define(func(s *Style) *[]string { return &s.Animation.Names }, commaList(one((*computer).name))),
		"animation-duration":        define(func(s *Style) *[]time.Duration { return &s.Animation.Durations }, times),
		"animation-delay":           define(func(s *Style) *[]time.Duration { return &s.Animation.Delays }, times),
		"animation-iteration-count": define(func(s *Style) *[]float64 { return &s.Animation.Iterations }, commaList(one((*computer).iterations))),
		"animation-direction":       define(func(s *Style) *[]Direction { return &s.Animation.Directions }, commaList(oneOf(directions))),
		"animation-fill-mode":       define(func(s *Style) *[]Fill { return &s.Animation.Fills }, commaList(oneOf(fills))),
		"animation-play-state":      define(func(s *Style) *[]bool { return &s.Animation.Paused }, commaList(oneOf(playStates))),

		"transition-property": define(func(s *Style) *[]string { return &s.Transition.Names }, commaList(one((*computer).name))),
		"transition-duration": define(func(s *Style) *[]time.Duration { return &s.Transition.Durations }, times),
		"transition-delay":    define(func(s *Style) *[]time.Duration { return &s.Transition.Delays }, times),
	}
}
