package renderer

import (
	"time"

	"github.com/forerun-project/forerun/internal/tune"
	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/scripting"
	"github.com/forerun-project/forerun/renderer/internal/window"
	"github.com/forerun-project/forerun/renderer/script"
)

// A page is a main document and its frames.
type page struct {
	renderer  *renderer
	main      *document
	scripts   scripting.Page
	pointer   pointer
	documents int // ever made

	agents    map[origin.Origin]*agent
	directory window.Directory
	ancestors uint32 // how many frames in other renderers lie around it

	spansRenderers bool // it has or may get relatives in other renderers
	unloads        bool // the browser knows that it listens for its end

	nextTimer time.Time // as the browser has last been told
}

// An agent is what the documents of one origin in a page share.
type agent struct {
	*script.Agent
	storage window.Storage
}

// agentFor gives each opaque origin one of its own.
func (p *page) agentFor(d *document) *agent {
	if d.env.Inherits {
		return d.parent.agent
	}
	a := p.agents[d.env.Origin]
	if a == nil || d.env.Origin.Opaque() {
		a = &agent{Agent: script.NewAgent(), storage: window.Storage{Await: p.renderer.awaitStored}}
		p.agents[d.env.Origin] = a
	}
	return a
}

func (r *renderer) openPage(commit *ipc.Commit) {
	r.loop.Clock.Spend(vclock.Commit, 1)
	limitMatches(commit.GetSettings().GetScriptTimeout())
	p := &page{renderer: r, agents: map[origin.Origin]*agent{}, ancestors: commit.GetAncestors()}
	p.spansRenderers = commit.GetFramed()
	p.scripts = scripting.Page{Nursery: &r.nursery, DisableAll: p.disableScripts}
	head := commit.GetHead()
	if commit.GetIntercept() {
		head.MimeType = "text/html"
	}
	shared := environment.NewPage(commit, &r.loop, r.send)
	p.main = p.newDocument(nil, environment.New(shared, nil, head))
	p.paceCollector()

	r.pages[head.GetDocument()] = p
	if commit.GetIntercept() {
		p.main.windowParts().AnswerNavigation()
		return
	}
	r.router.Expect(head.GetRequest(), p.main.env, loader.Receiver{Data: p.main.receive, End: p.main.receiveEnd})
	p.main.speculator.Fetch(head.GetSpeculationRules())
}

// limitMatches leaves alone a program that only has a renderer within it.
func limitMatches(nanoseconds int64) {
	if ipc.IsChild() {
		script.LimitMatches(time.Duration(nanoseconds))
	}
}

// paceCollector lets garbage gather, except in a prerender, whose limit on memory would count that.
func (p *page) paceCollector() {
	if !ipc.IsChild() {
		return
	}
	if p.main.env.Page.Prerendering() {
		tune.TradeTimeForMemory()
	} else {
		tune.TradeMemoryForTime()
	}
}

func (p *page) disableScripts() {
	p.main.each(func(d *document) { d.scripts.Disable() })
}

// show hides or shows the page, and may end its prerendering. Scripts see the new state in both events,
// and what has waited for the activation comes after them.
func (p *page) show(m *ipc.Visibility) {
	shared := p.main.env.Page
	changed := shared.Hidden != m.GetHidden()
	shared.Hidden = m.GetHidden()
	activated := shared.Prerendering() && m.GetActivationStart() > 0
	var waiting []func()
	if activated {
		waiting = shared.Activate(m.GetActivationStart())
		p.paceCollector()
	}

	if changed {
		p.fireOnAll("visibilitychange")
	}
	if activated {
		p.main.moveToFragment(m.GetFragment())
		p.fireOnAll("prerenderingchange")
	}
	p.main.each(func(d *document) { d.pipeline.Invalidate() })
	for _, task := range waiting {
		task()
	}
}

func (p *page) fireOnAll(event string) {
	p.main.each(func(d *document) { d.tree.Dispatch(d.tree.Root, event) })
}

func (p *page) awaitUnload() {
	if !p.unloads {
		p.unloads = true
		p.sendUnload(false)
	}
}

// unload fires the last events of a page that the browser is about to leave.
func (p *page) unload() {
	p.main.each(func(d *document) { d.scripts.Unload() })
	p.renderer.loop.RunTasks()
	p.sendUnload(true)
}

func (p *page) sendUnload(done bool) {
	p.main.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Unload{Unload: &ipc.Unload{Document: p.main.env.ID, Done: done}}})
}

// tellNextTimer lets the browser know that a page which looks idle may still do something.
func (p *page) tellNextTimer() {
	var next time.Time
	p.main.each(func(d *document) {
		if due := d.window.NextTimer(); !due.IsZero() && (next.IsZero() || due.Before(next)) {
			next = due
		}
	})
	if next.Equal(p.nextTimer) {
		return
	}
	p.nextTimer = next
	m := &ipc.NextTimer{Document: p.main.env.ID}
	if !next.IsZero() {
		m.Due = p.main.env.Relative(next) + p.main.env.TimeOffset()
	}
	p.main.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_NextTimer{NextTimer: m}})
}

func (p *page) close() {
	delete(p.renderer.pages, p.main.env.ID)
	p.main.stop()
}
