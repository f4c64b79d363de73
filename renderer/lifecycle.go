package renderer

import (
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/ipc"
)

type phase int

const (
	parsing       phase = iota
	interactive         // parsed, and running its deferred scripts
	contentLoaded       // waiting for what delays the load event
	complete
)

// lifecycle is a document's way to its load event, as the HTML standard's "the end" has it.
type lifecycle struct {
	phase       phase
	bodyStarted bool
	renderReady bool
	swept       bool // the finished tree has been gone through once more

	blocker  *script   // for which the parser waits
	deferred []*script // in document order

	// The stylesheets still to come. Those of the head hold up rendering, those of the body the parser, and both scripts.
	headSheets, bodySheets int

	delays int    // of the load event
	onLoad func() // tells the parent
}

// advance takes the document as far as it can go. It is called whenever something that it may wait for has happened.
func (d *document) advance() {
	if d.phase == parsing {
		d.parse()
	}
	d.checkRenderReady()
	for d.phase == interactive && len(d.deferred) > 0 && d.canRun(d.deferred[0]) {
		s := d.deferred[0]
		d.deferred = d.deferred[1:]
		d.run(s)
	}
	if d.phase == interactive && len(d.deferred) == 0 {
		d.phase = contentLoaded
		d.reach(ipc.Milestone_KIND_CONTENT_LOADED_START)
		d.reach(ipc.Milestone_KIND_CONTENT_LOADED_END)
	}
	if d.phase == contentLoaded && d.delays == 0 {
		d.phase = complete
		d.reach(ipc.Milestone_KIND_LOAD_START)
		d.reach(ipc.Milestone_KIND_LOAD_END)
		if d.onLoad != nil {
			d.page.post(d.onLoad)
		}
	}
}

func (d *document) checkRenderReady() {
	if d.bodyStarted && d.headSheets == 0 && !d.renderReady {
		d.renderReady = true
		d.reach(ipc.Milestone_KIND_RENDER_READY)
	}
}

func (d *document) parse() {
	for {
		d.checkRenderReady()
		if d.blocker != nil {
			if !d.canRun(d.blocker) {
				return
			}
			s := d.blocker
			d.blocker = nil
			d.run(s)
		}
		if n := d.tree.next(); n != nil {
			d.meet(n)
			continue
		}
		switch text := d.input.next(); {
		case text != "":
			d.tree.input.push(text)
		case !d.input.ended || d.bodySheets > 0:
			return
		case !d.swept:
			d.endTree()
		default:
			d.phase = interactive
			d.reach(ipc.Milestone_KIND_INTERACTIVE)
			return
		}
	}
}

func (d *document) endTree() {
	if n := d.tree.current(); n != nil && n.DataAtom == atom.Script {
		d.met[n] = true // a script that is cut off does not run
	}
	if d.tree.input.end(); d.tree.failure != nil {
		d.note(&ipc.Note{Text: "the rest of the document was only scanned: " + d.tree.failure.Error()})
	}
	d.swept = true
	d.tree.rewind()
}

func (d *document) canRun(s *script) bool {
	return (s.source == nil || s.source.done) && d.headSheets+d.bodySheets == 0
}

// delayLoad holds back the load event until the function that it returns is called.
func (d *document) delayLoad() (done func()) {
	d.delays++
	return func() {
		d.delays--
		d.advance()
	}
}

func (d *document) reach(kind ipc.Milestone_Kind) {
	if d.parent == nil {
		d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Milestone{Milestone: &ipc.Milestone{Document: d.id, Kind: kind}}})
	}
}
