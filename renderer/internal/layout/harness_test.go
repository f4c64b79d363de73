package layout_test

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dataurl"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/fonts"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/imagesize"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

const width, height = 800, 600

// A page is a document without scripts, whose images and fonts are data: URLs.
type page struct {
	root   *html.Node
	index  *css.Index
	styles *css.Styles
	tree   *layout.Tree
	fonts  map[style.Font]*fonts.Font
}

func newPage(t testing.TB, markup string) *page {
	t.Helper()
	root, err := html.Parse(strings.NewReader(markup))
	if err != nil {
		t.Skip(err) // it is nested too deeply
	}
	var sheets []*css.Sheet
	for n := range root.Descendants() {
		if n.DataAtom == atom.Style {
			sheets = append(sheets, css.Parse(dom.TextOf(n), nil, media.Viewport{Width: width, Height: height, Scale: 1}))
		}
	}
	return pageOf(root, css.NewIndex(sheets))
}

func pageOf(root *html.Node, index *css.Index) *page {
	p := &page{root: root, index: index, styles: css.NewStyles(), fonts: map[style.Font]*fonts.Font{}}
	p.tree = layout.NewTree(p)
	return p
}

func decode(ref string) (mimeType string, body []byte) {
	u, err := weburl.Parse(ref)
	if err != nil || u.Scheme() != "data" {
		return "", nil
	}
	kind, body, _ := dataurl.Decode(u)
	return kind.Essence, body
}

func (p *page) Font(f style.Font) *fonts.Font {
	if p.fonts[f] == nil {
		var faces []fonts.Face
		for _, face := range p.index.FacesOf(f) {
			_, file := decode(face.Sources[0].Ref)
			if metrics, err := fonts.Read(file); err == nil {
				faces = append(faces, fonts.Face{Metrics: metrics, Covers: face.Covers})
			}
		}
		p.fonts[f] = fonts.New(f, faces)
	}
	return p.fonts[f]
}

func (p *page) Image(n *style.Node) (layout.Content, layout.ImageState) {
	image, ok := imagesize.Describe(decode(dom.TagOf(n.DOM).Get("src")))
	if !ok || image.Height == 0 {
		return layout.Content{}, layout.ImagePending
	}
	size := geometry.Vector{float64(image.Width), float64(image.Height)}
	return layout.Content{Natural: size, Ratio: size[0] / size[1], Scalable: image.Scalable}, layout.ImageAvailable
}

// update lays out what has changed.
func (p *page) update() {
	quirks := !(&dom.Document{Root: p.root}).HasDoctype()
	document := css.Document{Root: p.root, Viewport: media.Viewport{Width: width, Height: height, Scale: 1}, Quirks: quirks, Dropped: p.tree.Forget}
	for range 4 {
		p.styles.Update(p.index, document)
		p.tree.Update(p.styles.Tree(), layout.Viewport{Size: geometry.Vector{width, height}, Scrollbars: true, Quirks: quirks})
		p.styles.TakeSizes(func(n *style.Node) (size geometry.Vector, near bool) {
			if b := p.tree.Box(n); b != nil {
				size = b.ContentRect().Size
			}
			return size, true
		})
	}
}

// bounds are an x, a y, a width and a height.
type bounds [4]float64

// measured returns the elements within the body that the tests compare.
func (p *page) measured() (elements []*html.Node) {
	for n := range p.root.Descendants() {
		if n.DataAtom != atom.Body {
			continue
		}
		for inner := range n.Descendants() {
			if inner.Type == html.ElementNode && !slices.Contains(unmeasured, inner.Data) {
				elements = append(elements, inner)
			}
		}
	}
	return elements
}

// unmeasured are the elements whose boxes nothing depends on.
var unmeasured = strings.Fields("br wbr col colgroup option style")

// bounds returns what getBoundingClientRect gives for each of those.
func (p *page) bounds() []bounds {
	p.update()
	all := []bounds{}
	for _, n := range p.measured() {
		var r geometry.Rect
		if b := p.tree.Box(p.styles.Node(n)); b != nil {
			r = p.tree.Bounds(b)
		}
		all = append(all, bounds{r.Origin[0], r.Origin[1], r.Size[0], r.Size[1]})
	}
	return all
}
