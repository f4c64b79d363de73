// Package elements has the elements whose bodies the renderer does not read: images, media, plug-ins, and the links that are hints.
package elements

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
)

// Embedded is one document's embedded content. Each of its Update methods is the [dom.Effect] of some elements.
type Embedded struct {
	env      *environment.Environment
	tree     *dom.Tree
	life     *lifecycle.Lifecycle
	loader   *loader.Loader
	pipeline *rendering.Pipeline

	shown    map[*html.Node]*loader.Resource
	changing map[*html.Node]bool // a script's change is about to be looked at
	playing  map[*html.Node]bool // a script has asked for that
}

// NewEmbedded returns that of a document without any.
func NewEmbedded(env *environment.Environment, tree *dom.Tree, life *lifecycle.Lifecycle, l *loader.Loader, pipeline *rendering.Pipeline) *Embedded {
	return &Embedded{
		env: env, tree: tree, life: life, loader: l, pipeline: pipeline,
		shown: map[*html.Node]*loader.Resource{}, changing: map[*html.Node]bool{}, playing: map[*html.Node]bool{},
	}
}

// Shown returns the resource of an element, which may be nil, and whether that is about to be replaced.
func (e *Embedded) Shown(n *html.Node) (r *loader.Resource, changing bool) {
	return e.shown[n], e.changing[n]
}

// soon runs update at once for the parser. For a script it waits until that has ended, and has set all the attributes that it means to.
func (e *Embedded) soon(n *html.Node, cause dom.Cause, update func()) {
	if cause != dom.Scripted {
		update()
		return
	}
	if e.changing[n] {
		return
	}
	e.changing[n] = true
	done := e.life.DelayLoad()
	e.env.Post(func() {
		delete(e.changing, n)
		update()
		done()
	})
}

// show makes the target the element's resource, holds back the load event for it if delay is set, and fires the element's own.
// It does nothing if the element has that resource already.
func (e *Embedded) show(n *html.Node, target loader.Target, delay bool) {
	e.load(n, target, delay, func(r *loader.Resource) {
		ok := r.OK()
		if r.Request.GetDestination() == ipc.Destination_DESTINATION_IMAGE {
			_, ok = r.Image()
		}
		e.tree.FireOutcome(n, ok)
	})
}

// load is show with another end, which comes only if the element still has the resource.
func (e *Embedded) load(n *html.Node, target loader.Target, delay bool, ended func(*loader.Resource)) {
	u, isImage := e.env.Resolve(target.Ref), n.DataAtom == atom.Img || n.DataAtom == atom.Input
	if u == nil {
		delete(e.shown, n)
		if isImage {
			e.pipeline.ShowImage(n, nil, 0)
		}
		if n.DataAtom == atom.Img && dom.TagOf(n).Has("src") {
			e.env.Post(func() { e.tree.Dispatch(n, "error") })
		}
		return
	}
	r := e.loader.Load(u, target.Request)
	if e.shown[n] == r {
		return
	}
	e.shown[n] = r
	if isImage {
		e.pipeline.ShowImage(n, r, target.Density)
	}
	done := func() {}
	if delay {
		done = e.life.DelayLoad()
	}
	r.Then(func() {
		if e.shown[n] == r {
			ended(r)
		}
		done()
	})
}

// ShowsDocument reports whether an <object> or an <embed> seems to have a page or an SVG document, and so is a frame.
func (e *Embedded) ShowsDocument(n *html.Node) bool {
	t := dom.TagOf(n)
	if kind := t.Keyword("type"); kind != "" {
		return kind == "image/svg+xml" || mimetype.IsHTML(kind)
	}
	u := e.env.Resolve(cmp.Or(t.Get("data"), t.Get("src")))
	return u != nil && slices.Contains([]string{".svg", ".html", ".htm"}, path.Ext(u.Path()))
}

// UpdateObject fetches what any other <object> or <embed> shows, and does not look inside it.
func (e *Embedded) UpdateObject(n *html.Node, cause dom.Cause) {
	e.soon(n, cause, func() {
		t := dom.TagOf(n)
		target := loader.AttributeTarget(t, "data", ipc.Destination_DESTINATION_OBJECT)
		if n.DataAtom == atom.Embed {
			target = loader.AttributeTarget(t, "src", ipc.Destination_DESTINATION_EMBED)
		}
		needsPlugIn := strings.Contains(t.Keyword("type"), "flash") || strings.HasSuffix(target.Ref, ".swf") || t.Has("classid")
		if needsPlugIn {
			return
		}
		e.env.Page.WhenActive(func() {
			e.pipeline.WhenNear(n, rendering.Anywhere, func(float64) { e.show(n, target, true) })
		})
	})
}
