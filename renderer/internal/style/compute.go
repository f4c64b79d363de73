package style

import (
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
)

const (
	mediumSize, mediumMonospaceSize = 16, 13
	maxFontSize                     = 10_000

	// ScrollbarWidth is that of a desktop's, which takes room.
	ScrollbarWidth = 15
)

// initial has the initial value of each property.
var initial = Style{
	Inherited: Inherited{
		Font:       Font{Weight: 400},
		FontSize:   FontSize{mediumSize, 1},
		TextIndent: Px(0),
		TextAlign:  TextAlign{Kind: AlignStart},
		Color:      Color{Text: "black"},
	},
	Display:         Display{Inline: true},
	Margin:          [4]Length{Px(0), Px(0), Px(0), Px(0)},
	Padding:         [4]Length{Px(0), Px(0), Px(0), Px(0)},
	FlexShrink:      1,
	ScrollbarWidth:  ScrollbarWidth,
	Opacity:         1,
	TransformOrigin: [2]Length{percent(50), percent(50)},
	ObjectFit:       ImageSize{Fit: FitFill},
	borderWidth:     geometry.Edges{3, 3, 3, 3},
}

// Initial returns the style that the root element inherits from.
func Initial() *Style { return &initial }

// Anonymous returns the style of a box that has no element.
func Anonymous(parent *Style, inside Inside) *Style {
	s := initial
	s.Inherited, s.Display = parent.Inherited, Display{Inside: inside}
	return &s
}

// AnonymousInline is Anonymous for a box in a line.
func AnonymousInline(parent *Style) *Style {
	s := Anonymous(parent, Flow)
	s.Display.Inline = true
	return s
}

// A Declaration has no variables left in its value. That is nil if one of them was missing.
type Declaration struct {
	Name  string
	Value cssvalue.List

	// Builtin says that it is from the browser's own sheet. Those come first.
	Builtin bool
}

// A Context is all else that a style depends on.
type Context struct {
	Parent, Root        *Style // Root is nil for the root element
	Font                Font   // which the cascade has worked out already
	Viewport, Container geometry.Vector
	Quirks              bool

	// Proportions returns the width of a font's zero and the height of its x, as parts of its size.
	Proportions func(Font) (ch, ex float64)
}

// A computer works out one style.
type computer struct {
	Context
	style   *Style
	builtin *Style // as it was after the browser's own declarations, if that is needed
	units   units
}

// Compute applies declarations, from the weakest to the strongest. Those that are invalid change nothing.
func Compute(declarations []Declaration, context Context) *Style {
	s := initial
	s.Inherited = context.Parent.Inherited
	s.Font = context.Font
	c := &computer{Context: context, style: &s}
	c.takeUnitsFrom(c.Parent)
	c.applyAll(declarations, early)
	c.settleFontSize()
	c.takeUnitsFrom(&s)
	c.applyAll(declarations, late)
	c.adjust()
	return &s
}

func (c *computer) takeUnitsFrom(s *Style) {
	const normalLineHeight = 1.2
	em := s.FontSize.Pixels
	c.units = units{em: em, rem: em, lh: normalLineHeight * em, viewport: c.Viewport, container: c.Container}
	c.units.font, c.units.proportions = s.Font, c.Proportions
	if c.Root != nil {
		c.units.rem = c.Root.FontSize.Pixels
	}
	if s.LineHeight.Set {
		c.units.lh = s.LineHeight.Pixels + s.LineHeight.Factor*em
	}
}

func (c *computer) settleFontSize() {
	size := &c.style.FontSize
	if size.ofMedium > 0 && c.Font.Families == "monospace" {
		size.Pixels = size.ofMedium * mediumMonospaceSize
	} else if size.ofMedium > 0 {
		size.Pixels = size.ofMedium * mediumSize
	}
	size.Pixels = min(size.Pixels, maxFontSize)
}

func (c *computer) applyAll(declarations []Declaration, now stage) {
	c.builtin = nil
	for i, d := range declarations {
		p, ok := lookUp(d.Name, c.style.RightToLeft)
		if !ok || p.stages&now == 0 {
			continue
		}
		if c.builtin == nil && !d.Builtin && strings.HasPrefix(d.Value.Keyword(), "revert") {
			c.builtin = c.computeBuiltin(declarations[:i])
		}
		c.apply(p, d.Value, now)
	}
}

func (c *computer) computeBuiltin(declarations []Declaration) *Style {
	end := 0
	for end < len(declarations) && declarations[end].Builtin {
		end++
	}
	return Compute(declarations[:end], c.Context)
}

func (c *computer) apply(p *property, value cssvalue.List, now stage) {
	keyword := value.Keyword()
	if len(value) == 0 {
		keyword = "unset"
	}
	if isWide(keyword) {
		for _, l := range p.longhands {
			if l.stage == now {
				l.copy(c.style, c.sourceFor(keyword, l))
			}
		}
		return
	}
	parts := p.expand(c, value.Words())
	if len(parts) > 1 && !c.accepts(p, parts) {
		return
	}
	for i, part := range parts {
		switch l := p.longhands[i]; {
		case l.stage != now:
		case len(part) == 0:
			l.copy(c.style, &initial)
		default:
			l.set(c, part, true)
		}
	}
}

// accepts reports whether all the parts of a shorthand are valid.
func (c *computer) accepts(p *property, parts []cssvalue.List) bool {
	for i, part := range parts {
		if len(part) > 0 && !p.longhands[i].set(c, part, false) {
			return false
		}
	}
	return len(parts) > 0
}

func isWide(keyword string) bool {
	return keyword == "inherit" || keyword == "initial" || keyword == "unset" || keyword == "revert" || keyword == "revert-layer"
}

func (c *computer) sourceFor(keyword string, l *longhand) *Style {
	switch {
	case strings.HasPrefix(keyword, "revert") && c.builtin != nil:
		return c.builtin
	case keyword == "inherit", keyword != "initial" && l.inherited:
		return c.Parent
	}
	return &initial
}

// adjust settles the values that depend on others.
func (c *computer) adjust() {
	s := c.style
	s.WasInline = s.OutOfFlow() && s.Display.Inline
	if s.OutOfFlow() || c.Parent.holdsItems {
		s.Float = 0
	}
	if s.OutOfFlow() || s.Float != 0 || c.Root == nil || c.Parent.holdsItems {
		s.Display.Inline = false
		if s.Display.Inside >= RowGroup || c.Root == nil && s.Display.Inside == Contents {
			s.Display.Inside = Flow
		}
	}
	c.adjustLegacyBox()
	inside := s.Display.Inside
	s.holdsItems = inside == Flex || inside == Grid || inside == Contents && c.Parent.holdsItems

	for side, drawn := range s.borderDrawn {
		if drawn {
			s.Border[side] = s.borderWidth[side]
		}
	}
	for _, a := range geometry.Axes {
		if s.Overflow[a.Other()] >= OverflowHidden && s.Overflow[a] < OverflowHidden {
			s.Overflow[a] = [...]Overflow{OverflowVisible: OverflowAuto, OverflowClip: OverflowHidden}[s.Overflow[a]]
		}
	}
	s.Contain |= s.ContainerType
	if s.ContentVisibility != ContentVisible {
		s.Contain |= ContainLayout | ContainPaint
	}
	if s.ContentVisibility == ContentHidden {
		s.Contain |= ContainWidth | ContainHeight
	}
}

// adjustLegacyBox makes a -webkit-box a block if it serves to clamp lines, and a flex container otherwise.
func (c *computer) adjustLegacyBox() {
	s := c.style
	switch {
	case s.Display.Inside != LegacyBox:
		s.LineClamp = 0
	case s.LineClamp > 0:
		s.Display.Inside = FlowRoot
	default:
		s.Display.Inside = Flex
	}
}

// Knows reports whether a property is one of those that a style has.
func Knows(name string) bool {
	_, ok := lookUp(name, false)
	return ok
}

// Accepts reports whether a value without variables is valid. It does so for all values of a property that a style does not have.
func Accepts(name string, value cssvalue.List) bool {
	p, ok := lookUp(name, false)
	if !ok || isWide(value.Keyword()) {
		return true
	}
	s := initial
	c := &computer{Context: Context{Parent: &initial, Proportions: func(Font) (ch, ex float64) { return 1, 1 }}, style: &s}
	c.takeUnitsFrom(&s)
	return len(value.Words()) > 0 && c.accepts(p, p.expand(c, value.Words()))
}
