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
	refreshing  bool // a refresh has been planned
	leaving     bool // for another page, so it parses no further

	milestones [ipc.Milestone_KIND_LOAD_END + 1]float64 // when each was passed, for scripts

	writing  int              // how many scripts are running that may write into the input
	blocker  *pendingScript   // for which the parser waits
	deferred []*pendingScript // in document order

	// The stylesheets still to come. Those of the head hold up rendering, those of the body the parser, and both scripts.
	headSheets, bodySheets int

	delays int      // of the load event
	onLoad []func() // what follows it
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
		d.fire(d.tree.root, "DOMContentLoaded")
		d.reach(ipc.Milestone_KIND_CONTENT_LOADED_END)
	}
	if d.phase == contentLoaded && d.delays == 0 {
		d.render() // which may find fonts and backgrounds to wait for
	}
	if d.phase == contentLoaded && d.delays == 0 && !d.leaving {
		d.phase = complete
		d.fire(d.tree.root, "readystatechange")
		d.reach(ipc.Milestone_KIND_LOAD_START)
		d.fireLoad()
		d.reach(ipc.Milestone_KIND_LOAD_END)
		for _, task := range d.onLoad {
			d.post(task)
		}
	}
}

func (d *document) checkRenderReady() {
	if d.bodyStarted && d.headSheets == 0 && !d.renderReady {
		d.renderReady = true
		d.reach(ipc.Milestone_KIND_RENDER_READY)
		d.invalidate()
	}
}

func (d *document) parse() {
	for d.parseInput(); d.blocker == nil && d.input.ended && d.bodySheets == 0 && !d.leaving; d.parseInput() {
		if d.swept {
			d.phase = interactive
			d.reach(ipc.Milestone_KIND_INTERACTIVE)
			d.fire(d.tree.root, "readystatechange")
			return
		}
		d.endTree()
	}
}

// parseInput goes on until it runs out of text or must wait for a script.
func (d *document) parseInput() {
	for !d.leaving {
		if d.checkRenderReady(); d.blocker != nil {
			s := d.blocker
			if !d.canRun(s) || d.writing > 0 && s.external { // which never runs inside the script that wrote it
				return
			}
			d.blocker = nil
			d.runInParser(s)
			continue
		}
		if n := d.tree.next(); n != nil {
			d.meet(n, byParser)
		} else if text := d.input.next(); text != "" {
			d.tree.input.push(text)
			d.invalidate()
		} else {
			return
		}
	}
}

// runInParser runs a script with the insertion point before the rest of the input.
func (d *document) runInParser(s *pendingScript) {
	rest := d.input.chunks
	d.input.chunks = nil
	d.writing++
	d.run(s)
	d.writing--
	d.input.chunks = append(d.input.chunks, rest...)
}

// write is document.write. It reports false if there is no insertion point.
func (d *document) write(text string) bool {
	if d.writing == 0 {
		return false
	}
	d.input.append(text)
	if d.parseInput(); d.blocker != nil {
		s := newScanner(d)
		s.written, s.base = true, d.base
		s.push(text)
		s.end()
	}
	return true
}

func (d *document) endTree() {
	if n := d.tree.current(); n != nil && n.DataAtom == atom.Script {
		d.element(n).started = true // a script that is cut off does not run
	}
	if d.tree.input.end(); d.tree.failure != nil {
		d.note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Text: "the rest of the document was only scanned: " + d.tree.failure.Error()})
	}
	d.swept = true
	d.tree.rewind()
	d.invalidate() // the last text has only now become a node
}

func (d *document) canRun(s *pendingScript) bool { return s.ready && d.headSheets+d.bodySheets == 0 }

// delayLoad holds back the load event until the function that it returns is called, which counts once.
func (d *document) delayLoad() (done func()) {
	d.delays++
	called := false
	return func() {
		if !called {
			called = true
			d.delays--
			d.post(d.advance)
		}
	}
}

func (d *document) reach(kind ipc.Milestone_Kind) {
	if d.milestones[kind] = d.now(); d.parent == nil || kind == ipc.Milestone_KIND_BODY && !d.borrowed {
		d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Milestone{Milestone: &ipc.Milestone{Document: d.id, Kind: kind}}})
	}
}
