package css

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file estimates where elements lie. It is no layout: blocks stack, text has one size, and rows share their width evenly.

const (
	charWidth, lineHeight = 7.5, 20

	// The size of a frame or video without one. An image that has not arrived has none, as in a browser.
	defaultWidth, defaultHeight = 300, 150
)

// A Rect is an element's estimated place, in pixels from the top of the document.
type Rect struct{ Top, Width, Height float64 }

type box struct {
	Rect
	cascade *cascade
	values  []propertyValue
}

type propertyValue struct {
	property property
	value    cssvalue.List
}

func (b *box) set(p property, s specified) {
	words := s.value.Words()
	if s.name == "margin" || s.name == "padding" {
		side := 0
		if (p == marginBottom || p == paddingBottom) && len(words) > 2 {
			side = 2
		}
		s.value = words[side:min(side+1, len(words))]
	}
	b.values = append(b.values, propertyValue{p, s.value})
}

func (b *box) get(p property) cssvalue.List {
	for _, v := range b.values {
		if v.property == p {
			return v.value
		}
	}
	return nil
}

func (b *box) mentions(p property, part string) bool {
	return slices.ContainsFunc(b.get(p), func(v cssvalue.Value) bool { return strings.Contains(v.Keyword(), part) })
}

// Place returns where n lies, and false if it is not displayed.
func (s *Styles) Place(n *html.Node) (Rect, bool) {
	if !s.placed {
		s.placed = true
		s.flow(s.root, 0, s.viewport.Width)
	}
	if b := s.boxes[n]; b != nil {
		return b.Rect, true
	}
	return Rect{}, false
}

// A line is the row of inline content that is being filled.
type line struct{ top, used, height, width float64 }

func (l *line) end() {
	l.top += l.height
	l.used = 0
	l.height = 0
}

// makeRoom starts a new line if width does not fit on this one.
func (l *line) makeRoom(width float64) {
	if l.used > 0 && l.used+width > l.width+1 {
		l.end()
	}
}

func (l *line) addText(text string) {
	text = strings.TrimSpace(text)
	if text != "" {
		l.used, l.height = l.used+charWidth*float64(len(text)), max(l.height, lineHeight)
	}
	if extra := math.Floor(l.used / l.width); extra > 0 && text != "" {
		l.top = l.top + l.height + lineHeight*(extra-1)
		l.used = math.Mod(l.used, l.width)
		l.height = lineHeight
	}
}

// flow places the children of n from top down, and returns their height.
func (s *Styles) flow(n *html.Node, top, width float64) float64 {
	l := &line{top: top, width: max(width, 10*charWidth)}
	s.fill(n, l, s.columns(n, width))
	l.end()
	return l.top - top
}

// fill puts the children of n on lines. If they stand in columns, each takes that share of the width.
func (s *Styles) fill(n *html.Node, l *line, columns float64) {
	for child := range s.childrenOf(n) {
		b := s.boxes[child]
		switch {
		case child.Type == html.TextNode:
			l.addText(child.Data)
		case b == nil:
		case child.DataAtom == atom.Br:
			l.height = max(l.height, lineHeight)
			l.end()
		case b.mentions(position, "absolute"), b.mentions(position, "fixed"):
			offset, given := s.viewport.Length(b.get(top), 0)
			if !given {
				offset = l.top
			}
			s.place(child, b, offset, s.widthOf(child, b, l.width, l.width))
		case columns > 0 || isReplaced(child) || b.mentions(float, "left") || b.mentions(float, "right") || b.mentions(display, "inline-"):
			share := l.width / cmp.Or(columns, 4)
			if columns == 0 && isReplaced(child) && b.get(display).Keyword() == "block" {
				l.end()
			}
			width := s.widthOf(child, b, l.width, share)
			l.makeRoom(width)
			l.used, l.height = l.used+width, max(l.height, s.place(child, b, l.top, width))
		case b.get(display) == nil || b.mentions(display, "inline") || b.mentions(display, "contents"):
			b.Top = l.top
			s.fill(child, l, 0)
			b.Width, b.Height = l.width, l.top+l.height-b.Top
		default:
			l.end()
			l.top += s.place(child, b, l.top, s.widthOf(child, b, l.width, l.width))
		}
	}
}

// place sets the rectangle of n, and returns its height with margins.
func (s *Styles) place(n *html.Node, b *box, y, width float64) float64 {
	length := func(p property) float64 {
		px, ok := s.viewport.Length(b.get(p), width)
		if !ok {
			return 0
		}
		return px
	}
	b.Top, b.Width = y+length(marginTop), width
	var inside float64
	if isReplaced(n) {
		inside = intrinsicHeight(n, width)
	} else {
		inside = s.flow(n, b.Top+length(paddingTop), width)
	}
	if words := b.get(aspectRatio).Words(); len(words) == 1 || len(words) == 3 {
		w, _, _ := words[0].Number()
		h, _, _ := words[len(words)-1].Number()
		if len(words) == 1 {
			h = 1
		}
		inside = width * h / max(w, 0.01)
	}
	if px, ok := s.viewport.Length(b.get(height), 0); ok {
		inside = px
	}
	if px, ok := s.viewport.Length(b.get(minHeight), 0); ok {
		inside = max(inside, px)
	}
	b.Height = length(paddingTop) + inside + length(paddingBottom)
	return b.Top - y + b.Height + length(marginBottom)
}

func (s *Styles) widthOf(n *html.Node, b *box, available, otherwise float64) float64 {
	if px, ok := s.viewport.Length(b.get(width), available); ok {
		return px
	}
	if !isReplaced(n) {
		return otherwise
	}
	if n.DataAtom == atom.Img {
		return min(dimension(n, "width"), available)
	}
	return min(cmp.Or(dimension(n, "width"), defaultWidth), available)
}

func isReplaced(n *html.Node) bool {
	return slices.Contains([]atom.Atom{atom.Img, atom.Iframe, atom.Video, atom.Canvas, atom.Svg, atom.Object, atom.Embed}, n.DataAtom)
}

func intrinsicHeight(n *html.Node, width float64) float64 {
	switch w, h := dimension(n, "width"), dimension(n, "height"); {
	case w > 0 && h > 0:
		return h * width / w
	case h > 0 || n.DataAtom == atom.Img || n.DataAtom == atom.Svg:
		return h
	}
	return defaultHeight
}

func dimension(n *html.Node, name string) float64 {
	text, _ := selector.Attribute(n, name)
	px, _ := strconv.ParseUint(strings.TrimSuffix(strings.TrimSpace(text), "px"), 10, 24)
	return float64(px)
}

// columns returns how many of the children of n stand side by side, or 0 if they flow as usual.
func (s *Styles) columns(n *html.Node, width float64) float64 {
	b := s.boxes[n]
	if b == nil {
		return 0
	}
	if b.mentions(display, "grid") {
		return max(s.tracks(b.get(gridColumns).Words(), width), 1)
	}
	if !b.mentions(display, "table-row") && (!b.mentions(display, "flex") || b.mentions(flexDirection, "column")) {
		return 0
	}
	children := 0.0
	for child := range s.childrenOf(n) {
		if s.boxes[child] != nil {
			children++
		}
	}
	if b.mentions(flexWrap, "wrap") && !b.mentions(flexWrap, "nowrap") {
		return min(children, 4)
	}
	return children
}

// tracks counts the columns of a grid.
func (s *Styles) tracks(words cssvalue.List, width float64) (count float64) {
	for _, word := range words {
		args := word.Args.Split()
		switch {
		case word.Kind == cssvalue.Brackets:
		case word.Text != "repeat" || len(args) < 2 || len(args[0]) == 0 || len(args[1]) == 0:
			count++
		default:
			times, _, fixed := args[0][0].Number()
			track := args[1]
			if !fixed { // as many as fit
				if track[0].Text == "minmax" {
					track = track[0].Args.Split()[0]
				}
				if px, ok := s.viewport.Length(track, width); ok {
					times = math.Floor(width / max(px, 1))
				}
			}
			count += times
		}
	}
	return count
}
