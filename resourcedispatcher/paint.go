package resourcedispatcher

import (
	"context"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// This file takes a renderer's account of its paints.

const (
	// maxPaintDelay bounds how much later than its message a renderer may say that a frame is shown.
	maxPaintDelay = 10 * time.Second

	// maxFading bounds the wait for content that fades in, which in a slide show would never end.
	maxFading = 5 * time.Second

	maxShapes, maxBlockers = 1000, 1000
)

func (d *Document) receivePaint(m *ipc.Paint) error {
	if d.parent != nil || d.intercepted != nil {
		return ipc.Violationf("it reports a paint of what is no page")
	}
	delay := time.Duration(m.GetDelay())
	if delay < 0 || len(m.GetShapes()) > maxShapes || len(m.GetBlockers()) > maxBlockers {
		return ipc.Violationf("a malformed paint")
	}
	event := pagelog.Painted{
		Delay: min(delay, maxPaintDelay), FirstContentful: m.GetFirstContentful(), Cause: publicForm(m.GetCause()),
		Width: int(m.GetWidth()), Height: int(m.GetHeight()),
	}
	if largest := m.GetLargest(); largest != nil {
		event.Largest = &pagelog.LargestPaint{
			Element: clip(largest.GetElement()), URL: publicForm(largest.GetUrl()), Size: int64(largest.GetSize()), Line: int(largest.GetLine()),
		}
	}
	for _, blocker := range m.GetBlockers() {
		event.Blockers = append(event.Blockers, publicForm(blocker))
	}
	for _, s := range m.GetShapes() {
		if !known(s.GetKind()) {
			return ipc.Violationf("a malformed paint")
		}
		event.Shapes = append(event.Shapes, pagelog.Shape{
			Kind: shapeKinds[s.GetKind()], Largest: s.GetLargest(),
			X: int(s.GetX()), Y: int(s.GetY()), Width: int(s.GetWidth()), Height: int(s.GetHeight()),
		})
	}
	d.page.host.log.Add(d.page.source, event)
	return nil
}

// awaitFade keeps the page busy for a time, unless that ends too long after the first such wait began.
func (p *Page) awaitFade(duration time.Duration) {
	p.mu.Lock()
	if p.firstFade.IsZero() {
		p.firstFade = time.Now()
	}
	end := time.Now().Add(duration)
	awaited := end.After(p.fadesEnd) && end.Sub(p.firstFade) <= maxFading
	if awaited {
		p.fadesEnd = end
	}
	p.mu.Unlock()
	if awaited {
		p.Go(func() {
			ctx, cancel := context.WithDeadline(p.ctx, end)
			defer cancel()
			<-ctx.Done()
		})
	}
}

var shapeKinds = map[ipc.Shape_Kind]string{ipc.Shape_KIND_BOX: "box", ipc.Shape_KIND_TEXT: "text", ipc.Shape_KIND_IMAGE: "image"}

// publicForm returns a URL as the log has those of fetches. What is not on the network is only clipped.
func publicForm(text string) string {
	if text == "" {
		return ""
	}
	if u, err := weburl.Parse(text); err == nil && u.IsHTTP() {
		return u.Public()
	}
	return clip(text)
}

// causeOf returns the URL of the stylesheet or module that names a request, or else of what has led to it, or "".
func (d *Document) causeOf(m *ipc.Request) string {
	if named := m.GetReferrer(); named != "" && publicForm(named) != d.url.Public() {
		return publicForm(named)
	}
	return publicForm(m.GetCause())
}
