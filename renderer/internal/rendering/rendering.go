// Package rendering is the HTML standard's "update the rendering", without the drawing.
// At each frame it brings styles and layout up to date, fetches what they show to be needed, and times the paints.
package rendering

import (
	"fmt"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/internal/stylesheets"
)

// maxLayoutPasses bounds the rounds in which styles and layout settle each other. Each reaches one more level of containers.
const maxLayoutPasses = 8

// Hooks take a frame to the other parts. All must be set before the first.
type Hooks struct {
	// BeforeUpdate is called when the tree or the sheets have changed.
	BeforeUpdate func()

	// Animated and Scrolled fire events. The target of the latter is nil for the viewport.
	Animated func(css.AnimationEvent)
	Scrolled func(target *html.Node)

	// RunCallbacks is for those of requestAnimationFrame, and Observe for the observers of sizes and of intersections.
	RunCallbacks, Observe func()

	// Painted says that there are new entries, and LineOf returns where an element stands in the document's text, or 0.
	Painted func()
	LineOf  func(*html.Node) uint32
}

// A Pipeline makes one document's frames.
type Pipeline struct {
	Hooks Hooks

	env    *environment.Environment
	tree   *dom.Tree
	life   *lifecycle.Lifecycle
	loader *loader.Loader
	sheets *stylesheets.Set

	styles       *css.Styles
	boxes        *layout.Tree
	stale        bool            // the styles may have to be updated
	inspector    *css.Inspector  // nil when the tree or the sheets have changed
	scriptStyles map[string]bool // attributes that were set through the object model, which no policy forbids

	truncationNoted bool

	fonts  *webFonts
	images *images

	schedule
	proximity
	scrolling
	painting
}

// New returns a pipeline that follows the tree and the sheets.
func New(env *environment.Environment, tree *dom.Tree, life *lifecycle.Lifecycle, l *loader.Loader, sheets *stylesheets.Set) *Pipeline {
	p := &Pipeline{env: env, tree: tree, life: life, loader: l, sheets: sheets, styles: css.NewStyles(), scriptStyles: map[string]bool{}}
	p.stale, p.seeksFragment = true, true
	p.fonts, p.images = newWebFonts(p), newImages(p)
	p.boxes = layout.NewTree(sources{p.fonts, p.images})
	p.startPainting()
	sheets.OnChange = func() {
		if tree.Forest.HasShadowRoots() {
			p.styles.Rematch()
		}
		p.Invalidate()
	}
	tree.Observe(dom.Observer{
		AttributeChanged: func(n *html.Node, name string, connected bool) {
			if connected {
				p.styles.AttributeChanged(n, name)
			}
		},
		ChildrenChanged: p.styles.ChildrenChanged,
		Removed:         p.styles.Removed,
		Changed:         p.treeChanged,
	})
	return p
}

// sources are what layout and paint need from the network.
type sources struct {
	*webFonts
	*images
}

// Invalidate says that the document may look different. It books a frame, once the document is ready to be rendered.
func (p *Pipeline) Invalidate() {
	p.markDirty()
	p.BookFrame()
}

func (p *Pipeline) markDirty() {
	p.dirty, p.stale = true, true
	p.inspector = nil
	p.cause = p.env.Cause()
}

// StateChanged is for an element of which selectors see something that is no attribute, such as that it is checked.
func (p *Pipeline) StateChanged(n *html.Node) {
	if p.tree.Contains(n) {
		p.styles.AttributeChanged(n, "")
		p.Invalidate()
	}
}

// FocusChanged bears on all the ancestors of the elements that have gained or lost it.
func (p *Pipeline) FocusChanged() {
	p.styles.Rematch()
	p.Invalidate()
}

// Update brings styles and layout up to date if anything has changed, and acts on them. It paints nothing.
func (p *Pipeline) Update() {
	if !p.dirty || !p.life.RenderReady() {
		return
	}
	p.dirty = false
	p.spendOnFrame()
	p.Hooks.BeforeUpdate()
	if p.env.Framed() && !p.hasWaiters() && !p.styles.DependsOnLayout() {
		p.updateStyles()
		p.fetch()
		return
	}
	p.seekFragment()
	p.Layout()
	p.actOnPlaces()
}

func (p *Pipeline) updateStyles() {
	if p.stale || p.styles.Dirty() {
		p.stale = false
		index := p.sheets.Index()
		p.fonts.follow(index)
		p.styles.Update(index, p.document())
	}
}

// fetch asks for what the styles have newly named.
func (p *Pipeline) fetch() {
	p.styles.Collect()
	p.fonts.load(p.styles.Faces)
	p.images.load(p.styles.Images)
	p.styles.Faces, p.styles.Images = nil, nil
}

// Layout returns the boxes of the tree as it is now.
func (p *Pipeline) Layout() *layout.Tree {
	v := p.env.Page.Viewport
	viewport := layout.Viewport{Size: geometry.Vector{v.Width, v.Height}, Scrollbars: !v.Touch, Quirks: !p.tree.HasDoctype()}
	for range maxLayoutPasses {
		p.updateStyles()
		if p.styles.DependsOnLayout() {
			p.boxes.Update(p.styles.Tree(), viewport)
			p.styles.TakeSizes(p.measure)
		}
		if !p.styles.Dirty() {
			break
		}
	}
	p.fetch()
	p.updateStyles() // for a font that was there at once
	p.boxes.Update(p.styles.Tree(), viewport)
	if p.boxes.Truncated() && !p.truncationNoted {
		p.truncationNoted = true
		p.env.NoteGap(fmt.Sprintf("only the first %d boxes of the document are laid out, so the rest paints nothing and has no size", layout.MaxBoxes))
	}
	return p.boxes
}

// measure answers for a node whose content depends on its box. As in Chromium, near is within half a viewport.
func (p *Pipeline) measure(n *style.Node) (size geometry.Vector, near bool) {
	b := p.boxes.Box(n)
	if b == nil {
		return size, false
	}
	margin := p.env.Page.Viewport.Height / 2
	_, near = p.boxes.Intersect(b, p.boxes.Root(), geometry.Edges{margin, margin, margin, margin}, 0)
	return b.ContentRect().Size, near
}

// Box returns that of an element as it is now, or nil. It is for a script that measures one.
func (p *Pipeline) Box(n *html.Node) *layout.Box {
	p.Layout()
	for i := 0; i < maxLayoutPasses && p.styles.Reveal(n); i++ {
		p.Layout()
	}
	return p.boxes.Box(p.styles.Node(n))
}

// ShownBox is Box for an observer, which does not look into content that is skipped.
func (p *Pipeline) ShownBox(n *html.Node) *layout.Box { return p.Layout().Box(p.styles.Node(n)) }

// Displays reports whether an element is displayed.
func (p *Pipeline) Displays(n *html.Node) bool {
	p.updateStyles()
	return p.styles.Node(n) != nil
}

func (p *Pipeline) document() css.Document {
	return css.Document{
		Root:        p.tree.Root,
		Base:        p.env.BaseURL(),
		Viewport:    p.env.Page.Viewport,
		Quirks:      !p.tree.HasDoctype(),
		AllowInline: p.allowsInline,
		Shadows:     p.sheets.Shadows(),
		Proportions: p.fonts.proportions,
		Dropped: func(n *style.Node) {
			p.boxes.Forget(n)
			p.timing.Forget(n)
		},
	}
}

// Inspector returns one for the tree as it is now. The styles are brought up to date too, since a transition starts from those.
func (p *Pipeline) Inspector() *css.Inspector {
	if p.inspector == nil {
		p.updateStyles()
		p.inspector = p.sheets.Index().Inspect(p.document())
		p.inspector.Styles = p.styles
	}
	return p.inspector
}

// AllowInline exempts the text of a style attribute from the document's policies.
func (p *Pipeline) AllowInline(text string) {
	if len(p.env.Policies()) > 0 {
		p.scriptStyles[text] = true
	}
}

func (p *Pipeline) allowsInline(text string) bool {
	return p.scriptStyles[text] || !p.env.Forbids(p.env.Policies().CheckInline(csp.StyleAttribute, csp.Inline{Text: text}))
}

// elapsed returns the time since the page's start.
func (p *Pipeline) elapsed() time.Duration { return p.env.Clock().Now().Sub(p.env.Page.Started) }
