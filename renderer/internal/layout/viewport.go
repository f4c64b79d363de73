package layout

import (
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file says where boxes appear in the viewport, after scrolling, transforms and clipping.

// everywhere is the clip that cuts nothing off.
var everywhere = rect{Origin: vector{-4 * style.MaxLength, -4 * style.MaxLength}, Size: vector{8 * style.MaxLength, 8 * style.MaxLength}}

// A placement is a box's, for one version of its tree.
type placement struct {
	version int
	matrix  geometry.Matrix // from its own coordinates to the viewport's
	clip    rect            // that it is seen through, but for the viewport's own
}

func (t *Tree) place(b *Box) *placement {
	p := &b.placement
	if p.version == t.version {
		return p
	}
	*p = placement{t.version, geometry.Identity, everywhere}
	container := b.Container()
	if container == nil {
		return p
	}
	var offset vector
	for above := b; above != container; above = above.Parent {
		offset = offset.Plus(above.Position)
	}
	if !b.isFixedToViewport() {
		offset = offset.Minus(t.Scroll(container))
	}
	if b.Kind != Text && b.Style.Position == style.Sticky {
		offset = offset.Plus(t.stickyOffset(b))
	}
	outer := t.place(container)
	p.matrix = outer.matrix.Times(geometry.Translation(offset))
	if b.isTransformed() {
		p.matrix = p.matrix.Times(b.Style.Matrix(b.Size))
	}
	p.clip = outer.clip
	if container.Parent != nil {
		p.clip = p.clip.Intersect(t.overflowClip(container))
	}
	p.clip = p.clip.Intersect(t.ownClip(b))
	return p
}

// overflowClip returns the one for what a box holds, in the viewport's coordinates.
func (t *Tree) overflowClip(b *Box) rect {
	clip := everywhere
	for _, a := range geometry.Axes {
		if b.clips(a) {
			port := t.Map(b, b.PaddingRect())
			clip.Origin[a], clip.Size[a] = port.Origin[a], port.Size[a]
		}
	}
	return clip
}

// ownClip follows clip and clip-path.
func (t *Tree) ownClip(b *Box) rect {
	if b.Kind == Text || b.Style.ClipPath == nil && (b.Style.Clip == nil || !b.isOutOfFlow()) {
		return everywhere
	}
	r := b.Rect()
	var cut edges
	for _, a := range geometry.Axes {
		start, end := a.Start(), a.End()
		if inset := b.Style.ClipPath; inset != nil {
			cut[start], cut[end] = inset[start].Of(r.Size[a]), inset[end].Of(r.Size[a])
		} else if sides := b.Style.Clip; sides[end].IsAuto() {
			cut[start] = sides[start].Of(0)
		} else {
			cut[start], cut[end] = sides[start].Of(0), r.Size[a]-sides[end].Of(0)
		}
	}
	return t.Map(b, r.Inset(cut))
}

// Map takes a rectangle from a box's own coordinates to the viewport's.
func (t *Tree) Map(b *Box, r rect) rect { return t.place(b).matrix.Bounds(r) }

// Bounds returns the border box in the viewport's coordinates.
func (t *Tree) Bounds(b *Box) rect { return t.Map(b, b.Rect()) }

// Clipped is Map for the part that no ancestor cuts off, in the viewport or not. That may be empty.
func (t *Tree) Clipped(b *Box, r rect) rect { return t.Map(b, r).Intersect(t.place(b).clip) }

// Visible returns as much of that as is in the viewport.
func (t *Tree) Visible(b *Box, r rect) rect { return t.Clipped(b, r).Intersect(t.root.PaddingRect()) }

// Window returns the part of the viewport in which what a box holds can show.
func (t *Tree) Window(b *Box) rect {
	return t.place(b).clip.Intersect(t.overflowClip(b)).Intersect(t.root.PaddingRect())
}

// Intersect returns the part of a box that lies within root and its margin, in the viewport's coordinates.
// The scroll containers between them reach further by scrollMargin. It reports false if the two do not even touch.
func (t *Tree) Intersect(b, root *Box, margin edges, scrollMargin float64) (rect, bool) {
	r := t.Bounds(b).Intersect(t.ownClip(b))
	for container := b.Container(); container != root; container = container.Container() {
		if container == nil {
			return rect{}, false
		}
		clip := t.overflowClip(container)
		if container.Scrolls() {
			clip = clip.Outset(edges{scrollMargin, scrollMargin, scrollMargin, scrollMargin})
		}
		r = r.Intersect(clip).Intersect(t.ownClip(container))
	}
	r = r.Intersect(t.Map(root, root.PaddingRect()).Outset(margin))
	return r, r.Exists()
}
