package resourcedispatcher

import (
	"context"
	"errors"
	"fmt"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
)

// ErrNoElement wraps the failure of a selector.
var ErrNoElement = errors.New("no element")

// Point moves the user's mouse on the page. It returns after all that this causes at once, such as the start of a navigation.
func (p *Page) Point(ctx context.Context, action ipc.Point_Action, selector string) error {
	return p.point(ctx, &ipc.Point{Action: action, Selector: validText(selector)})
}

// ScrollBy turns the user's wheel, by so many CSS pixels downwards.
func (p *Page) ScrollBy(ctx context.Context, distance float64) error {
	return p.point(ctx, &ipc.Point{Action: ipc.Point_ACTION_SCROLL, Distance: distance})
}

func (p *Page) point(ctx context.Context, m *ipc.Point) error {
	action, selector := m.GetAction(), m.GetSelector()
	answer := make(chan *ipc.Pointed, 1)
	p.mu.Lock()
	main := p.main
	p.pointed = answer
	p.touched = true
	p.clicked = action == ipc.Point_ACTION_CLICK || action >= ipc.Point_ACTION_FILL
	p.mu.Unlock()
	if main.channel == nil {
		return fmt.Errorf("%w: the tab shows no page", ErrNoElement)
	}
	m.Document = main.id
	_ = main.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Point{Point: m}}) // one of the contexts says why not
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-p.ctx.Done():
		return context.Cause(p.ctx)
	case pointed := <-answer:
		if pointed.GetInvalid() {
			return fmt.Errorf("%w: %s is not a valid selector", ErrNoElement, selector)
		} else if !pointed.GetFound() {
			return fmt.Errorf("%w matches %s", ErrNoElement, selector)
		}
		return refusalOf(m, pointed.GetRefusal())
	}
}

func (p *Page) answerPoint(m *ipc.Pointed) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.pointed != nil {
		p.pointed <- m
		p.pointed = nil
	}
}

// takeClick reports whether the user has clicked since the page last asked to leave.
func (p *Page) takeClick() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	clicked := p.clicked
	p.clicked = false
	return clicked
}

// pointAt passes on a link under the pointer, if the user has moved that at all.
func (d *Document) pointAt(h *Hint, pressed bool) {
	d.page.mu.Lock()
	touched := d.page.touched
	d.page.mu.Unlock()
	if touched && h.link.URL != nil && access.CheckURL(h.link.URL) == nil {
		d.page.owner.Point(h.URL(), pressed, d.guarded())
	}
}
