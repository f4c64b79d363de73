package resourcedispatcher

import (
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
			Lazy: largest.GetLazy(),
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

// noteFade takes how long one will last. It does not count if it ends too long after the first began.
func (p *Page) noteFade(duration time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.firstFade.IsZero() {
		p.firstFade = time.Now()
	}
	if end := time.Now().Add(duration); end.After(p.fadesEnd) && end.Sub(p.firstFade) <= maxFading {
		p.fadesEnd = end
	}
}

// FadesEnd returns when the content that is fading in will have done so. That may have passed.
func (p *Page) FadesEnd() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.fadesEnd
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
