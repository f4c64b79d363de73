package layout

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file has the elements whose content CSS does not lay out: images, frames, media and form controls.

// defaultObjectSize is that of a frame, a canvas or a video that has none.
var defaultObjectSize = vector{300, 150}

// A Content is what a replaced box shows.
type Content struct {
	Natural vector  // the size. It is 0 by 0 for an image that has not come
	Ratio   float64 // of its width to its height, or 0 if they are not tied

	// Scalable says that the size is only a last resort, since it is a drawing with a ratio and no size.
	Scalable bool

	// Label is the text of a form control, or that which stands for a broken image.
	Label string

	baseline float64 // from the top of the content. If it is 0 the box stands on its bottom margin
}

// An ImageState says how far an image has come.
type ImageState uint8

// The states.
const (
	ImagePending ImageState = iota
	ImageAvailable
	ImageBroken
)

func attribute(n *html.Node, name string) string {
	value, _ := selector.Attribute(n, name)
	return value
}

// number returns the positive one that an attribute has, or else a default.
func number(n *html.Node, name string, otherwise float64) float64 {
	value, err := strconv.ParseUint(strings.TrimSpace(attribute(n, name)), 10, 16)
	if err != nil || value == 0 {
		return otherwise
	}
	return float64(value)
}

// isControl is for the elements that are laid out as boxes of their own whatever their display is.
func (b *Box) isControl() bool { return b.IsElement(atom.Button) || b.IsElement(atom.Fieldset) }

// shrinks reports whether a block-level box is only as wide as its content.
func (b *Box) shrinks() bool {
	return b.Kind == Replaced || b.Kind == Table || b.IsElement(atom.Button)
}

// contentOf returns nil for a box that is not replaced.
func (t *Tree) contentOf(b *Box) *Content {
	n := b.Node.DOM
	if b.Node.Content.Ref != "" {
		return t.imageContent(b)
	}
	if b.Node.Generated {
		return nil
	}
	switch n.DataAtom {
	case atom.Img:
		return t.imageContent(b)
	case atom.Video:
		if poster, state := t.resources.Image(b.Node); state == ImageAvailable {
			return &poster
		}
		return &Content{Natural: defaultObjectSize}
	case atom.Canvas:
		size := vector{number(n, "width", defaultObjectSize[x]), number(n, "height", defaultObjectSize[y])}
		return &Content{Natural: size, Ratio: size[x] / size[y]}
	case atom.Iframe, atom.Embed, atom.Object:
		return &Content{Natural: defaultObjectSize}
	case atom.Audio:
		return &Content{Natural: vector{300, 54}}
	case atom.Meter, atom.Progress:
		return new(Content)
	case atom.Svg:
		return drawingContent(n)
	case atom.Input:
		return t.inputContent(b)
	case atom.Textarea:
		return b.textareaContent()
	case atom.Select:
		return b.selectContent()
	}
	return nil
}

func (t *Tree) imageContent(b *Box) *Content {
	const iconSize = 16
	image, state := t.resources.Image(b.Node)
	if state != ImageBroken || b.Node.Generated {
		return &image
	}
	alt, hasAlt := selector.Attribute(b.Node.DOM, "alt")
	switch {
	case !hasAlt:
		return &Content{Natural: vector{iconSize, iconSize}}
	case alt == "":
		return new(Content)
	}
	c := b.labelled(alt)
	c.Natural[x] += iconSize
	return c
}

func drawingContent(n *html.Node) *Content {
	c := &Content{Natural: defaultObjectSize}
	if box := strings.Fields(strings.ReplaceAll(attribute(n, "viewBox"), ",", " ")); len(box) == 4 {
		width, _ := strconv.ParseFloat(box[2], 64)
		height, _ := strconv.ParseFloat(box[3], 64)
		if ratio := width / height; ratio > 1.0/style.MaxLength && ratio < style.MaxLength {
			c.Ratio, c.Scalable = ratio, true
		}
	}
	return c
}

// labelled returns content that is one line of text.
func (b *Box) labelled(text string) *Content {
	above, below := b.strut()
	return &Content{Natural: vector{math.Ceil(b.textWidth(text)), above + below}, Label: text, baseline: above}
}

// LabelSize returns that of the text which a replaced box shows.
func (b *Box) LabelSize() vector {
	ascent, descent, _ := b.Font.Lines(b.Style.FontSize.Pixels)
	return vector{b.textWidth(b.Content.Label), ascent + descent}
}

// averageCharacter is what Chromium makes a text field wider by for each character of its size.
func (b *Box) averageCharacter() float64 {
	const shareOfZero = 0.8
	return math.Round(b.Font.Advance('0') * shareOfZero * b.Style.FontSize.Pixels)
}

// controlSizes are those of the inputs that have no text of their own.
var controlSizes = map[string]vector{"checkbox": {13, 13}, "radio": {13, 13}, "range": {129, 16}, "color": {42, 21}, "file": {253, 21}}

func (t *Tree) inputContent(b *Box) *Content {
	n := b.Node.DOM
	kind := strings.ToLower(attribute(n, "type"))
	if size, ok := controlSizes[kind]; ok {
		return &Content{Natural: size, baseline: size[y]}
	}
	switch kind {
	case "image":
		return t.imageContent(b)
	case "submit", "reset":
		return b.labelled(cmp.Or(attribute(n, "value"), strings.ToUpper(kind[:1])+kind[1:]))
	case "button":
		return b.labelled(attribute(n, "value"))
	}
	const defaultSize, spareCharacters = 20, 4.5 // the latter for the font's widest one
	c := b.labelled(cmp.Or(attribute(n, "value"), attribute(n, "placeholder")))
	c.Natural[x] = math.Floor((number(n, "size", defaultSize) + spareCharacters) * b.averageCharacter())
	return c
}

func (b *Box) textareaContent() *Content {
	const defaultColumns, defaultRows = 20, 2
	n := b.Node.DOM
	c := b.labelled(attribute(n, "placeholder"))
	c.Natural = vector{
		math.Ceil(number(n, "cols", defaultColumns)*b.textWidth("0")) + style.ScrollbarWidth,
		number(n, "rows", defaultRows) * c.Natural[y],
	}
	c.baseline = 0
	return c
}

func (b *Box) selectContent() *Content {
	const arrowWidth, innerPadding = 20, 1
	c := b.labelled("")
	for n := range b.Node.DOM.Descendants() {
		if n.Type == html.TextNode && n.Parent.DataAtom == atom.Option {
			label := strings.TrimSpace(n.Data)
			c.Label = cmp.Or(c.Label, label)
			c.Natural[x] = max(c.Natural[x], math.Ceil(b.textWidth(label)))
		}
	}
	ascent, descent, _ := b.Font.Lines(b.Style.FontSize.Pixels)
	c.Natural = vector{c.Natural[x] + arrowWidth, number(b.Node.DOM, "size", 1) * (ascent + descent + 2*innerPadding)}
	c.baseline = ascent + innerPadding
	return c
}

func (b *Box) layoutReplaced(in interior) result {
	c := b.Content
	r := result{height: c.Natural[y]}
	if c.baseline > 0 {
		spare := 0.0
		if in.size[y] != auto {
			spare = in.size[y] - c.Natural[y]
		}
		r.addBaseline(in.origin[y] + spare/2 + c.baseline)
	}
	return r
}

// FitImage returns the size at which an image is drawn in an area, by object-fit or background-size.
func FitImage(image Content, area vector, how style.ImageSize) vector {
	scaled := func(pick func(a, b float64) float64) vector {
		if image.Ratio == 0 {
			return area
		}
		width := pick(area[x], area[y]*image.Ratio)
		return vector{width, width / image.Ratio}
	}
	width, height := how.Size[x], how.Size[y]
	switch isAuto := width.IsAuto() && height.IsAuto(); {
	case how.Fit == style.FitFill:
		return area
	case how.Fit == style.FitCover:
		return scaled(math.Max)
	case how.Fit == style.FitContain, isAuto && image.Scalable, how.Fit == style.FitScaleDown && scaled(math.Min)[x] < image.Natural[x]:
		return scaled(math.Min)
	case isAuto:
		return image.Natural
	}
	size := vector{width.Of(area[x]), height.Of(area[y])}
	ratio := cmp.Or(image.Ratio, 1)
	if width.IsAuto() {
		size[x] = size[y] * ratio
	} else if height.IsAuto() {
		size[y] = size[x] / ratio
	}
	return size
}
