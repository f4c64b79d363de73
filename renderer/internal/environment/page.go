package environment

import (
	"time"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/eventloop"
	"github.com/forerun-project/forerun/renderer/internal/excerpt"
)

const (
	// maxNotes bounds the notes of one page, and maxNoteLength the bytes of each.
	maxNotes      = 100
	maxNoteLength = 1000

	maxNoteResources = 1000
)

// A Sender sends a message to the browser. It fails only for one that is too large,
// or when the browser has gone and the renderer is about to end.
type Sender func(*ipc.ToBrowser) (sent bool)

// A Page is what a main document and its frames share.
type Page struct {
	Settings *ipc.Settings
	Viewport media.Viewport
	Started  time.Time
	Framed   bool // the main document is a frame of another renderer's page
	Hidden   bool

	// Entry is its place in the session history when it came. It is nil for a frame's.
	Entry *ipc.HistoryEntry

	loop *eventloop.Loop
	send Sender

	prerendering    bool
	activationStart float64
	onActivation    []func()

	notes int
	noted map[noteSort]bool // the sorts that the browser has had
}

// A noteSort is what a note means for the verdicts.
type noteSort struct {
	kind    ipc.Note_Kind
	bounded bool // it names the resources that it bears on
}

// NewPage returns the page that the browser has committed.
func NewPage(commit *ipc.Commit, loop *eventloop.Loop, send Sender) *Page {
	s := commit.GetSettings()
	noScripts := s.GetNoScripts() || sandboxing.Flags(commit.GetHead().GetSandbox()).Has(sandboxing.Scripts)
	p := &Page{
		Settings: s,
		Viewport: media.Viewport{Width: s.GetWidth(), Height: s.GetHeight(), Scale: s.GetScale(), Touch: s.GetTouch(), NoScripts: noScripts},
		Started:  time.Unix(0, commit.GetPageStart()),
		Framed:   commit.GetFramed(),
		Hidden:   commit.GetHidden(),
		Entry:    commit.GetEntry(),

		noted:        map[noteSort]bool{},
		loop:         loop,
		send:         send,
		prerendering: commit.GetPrerendering(),
	}
	p.setViewport("")
	return p
}

// ScriptTimeout returns how long a script may run at a time.
func (p *Page) ScriptTimeout() time.Duration { return time.Duration(p.Settings.GetScriptTimeout()) }

// Prerendering reports whether the page is a prerender that has yet to be swapped in.
func (p *Page) Prerendering() bool { return p.prerendering }

// ActivationStart is when that swap was, in milliseconds since the page's start, or 0.
func (p *Page) ActivationStart() float64 { return p.activationStart }

// WhenActive runs task at once, unless the page is a prerender. Then it waits for the swap, and delays nothing.
func (p *Page) WhenActive(task func()) {
	if p.prerendering {
		p.onActivation = append(p.onActivation, task)
	} else {
		task()
	}
}

// Activate ends the prerendering, and returns the tasks that have waited for that.
func (p *Page) Activate(start float64) (waiting []func()) {
	p.prerendering, p.activationStart = false, start
	waiting, p.onActivation = p.onActivation, nil
	return waiting
}

// note sends a note unless there have been too many. Even then the first of each sort goes, since it bears on the verdicts.
func (p *Page) note(m *ipc.Note) {
	p.notes++
	if p.notes > maxNotes || len(m.GetResources()) > maxNoteResources {
		m.Resources = nil // so that it stands for all those that are left out
	}
	sort := noteSort{m.GetKind(), len(m.GetResources()) > 0}
	if p.notes > maxNotes && p.noted[sort] {
		return
	}
	p.noted[sort] = true
	text := m.GetText()
	m.Text = excerpt.Of(text, maxNoteLength)
	if u, err := weburl.Parse(m.GetUrl()); err == nil {
		m.Url = u.Public()
	}
	p.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Note{Note: m}})
}
