package renderer

import (
	"time"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/ipc"
)

// maxNotes bounds the notes of one page.
const maxNotes = 100

// A page is a main document and its frames.
type page struct {
	*renderer
	main     *document
	settings *ipc.Settings
	viewport media.Viewport
	started  time.Time
	hidden   bool

	documents  int // ever made
	notes      int
	incomplete bool // the browser has been told that some script did not run to its end
	interrupts int  // of scripts that ran for too long
}

func (r *renderer) openPage(commit *ipc.Commit) {
	head, s := commit.GetHead(), commit.GetSettings()
	p := &page{
		renderer: r, settings: s, started: time.Unix(0, commit.GetPageStart()), hidden: commit.GetHidden(),
		viewport: media.Viewport{Width: s.GetWidth(), Height: s.GetHeight(), Scale: s.GetScale(), Touch: s.GetTouch(), NoScripts: s.GetNoScripts()},
	}
	r.pages[head.GetDocument()] = p
	p.main = p.newDocument(nil, head, !s.GetNoScripts())
	r.responses[head.GetRequest()] = &response{document: p.main, data: p.main.receive, end: p.main.receiveEnd}
}

func (p *page) setHidden(hidden bool) {
	if p.hidden != hidden {
		p.hidden = hidden
		p.main.each(func(d *document) { d.fire(d.tree.root, "visibilitychange") })
	}
}

func (p *page) close() {
	delete(p.pages, p.main.id)
	p.main.stop()
}
