// Package rendering is the HTML standard's "update the rendering", without the drawing.
// At each frame it runs the cascade, and fetches what that shows to be needed.
package rendering

import (
	"strings"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/stylesheets"
)

const (
	frameTime = 16 * time.Millisecond

	// Styles are computed for at most one part in styleShare of the time, however often the tree changes.
	styleShare = 5
)

// A Pipeline makes one document's frames.
type Pipeline struct {
	// BeforeFrame is called at the start of each. It must be set before the first.
	BeforeFrame func()

	env    *environment.Environment
	tree   *dom.Tree
	life   *lifecycle.Lifecycle
	loader *loader.Loader
	sheets *stylesheets.Set

	styles       *css.Styles     // the latest
	stale        bool            // the tree or the sheets have changed since
	inspector    *css.Inspector  // nil when they have
	rested       time.Time       // when they may be computed again
	scriptStyles map[string]bool // attributes that were set through the object model, which no policy forbids
	inlineURLs   bool            // some attribute may name an image

	dirty      bool // since the last frame
	lastFrame  time.Time
	rendered   extent // at the last, on the virtual clock
	booked     bool   // the next
	afterFrame func() // nil unless a script wants to hear of each

	lazy     []lazyElement
	unplaced []unplacedImage
	faces    map[*css.Face]bool // that have been asked for
}

// New returns a pipeline that follows the tree and the sheets.
func New(env *environment.Environment, tree *dom.Tree, life *lifecycle.Lifecycle, l *loader.Loader, sheets *stylesheets.Set) *Pipeline {
	p := &Pipeline{env: env, tree: tree, life: life, loader: l, sheets: sheets, scriptStyles: map[string]bool{}, faces: map[*css.Face]bool{}}
	sheets.OnChange = p.Invalidate
	tree.Observe(dom.Observer{
		Met: func(n *html.Node, _ dom.Cause) {
			for _, a := range n.Attr {
				p.noteAttribute(a.Key, a.Val)
			}
		},
		AttributeChanged: func(n *html.Node, name string, _ bool) { p.noteAttribute(name, dom.TagOf(n).Get(name)) },
		Changed:          p.Invalidate,
	})
	return p
}

func (p *Pipeline) noteAttribute(name, value string) {
	if name == "background" || name == "style" && (strings.Contains(value, "url(") || strings.Contains(value, "image-set(")) {
		p.inlineURLs = true
	}
}

// Invalidate books a frame, once the document is ready to be rendered.
func (p *Pipeline) Invalidate() {
	p.dirty, p.stale = true, true
	p.inspector = nil
	if !p.life.RenderReady() || p.booked {
		return
	}
	p.booked = true
	now := p.env.Clock().Now()
	wait := max(p.lastFrame.Add(frameTime).Sub(now), p.rested.Sub(now))
	p.env.After(wait, func() {
		p.booked = false
		p.Update()
	})
}

// Update makes a frame now, if anything has changed since the last. It computes styles only if something may depend on them.
func (p *Pipeline) Update() {
	if !p.dirty || !p.life.RenderReady() {
		return
	}
	p.dirty, p.lastFrame = false, p.env.Clock().Now()
	p.spendOnFrame()
	p.BeforeFrame()
	p.dropLoadedImages()
	if !p.sheets.Fetches() && !p.inlineURLs && p.afterFrame == nil && len(p.lazy)+len(p.unplaced) == 0 {
		return
	}
	styles := p.Styles()
	p.loadFonts(styles)
	p.loadImages(styles)
	p.actOnPlaces(styles)
	if p.afterFrame != nil {
		p.afterFrame()
	}
}

// Observe has afterFrame called after the next frame and each later one. nil ends that.
func (p *Pipeline) Observe(afterFrame func()) {
	p.afterFrame = afterFrame
	if afterFrame != nil {
		p.Invalidate()
	}
}

// Styles returns those of the tree as it is now.
func (p *Pipeline) Styles() *css.Styles {
	if p.stale || p.styles == nil {
		start := p.env.Clock().Now()
		p.styles = p.sheets.Index().Compute(p.document())
		p.stale = false
		p.rested = start.Add(styleShare * p.styleTime(start))
	}
	return p.styles
}

func (p *Pipeline) document() css.Document {
	return css.Document{
		Root:        p.tree.Root,
		Base:        p.env.BaseURL(),
		Viewport:    p.env.Page.Viewport,
		AllowInline: p.allowsInline,
		Shadows:     p.sheets.Shadows(),
	}
}

// Inspector returns one for the tree as it is now.
func (p *Pipeline) Inspector() *css.Inspector {
	if p.inspector == nil {
		p.inspector = p.sheets.Index().Inspect(p.document())
	}
	return p.inspector
}

// RecentStyles is for a script that measures n. One that changes and measures in a loop gets answers that lag a little.
func (p *Pipeline) RecentStyles(n *html.Node) *css.Styles {
	if p.styles != nil && p.env.Clock().Now().Before(p.rested) && (p.styles.Value(n, "display") != "none" || !p.tree.Contains(n)) {
		return p.styles
	}
	return p.Styles()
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
