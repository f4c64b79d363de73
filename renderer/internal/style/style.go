// Package style has the computed values of the properties that layout and paint timing need, and reads them from declarations.
// It knows nothing of selectors or of the cascade's order.
package style

import (
	"time"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
)

// A Style is one element's. It never changes once it has been computed, so elements share them.
// Arrays of two are by [geometry.Axis], and those of four by [geometry.Side].
type Style struct {
	Inherited

	Display   Display
	WasInline bool // before it was made a block, for being out of flow
	Position  Position
	TopLayer  bool // it is a modal dialog or an open popover, and its ancestors do not hold it
	Float     Float
	Clear     Float
	Inset     [4]Length

	BorderBox        bool
	Size             [2]Length
	MinSize, MaxSize [2]Length
	AspectRatio      AspectRatio
	Margin, Padding  [4]Length
	Border           geometry.Edges // 0 on a side that has no style
	VerticalAlign    VerticalAlign

	FlexDirection        FlexDirection
	FlexWrap             FlexWrap
	FlexGrow, FlexShrink float64
	FlexBasis            Length
	Order                float64

	// On X these are the justify-* properties, and on Y the align-* ones.
	PlaceContent, PlaceItems, PlaceSelf [2]Alignment
	Gap                                 [2]Length

	GridTemplate   [2]Template
	GridAutoTracks [2][]Track
	GridAreas      Areas
	GridFlow       GridFlow
	GridLines      [2][2]Line // the start and the end on each axis

	// Layout follows none of these, and so they cast doubt on the paints.
	ColumnWidth, ColumnCount, Vertical, Zoomed bool

	FixedTable bool
	LineClamp  float64 // or 0

	Overflow          [2]Overflow
	ScrollbarWidth    float64
	Contain           Containment
	ContentVisibility ContentVisibility
	ContainedSize     [2]Length // contain-intrinsic-size
	ContainerType     Containment
	ContainerNames    []string

	Opacity                             float64
	Translate, Rotate, Scale, Transform []Operation
	TransformOrigin                     [2]Length
	Clip, ClipPath                      *[4]Length // the sides of a rect() and of an inset(), or nil

	ObjectFit  ImageSize
	Background Background
	Animation  Timeline
	Transition Timeline

	// Colors has the text of some properties that bear on nothing but the events of their transitions.
	Colors [3]string

	borderWidth geometry.Edges
	borderDrawn [4]bool
	holdsItems  bool // its children are flex or grid items
}

// Inherited has the properties that an element passes on.
type Inherited struct {
	Font                       Font
	FontSize                   FontSize
	LineHeight                 LineHeight
	LetterSpacing, WordSpacing float64
	TextIndent                 Length
	TextAlign                  TextAlign
	TextTransform              TextTransform
	Spaces                     Spaces
	NoWrap                     bool
	WordBreak, OverflowWrap    Breaking
	RightToLeft                bool
	Hidden                     bool
	Color                      Color
	TextShadow                 geometry.Edges // how far its shadows reach

	CollapseBorders bool
	BorderSpacing   geometry.Vector
	CaptionBelow    bool
}

// A Font is what an element asks for.
type Font struct {
	Families string // in lower case, with newlines between them
	Weight   float64
	Slanted  bool
}

// A FontSize is in pixels.
type FontSize struct {
	Pixels float64

	// ofMedium is the multiple of the keyword medium that it comes from, or 0. That is smaller for monospace.
	ofMedium float64
}

// A LineHeight is normal if it is the zero value.
type LineHeight struct {
	Set            bool
	Pixels, Factor float64
}

// A Color is kept as its text.
type Color struct {
	Text        string
	Transparent bool
}

// A Display is the kind of box that an element makes.
type Display struct {
	Inside   Inside
	Inline   bool
	ListItem bool
}

// An Inside is how a box lays out what it holds.
type Inside uint8

// The kinds. From RowGroup on they are the parts of a table.
const (
	Flow Inside = iota
	FlowRoot
	Flex
	LegacyBox // -webkit-box
	Grid
	Table
	Contents
	None
	RowGroup
	HeaderGroup
	FooterGroup
	Row
	Cell
	Column
	ColumnGroup
	Caption
)

// A Position is a positioning scheme.
type Position uint8

// The schemes.
const (
	Static Position = iota
	Relative
	Sticky
	Absolute
	Fixed
)

// A Float is a set of sides.
type Float uint8

// The sides.
const (
	FloatLeft Float = 1 << iota
	FloatRight
)

// An AspectRatio is a width over a height, or 0 for none. With Auto an image's own comes first.
type AspectRatio struct {
	Ratio float64
	Auto  bool
}

// A VerticalAlign places a box in its line or its cell.
type VerticalAlign struct {
	Kind  VerticalKind
	Raise Length // above the baseline
}

// A VerticalKind is a keyword of vertical-align.
type VerticalKind uint8

// The keywords.
const (
	OnBaseline VerticalKind = iota
	Sub
	Super
	Middle
	TextTop
	TextBottom
	LineTop
	LineBottom
)

// A FlexDirection is a flex container's main axis.
type FlexDirection struct {
	Axis    geometry.Axis
	Reverse bool
}

// A FlexWrap says whether a flex container has several lines.
type FlexWrap struct{ Wrap, Reverse bool }

// An Alignment is a value of align-content or its kin.
type Alignment struct {
	Kind AlignmentKind
	Safe bool
}

// An AlignmentKind is its keyword.
type AlignmentKind uint8

// The keywords.
const (
	AlignAuto AlignmentKind = iota
	AlignNormal
	AlignStretch
	AlignStart
	AlignEnd
	AlignFlexStart
	AlignFlexEnd
	AlignLeft
	AlignRight
	AlignCenter
	AlignBaseline
	SpaceBetween
	SpaceAround
	SpaceEvenly
)

// An Overflow says what becomes of content that does not fit.
type Overflow uint8

// The values. From OverflowHidden on the box is a scroll container.
const (
	OverflowVisible Overflow = iota
	OverflowClip
	OverflowHidden
	OverflowAuto
	OverflowScroll
)

// A Containment is a set of the ways in which a box stands apart from what it holds.
type Containment uint8

// The ways.
const (
	ContainWidth Containment = 1 << iota
	ContainHeight
	ContainLayout
	ContainPaint
)

// A ContentVisibility says whether a box's content is skipped.
type ContentVisibility uint8

// The values.
const (
	ContentVisible ContentVisibility = iota
	ContentAuto
	ContentHidden
)

// A TextAlign places a line's content. With Blocks set it is one of the old -webkit- values, which place blocks too.
type TextAlign struct {
	Kind   AlignmentKind // AlignStretch stands for justify
	Blocks bool
}

// A TextTransform changes the case of letters.
type TextTransform uint8

// The values.
const (
	AsWritten TextTransform = iota
	Uppercase
	Lowercase
	Capitalize
)

// Spaces is white-space-collapse.
type Spaces uint8

// The values.
const (
	Collapse Spaces = iota
	PreserveBreaks
	Preserve
)

// A Breaking says where a word may be broken.
type Breaking uint8

// The values.
const (
	BreakNormally Breaking = iota
	BreakOnOverflow
	BreakAnywhere // on overflow too, and it counts for the least width
	BreakAll
	KeepAll
)

// An ImageSize is object-fit or one layer's background-size. The zero value is the image's own size.
type ImageSize struct {
	Fit  Fit
	Size [2]Length
}

// A Fit is one of their keywords.
type Fit uint8

// The keywords.
const (
	FitSize Fit = iota
	FitFill
	FitContain
	FitCover
	FitScaleDown
)

// A Background has lists by layer, which repeat if they are too short.
type Background struct {
	Sizes     []ImageSize
	Positions [][2]Length
	Repeats   [][2]bool
}

// A Timeline has the lists of the animation-* or the transition-* properties. All but Names repeat if they are too short.
type Timeline struct {
	Names             []string // of keyframes, or of properties
	Durations, Delays []time.Duration
	Iterations        []float64
	Directions        []Direction
	Fills             []Fill
	Paused            []bool
}

// A Direction is animation-direction.
type Direction struct{ Reverse, Alternate bool }

// A Fill is animation-fill-mode.
type Fill struct{ Backwards, Forwards bool }

// Nth returns an item of a list that repeats, or the zero value if it is empty.
func Nth[T any](list []T, i int) (item T) {
	if len(list) > 0 {
		item = list[i%len(list)]
	}
	return item
}

// OutOfFlow reports whether the box is positioned absolutely.
func (s *Style) OutOfFlow() bool { return s.Position >= Absolute }

// Transformed reports whether any transform applies.
func (s *Style) Transformed() bool {
	return len(s.Translate)+len(s.Rotate)+len(s.Scale)+len(s.Transform) > 0
}

// Scrolls reports whether the box is a scroll container.
func (s *Style) Scrolls() bool { return s.Overflow[geometry.X] >= OverflowHidden }

// HasBackgroundColor reports whether one has been given.
func (s *Style) HasBackgroundColor() bool {
	return s.Colors[0] != "" && s.Colors[0] != "transparent" && s.Colors[0] != "none"
}
