// Package lifecycle takes a document to its load event, as "the end" in the HTML standard has it,
// and reports the milestones on the way.
package lifecycle

import (
	"slices"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
)

// A Phase is how far a document has come.
type Phase int

// The phases, in their order.
const (
	Parsing       Phase = iota
	Interactive         // parsed, and running its deferred scripts
	ContentLoaded       // waiting for what delays the load event
	Complete
)

// Steps are what the other parts do for the lifecycle. All must be set before the first Advance.
type Steps struct {
	// Parse and RunDeferredScripts go as far as they can, and report whether they have finished.
	Parse              func() bool
	RunDeferredScripts func() bool

	// Parsed is called when Parse has finished.
	Parsed func()

	// StartRendering is called once, when nothing blocks rendering any more.
	StartRendering func()

	// UpdateRendering is called before the load event. It may find more that delays it.
	UpdateRendering func()

	FireLoad func()
}

// A Lifecycle is one document's.
type Lifecycle struct {
	Steps Steps

	env  *environment.Environment
	tree *dom.Tree

	phase       Phase
	bodyStarted bool
	renderReady bool
	leaving     bool

	milestones [ipc.Milestone_KIND_LOAD_END + 1]float64

	// The stylesheets still to come. Those of the head hold up rendering, those of the body the parser, and both scripts.
	headSheets, bodySheets int

	renderBlocks int      // the scripts that ask to be waited for
	blockers     []string // the URLs of all that rendering has waited for

	delays int      // of the load event
	onLoad []func() // what follows it
}

// New returns the lifecycle of a document that has yet to be parsed.
func New(env *environment.Environment, tree *dom.Tree) *Lifecycle {
	return &Lifecycle{env: env, tree: tree}
}

// Advance takes the document as far as it can go. It is called whenever something that it may wait for has happened,
// and only from the event loop: never from within a script, or from within itself.
func (l *Lifecycle) Advance() {
	// If nothing but the head's stylesheets is left to wait for, Chromium fires the load event before its first frame.
	// So the backgrounds and fonts which that frame finds do not delay it.
	loadPrecedesRendering := l.phase == ContentLoaded && !l.renderReady

	if l.phase == Parsing && l.Steps.Parse() {
		l.phase = Interactive
		l.Steps.Parsed()
		l.reach(ipc.Milestone_KIND_INTERACTIVE)
		l.tree.Dispatch(l.tree.Root, "readystatechange")
	}
	l.CheckRenderReady()
	if l.phase == Interactive && l.Steps.RunDeferredScripts() {
		l.phase = ContentLoaded
		l.reach(ipc.Milestone_KIND_CONTENT_LOADED_START)
		l.tree.Dispatch(l.tree.Root, "DOMContentLoaded")
		l.reach(ipc.Milestone_KIND_CONTENT_LOADED_END)
	}
	if l.phase == ContentLoaded && l.delays == 0 && !loadPrecedesRendering {
		l.Steps.UpdateRendering()
	}
	if l.phase == ContentLoaded && l.delays == 0 && !l.leaving {
		l.phase = Complete
		l.tree.Dispatch(l.tree.Root, "readystatechange")
		l.reach(ipc.Milestone_KIND_LOAD_START)
		l.Steps.FireLoad()
		l.reach(ipc.Milestone_KIND_LOAD_END)
		for _, task := range l.onLoad {
			l.env.Post(task)
		}
		l.onLoad = nil
	}
}

// Reopen is for a document that a script writes anew. It goes through its phases again.
func (l *Lifecycle) Reopen() { l.phase = Parsing }

// Phase returns how far the document has come.
func (l *Lifecycle) Phase() Phase { return l.phase }

// StartBody is called for each <body> or <frameset>. The first counts.
func (l *Lifecycle) StartBody() {
	if !l.bodyStarted {
		l.bodyStarted = true
		l.reach(ipc.Milestone_KIND_BODY)
	}
}

// CheckRenderReady starts the rendering if the body has begun and the head's stylesheets have come.
func (l *Lifecycle) CheckRenderReady() {
	if l.bodyStarted && l.headSheets+l.renderBlocks == 0 && !l.renderReady {
		l.renderReady = true
		l.reach(ipc.Milestone_KIND_RENDER_READY)
		l.Steps.StartRendering()
	}
}

// RenderReady reports whether the rendering has started.
func (l *Lifecycle) RenderReady() bool { return l.renderReady }

// BlockOnSheet counts a blocking stylesheet until the function that it returns is called.
func (l *Lifecycle) BlockOnSheet() (done func()) {
	pending := &l.headSheets
	if l.bodyStarted {
		pending = &l.bodySheets
	}
	*pending++
	return func() { *pending-- }
}

// BlockRendering is for a script with blocking=render. It counts only in the head.
func (l *Lifecycle) BlockRendering() (done func()) {
	if l.bodyStarted {
		return func() {}
	}
	l.renderBlocks++
	return func() {
		l.renderBlocks--
		l.env.Post(l.Advance)
	}
}

// NoteBlocker is for a resource that holds up the parser or the rendering. It counts in the head,
// and if one that counts has imported it. importer is that one's URL, or "".
func (l *Lifecycle) NoteBlocker(url, importer string) {
	const most = 1000
	counts := importer == "" && !l.bodyStarted || slices.Contains(l.blockers, importer)
	if counts && len(l.blockers) < most {
		l.blockers = append(l.blockers, url)
	}
}

// Blockers returns the URLs of those.
func (l *Lifecycle) Blockers() []string { return l.blockers }

// SheetsBlockScripts reports whether a script that the parser has met must wait.
func (l *Lifecycle) SheetsBlockScripts() bool { return l.headSheets+l.bodySheets > 0 }

// SheetsBlockParser reports whether the parser must wait.
func (l *Lifecycle) SheetsBlockParser() bool { return l.bodySheets > 0 }

// DelayLoad holds back the load event until the function that it returns is called, which counts once.
func (l *Lifecycle) DelayLoad() (done func()) {
	l.delays++
	called := false
	return func() {
		if !called {
			called = true
			l.delays--
			l.env.Post(l.Advance)
		}
	}
}

// AfterLoad runs task in a task of its own after the load event, or at once if that has begun.
func (l *Lifecycle) AfterLoad(task func()) {
	if l.phase == Complete {
		task()
	} else {
		l.onLoad = append(l.onLoad, task)
	}
}

// Leave says that another document is to replace this one, which then parses no further and has no load event.
func (l *Lifecycle) Leave() { l.leaving = true }

// Leaving reports whether Leave holds.
func (l *Lifecycle) Leaving() bool { return l.leaving }

// Stay undoes Leave, when the other document has not come.
func (l *Lifecycle) Stay() {
	l.leaving = false
	l.Advance()
}

// TimeOf returns when a milestone was passed, on the document's clock, or 0 if it has not been.
func (l *Lifecycle) TimeOf(kind ipc.Milestone_Kind) float64 { return l.milestones[kind] }

// reach notes a milestone. A document that is written anew keeps the times that it had.
// Of a nested document the browser needs only the body, for its scheduler.
func (l *Lifecycle) reach(kind ipc.Milestone_Kind) {
	if l.milestones[kind] == 0 {
		l.milestones[kind] = l.env.Now()
	}
	if !l.env.Nested || kind == ipc.Milestone_KIND_BODY {
		l.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Milestone{Milestone: &ipc.Milestone{Document: l.env.ID, Kind: kind}}})
	}
}
