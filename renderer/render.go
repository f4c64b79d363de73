package renderer

import (
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
)

// This file is what stands in for drawing a frame: it runs the cascade, and fetches what that shows to be needed.

const (
	frameTime = 16 * time.Millisecond

	// Styles are computed for at most one part in styleShare of the time, however often the tree changes.
	styleShare = 5

	// How far below the viewport Chromium loads lazy elements, on a fast connection.
	lazyImageMargin, lazyFrameMargin = 1250, 2500
	anywhere                         = math.MaxFloat64 / 2
)

type styling struct {
	index   *css.Index  // nil when the sheets have changed
	styles  *css.Styles // the latest
	stale   bool        // the tree or the sheets have changed since
	rested  time.Time   // when they may be computed again
	imports int

	scriptSheets []*stylesheet   // of no element
	scriptStyles map[string]bool // attributes that were set through the object model, which no policy forbids

	dirty      bool // since the last frame
	framed     time.Time
	nextFrame  *timer
	inlineURLs bool // some attribute may name an image
	observing  bool // a script wants to hear of each frame

	lazy     []lazyElement
	unplaced []*html.Node // images that may turn out to be in the viewport
	faces    map[*css.Face]bool
}

type lazyElement struct {
	node   *html.Node
	margin float64
	load   func(width float64)
}

// whenNear calls load once n is displayed and within margin of the viewport.
func (d *document) whenNear(n *html.Node, margin float64, load func(width float64)) {
	d.lazy = append(d.lazy, lazyElement{n, margin, load})
	d.invalidate()
}

func (d *document) noteAttribute(name, value string) {
	d.inlineURLs = d.inlineURLs || name == "background" || name == "style" && (strings.Contains(value, "url(") || strings.Contains(value, "image-set("))
}

func (d *document) sheetsChanged() {
	d.index = nil
	d.invalidate()
}

// invalidate books a frame.
func (d *document) invalidate() {
	if d.dirty, d.stale = true, true; d.renderReady && d.nextFrame == nil {
		d.nextFrame = d.after(max(time.Until(d.framed.Add(frameTime)), time.Until(d.rested)), func() {
			d.nextFrame = nil
			d.render()
		})
	}
}

func (d *document) styleIndex() *css.Index {
	if d.index == nil {
		d.index = css.NewIndex(d.activeSheets())
	}
	return d.index
}

func (d *document) computeStyles() *css.Styles {
	if d.stale || d.styles == nil {
		start := time.Now()
		d.styles = d.styleIndex().Compute(css.Document{
			Root: d.tree.root, Base: d.baseOr(d.base), Viewport: d.page.viewport,
			AllowInline: func(text string) bool {
				return d.scriptStyles[text] || d.policies.BlocksInline(csp.StyleAttribute, "", text) == ""
			},
		})
		d.stale, d.rested = false, start.Add(styleShare*time.Since(start))
	}
	return d.styles
}

// recentStyles is for scripts that measure. One that changes and measures in a loop gets answers that lag a little.
func (d *document) recentStyles(n *html.Node) *css.Styles {
	if d.styles != nil && time.Now().Before(d.rested) && (d.styles.Value(n, "display") != "none" || !d.tree.contains(n)) {
		return d.styles
	}
	return d.computeStyles()
}

func (d *document) render() {
	if !d.dirty || !d.renderReady {
		return
	}
	d.dirty, d.framed = false, time.Now()
	d.applyDocumentRules()
	d.unplaced = slices.DeleteFunc(d.unplaced, func(n *html.Node) bool { r := d.elements[n].resource; return r == nil || r.done })
	if !d.styleIndex().Fetches() && !d.inlineURLs && !d.observing && len(d.lazy)+len(d.unplaced) == 0 {
		return
	}
	styles := d.computeStyles()
	for _, face := range styles.Faces {
		if !d.faces[face] {
			if d.faces == nil {
				d.faces = map[*css.Face]bool{}
			}
			d.faces[face] = true
			d.loadFont(face.Sources, d.delayLoad())
		}
	}
	for _, image := range styles.Images {
		if r := d.loadNamed(image, &ipc.Request{Destination: ipc.Destination_DESTINATION_IMAGE}); r != nil && !r.done && d.phase != complete {
			r.then(d.delayLoad())
		}
	}
	d.actOnPlaces(styles)
	if d.observing {
		d.realm.Hook("rendered")
	}
}

// loadNamed fetches what a stylesheet names, or returns nil if that is not on the network.
func (d *document) loadNamed(ref css.Reference, m *ipc.Request) *resource {
	if strings.HasPrefix(ref.Ref, "data:") {
		return nil
	}
	u := d.resolveAgainst(ref.Base, ref.Ref)
	if u == nil {
		return nil
	}
	if m.Initiator, m.Referrer = "css", ref.Base.String(); ref.CORS {
		m.Mode, m.Credentials = ipc.Mode_MODE_CORS, ipc.Credentials_CREDENTIALS_SAME_ORIGIN
	}
	return d.load(u, m)
}

func (d *document) loadFont(sources []css.Reference, done func()) {
	r := d.loadNamed(sources[0], &ipc.Request{
		Destination: ipc.Destination_DESTINATION_FONT, Mode: ipc.Mode_MODE_CORS, Credentials: ipc.Credentials_CREDENTIALS_SAME_ORIGIN,
	})
	if r == nil {
		done()
		return
	}
	r.then(func() {
		if r.ok() || len(sources) == 1 {
			done()
		} else {
			d.loadFont(sources[1:], done)
		}
	})
}

func (d *document) actOnPlaces(styles *css.Styles) {
	bottom := d.page.viewport.Height
	for _, n := range d.unplaced {
		if at, shown := styles.Place(n); shown && at.Top < bottom {
			d.elements[n].resource.raise(ipc.Role_ROLE_VISIBLE)
		}
	}
	waiting := d.lazy
	d.lazy, d.unplaced = nil, nil
	for _, l := range waiting {
		if at, shown := styles.Place(l.node); shown && at.Top < bottom+l.margin {
			l.load(at.Width)
		} else {
			d.lazy = append(d.lazy, l)
		}
	}
}
