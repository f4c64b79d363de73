package rendering

import (
	"cmp"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/paint"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file has the images that elements show, and fetches those that styles name.

// A shownImage is one element's.
type shownImage struct {
	resource *loader.Resource
	picture  *paint.Picture // which is the one before, until the new one has come
	broken   bool
}

type images struct {
	pipeline *Pipeline
	shown    map[*html.Node]*shownImage
	drawn    map[*html.Node]bool // the canvases that have a context
	named    map[style.Image]*paint.Picture
	waiting  map[style.Image][]*style.Node // the generated content that is still without its size
}

func newImages(p *Pipeline) *images {
	return &images{
		pipeline: p, shown: map[*html.Node]*shownImage{}, drawn: map[*html.Node]bool{},
		named: map[style.Image]*paint.Picture{}, waiting: map[style.Image][]*style.Node{},
	}
}

// pictureOf returns nil unless the size is known. density is how many of its pixels go into one of the page's.
func pictureOf(r *loader.Resource, density float64) *paint.Picture {
	image, ok := r.ImageSoFar()
	if !ok || image.Width == 0 {
		return nil
	}
	size := geometry.Vector{float64(image.Width), float64(image.Height)}
	picture := &paint.Picture{URL: cmp.Or(r.Request.GetUrl(), r.Head.GetUrl()), Bytes: r.Size(), Partial: !r.Done()}
	picture.Natural = geometry.Vector{size[geometry.X] / density, size[geometry.Y] / density}
	picture.Ratio, picture.Scalable = size[geometry.X]/size[geometry.Y], image.Scalable
	if !image.Drawing {
		picture.Pixels = size.Area()
	}
	return picture
}

// whenShowable calls update when an image's size is known and when it has ended, and at once if either is so already.
func whenShowable(r *loader.Resource, update func()) {
	if r.Head != nil || r.Done() {
		update()
	}
	if !r.Done() {
		r.AfterHead(update)
		r.Then(update)
	}
}

// ShowImage gives an <img> or its kin a resource, or with nil takes that away.
func (p *Pipeline) ShowImage(n *html.Node, r *loader.Resource, density float64) {
	shown := cmp.Or(p.images.shown[n], new(shownImage))
	p.images.shown[n], shown.resource = shown, r
	set := func(picture *paint.Picture, broken bool) {
		shown.picture, shown.broken = picture, broken
		if node := p.styles.Node(n); node != nil {
			node.Touch()
			p.repaintFor(picture)
		}
	}
	if r == nil {
		set(nil, false)
		return
	}
	whenShowable(r, func() {
		picture := pictureOf(r, cmp.Or(density, 1))
		if shown.resource == r && (r.Done() || picture != nil && shown.picture == nil) {
			set(picture, picture == nil)
		}
	})
}

// Shown returns nil if there is no picture yet.
func (i *images) Shown(n *style.Node) *paint.Picture {
	if n.Generated || n.Content.Ref != "" {
		return i.named[n.Content]
	}
	if shown := i.shown[n.DOM]; shown != nil {
		return shown.picture
	}
	return nil
}

// NoteDrawing is for a canvas whose context a script has asked for.
func (p *Pipeline) NoteDrawing(canvas *html.Node) {
	if len(p.entries) == 0 { // after the first contentful paint it changes nothing
		p.images.drawn[canvas] = true
		p.repaint()
	}
}

// Drawn reports whether that has been noted.
func (i *images) Drawn(n *style.Node) bool { return i.drawn[n.DOM] }

// Background returns nil if there is no picture yet.
func (i *images) Background(image style.Image) *paint.Picture { return i.named[image] }

// Image is Shown for layout.
func (i *images) Image(n *style.Node) (layout.Content, layout.ImageState) {
	switch picture := i.Shown(n); {
	case picture != nil:
		return picture.Content, layout.ImageAvailable
	case n.Content.Ref != "":
		i.waiting[n.Content] = append(i.waiting[n.Content], n)
	case i.shown[n.DOM] != nil && i.shown[n.DOM].broken:
		return layout.Content{}, layout.ImageBroken
	}
	return layout.Content{}, layout.ImagePending
}

func (i *images) load(references []css.Reference) {
	p := i.pipeline
	for _, reference := range references {
		r := p.load(reference, &ipc.Request{Destination: ipc.Destination_DESTINATION_IMAGE})
		if r == nil {
			continue
		}
		if !r.Done() && p.life.Phase() != lifecycle.Complete {
			r.Then(p.life.DelayLoad())
		}
		image := style.Image{Ref: reference.Ref, Base: reference.Base}
		whenShowable(r, func() {
			i.named[image] = pictureOf(r, 1)
			for _, n := range i.waiting[image] {
				n.Touch()
			}
			delete(i.waiting, image)
			p.repaintFor(i.named[image])
		})
	}
}

// load returns nil for a reference that is invalid.
func (p *Pipeline) load(ref css.Reference, m *ipc.Request) *loader.Resource {
	u := p.env.ResolveAgainst(ref.Base, ref.Ref)
	if u == nil {
		return nil
	}
	m.Initiator, m.Referrer = "css", ref.Base.String()
	if ref.CORS {
		m.Mode, m.Credentials = ipc.Mode_MODE_CORS, ipc.Credentials_CREDENTIALS_SAME_ORIGIN
	}
	if ref.SameOrigin {
		m.Mode = ipc.Mode_MODE_SAME_ORIGIN
	}
	return p.loader.Load(u, m)
}
