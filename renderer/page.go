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
	framed   bool // main is a frame of another renderer's page
	pointer

	prerendering    bool
	activationStart float64
	onActivation    []func()

	documents  int // ever made
	notes      int
	incomplete bool // the browser has been told that some script did not run to its end
	interrupts int  // of scripts that ran for too long
}

func (r *renderer) openPage(commit *ipc.Commit) {
	head, s := commit.GetHead(), commit.GetSettings()
	p := &page{
		renderer: r, settings: s, started: time.Unix(0, commit.GetPageStart()), hidden: commit.GetHidden(),
		framed: commit.GetFramed(), prerendering: commit.GetPrerendering(),
		viewport: media.Viewport{Width: s.GetWidth(), Height: s.GetHeight(), Scale: s.GetScale(), Touch: s.GetTouch(), NoScripts: s.GetNoScripts()},
	}
	r.pages[head.GetDocument()] = p
	p.main = p.newDocument(nil, head, !s.GetNoScripts())
	r.responses[head.GetRequest()] = &response{document: p.main, data: p.main.receive, end: p.main.receiveEnd}
	p.main.fetchRules(head.GetSpeculationRules())
}

func (p *page) show(m *ipc.Visibility) {
	activated, changed := p.prerendering && m.GetActivationStart() > 0, p.hidden != m.GetHidden()
	if p.hidden = m.GetHidden(); activated {
		p.prerendering, p.activationStart = false, m.GetActivationStart()
	}
	if changed {
		p.main.each(func(d *document) { d.fire(d.tree.root, "visibilitychange") })
	}
	if activated {
		p.main.moveToFragment(m.GetFragment())
		p.main.each(func(d *document) { d.fire(d.tree.root, "prerenderingchange") })
		for _, task := range p.onActivation {
			task()
		}
		p.onActivation = nil
	}
}

func (d *document) moveToFragment(fragment string) {
	if d.url.Parts()["hash"] != fragment {
		if d.url = d.url.With("hash", fragment); d.realm != nil {
			d.realm.Hook("moved")
		}
	}
}

// whenActive runs task at once, unless the page is a prerender. Then it waits for the swap, and delays nothing.
func (p *page) whenActive(task func()) {
	if p.prerendering {
		p.onActivation = append(p.onActivation, task)
	} else {
		task()
	}
}

func (p *page) close() {
	delete(p.pages, p.main.id)
	p.main.stop()
}
