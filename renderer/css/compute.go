package css

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/selector"
)

// maxDepth is as deep as a parser nests elements. Scripts can go deeper, and that is not styled.
const maxDepth = 512

// A Reference is a URL as a stylesheet wrote it.
type Reference struct {
	Ref  string
	Base *weburl.URL
	CORS bool // for an image whose pixels shape the page

	SameOrigin bool // for an SVG file whose elements are used
}

// Styles are the outcome of the cascade for a whole document.
type Styles struct {
	Images []Reference // that displayed elements use, each once
	Faces  []*Face     // that some text uses, each once

	viewport media.Viewport
	root     *html.Node
	boxes    map[*html.Node]*box         // of displayed elements
	flat     map[*html.Node][]*html.Node // the children of hosts and slots in the flat tree
	placed   bool
}

// A Document is what styles are computed for.
type Document struct {
	Root     *html.Node
	Base     *weburl.URL
	Viewport media.Viewport

	// AllowInline says whether a style attribute counts.
	AllowInline func(text string) bool

	// Shadows is nil for a document without shadow trees.
	Shadows Shadows
}

// Compute runs the cascade.
func (x *Index) Compute(d Document) *Styles {
	w := &walker{
		Index:      x,
		matcher:    newMatcher(d, false),
		Styles:     &Styles{viewport: d.Viewport, root: d.Root, boxes: map[*html.Node]*box{}, flat: map[*html.Node][]*html.Node{}},
		fallbacks:  map[font]*fallback{},
		seenImages: map[Reference]bool{},
		seenFaces:  map[*Face]bool{},
	}
	w.children(d.Root, &treeScope{index: x}, style{font: font{weight: normalWeight}}, 0)
	return w.Styles
}

type walker struct {
	*Index // the document's, which alone has font faces
	*matcher
	*Styles

	fallbacks  map[font]*fallback
	seenImages map[Reference]bool
	seenFaces  map[*Face]bool
}

// A style is what an element passes on to its children.
type style struct {
	cascade *cascade
	font    font
}

// childrenOf returns those of n in the flat tree.
func (s *Styles) childrenOf(n *html.Node) iter.Seq[*html.Node] {
	if flat, ok := s.flat[n]; ok {
		return slices.Values(flat)
	}
	return n.ChildNodes()
}

// children styles those of n in the flat tree. in is the scope of its own children.
func (w *walker) children(n *html.Node, in *treeScope, parent style, depth int) {
	if flat, scope := w.flatChildren(n, in); scope != nil {
		w.flat[n], in = flat, scope
	}
	for child := range w.childrenOf(n) {
		if child.Type == html.ElementNode && depth < maxDepth {
			w.element(child, in, parent, depth)
		} else if child.Type == html.TextNode && len(w.families) > 0 && strings.Trim(child.Data, " \t\n\f\r") != "" {
			w.text(parent.font, child.Data)
		}
	}
}

func (w *walker) element(n *html.Node, in *treeScope, parent style, depth int) {
	if n.DataAtom == atom.Noscript && !w.Viewport.NoScripts {
		return
	}
	own, pseudo, inner := w.match(n, in)
	s, b := w.apply(parent, own, false)
	if b == nil {
		return
	}
	w.boxes[n] = b
	if len(w.families) > 0 && slices.Contains(phrasing, n.DataAtom) && cmp.Or(b.get(display).Keyword(), "inline") == "inline" {
		w.text(parent.font, "") // even without text, both fonts have a say in the height of the line
		w.text(s.font, "")
	}
	for name, entries := range pseudo {
		w.apply(s, entries, pseudoElements[name])
	}
	switch n.DataAtom {
	case atom.Input, atom.Textarea, atom.Select:
		value, _ := selector.Attribute(n, "value")
		placeholder, _ := selector.Attribute(n, "placeholder")
		if kind, _ := selector.Attribute(n, "type"); !slices.Contains([]string{"checkbox", "radio", "range", "color", "image"}, strings.ToLower(kind)) {
			w.text(s.font, cmp.Or(value, placeholder))
		}
	case atom.Iframe, atom.Video, atom.Audio, atom.Canvas, atom.Object:
		return // what they hold is for browsers that lack them
	}
	if b.get(contentVisibility).Keyword() != "hidden" {
		w.children(n, inner, s, depth+1)
	}
}

var phrasing = []atom.Atom{atom.A, atom.B, atom.Code, atom.Em, atom.I, atom.Label, atom.Small, atom.Span, atom.Strong}

// apply works out an element or pseudo-element, and notes what it fetches. It has no box if it is not displayed.
func (w *walker) apply(parent style, entries []*entry, needsContent bool) (style, *box) {
	c := newCascade(parent.cascade, entries)
	winners := c.winners()
	value := func(p property) specified { return c.resolve(winners[p]) }
	generated := value(content)
	if value(display).has("none") || needsContent && (generated.inherits() || generated.value.Keyword() == "none" || generated.value.Keyword() == "normal") {
		return style{}, nil
	}
	s := style{c, parent.font.with(value(fontFamily), value(fontWeight), value(fontStyle))}
	b := &box{cascade: c}
	for p := range propertyCount {
		switch {
		case winners[p].declaration == nil, p >= fontFamily && p <= fontStyle:
		case p <= content:
			w.images(value(p).value, Reference{Base: winners[p].from.block.base, CORS: p == maskImage || p == shapeOutside, SameOrigin: p == filter || p == clipPath})
		default:
			b.set(p, value(p))
		}
	}
	for _, v := range generated.value {
		if needsContent && (v.Kind == cssvalue.String || v.Kind == cssvalue.Function && !strings.HasSuffix(v.Text, "gradient")) {
			w.text(s.font, v.Text) // the name of attr() or counter() stands in for its text
		}
	}
	return s, b
}

func (w *walker) images(values cssvalue.List, image Reference) {
	for _, v := range values {
		ref := v.Text
		if v.Kind == cssvalue.Function && strings.HasSuffix(v.Text, "image-set") {
			ref = w.pickFromSet(v.Args)
		} else if v.Kind != cssvalue.URL {
			w.images(v.Args, image)
			continue
		}
		image.Ref = ref
		if ref != "" && ref[0] != '#' && !w.seenImages[image] {
			w.seenImages[image], w.Images = true, append(w.Images, image)
		}
	}
}

func (w *walker) pickFromSet(options cssvalue.List) string {
	var candidates []media.Candidate
	for _, option := range options.Split() {
		words := option.Words()
		if len(words) == 0 {
			continue
		}
		c, usable := media.Candidate{Density: 1}, true
		if words[0].Kind == cssvalue.URL || words[0].Kind == cssvalue.String {
			c.Ref = words[0].Text
		}
		for i, word := range words[1:] {
			if density, ok := media.Resolution(words[1+i : 2+i]); ok {
				c.Density = density
			} else {
				usable = usable && media.Supports("image", strings.Trim(word.Args.Trim().String(), `"`))
			}
		}
		if usable {
			candidates = append(candidates, c)
		}
	}
	return w.Viewport.Best(candidates)
}

// text notes the faces that draw it, and the one that has the space, which gives the line its height.
func (w *walker) text(f font, text string) {
	if len(w.families) == 0 {
		return
	}
	if w.fallbacks[f] == nil {
		w.fallbacks[f] = w.fallbackFor(f)
	}
	for _, part := range []string{" ", text} {
		w.fallbacks[f].use(part, func(face *Face) {
			if !w.seenFaces[face] {
				w.seenFaces[face], w.Faces = true, append(w.Faces, face)
			}
		})
	}
}

// Keeps reports whether [Styles.Value] can know a property.
func Keeps(name string) bool { return strings.HasPrefix(name, "--") || len(longhands[name]) == 1 }

// Value returns an element's value of a custom property, or of a few others that we keep, as text. Else it returns "".
func (s *Styles) Value(n *html.Node, name string) string {
	b := s.boxes[n]
	switch properties := longhands[name]; {
	case b == nil && name == "display":
		return "none"
	case b == nil:
		return ""
	case strings.HasPrefix(name, "--"):
		return b.cascade.variable(name).String()
	case len(properties) == 1:
		return b.cascade.resolve(b.cascade.winners()[properties[0]]).value.String()
	}
	return ""
}
