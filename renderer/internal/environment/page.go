package environment

import (
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/eventloop"
)

const (
	// maxNotes bounds the notes of one page, and maxNoteLength the bytes of each.
	maxNotes      = 100
	maxNoteLength = 1000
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

	loop *eventloop.Loop
	send Sender

	prerendering    bool
	activationStart float64
	onActivation    []func()

	notes      int
	incomplete bool // the browser has been told that some script did not run to its end
}

// NewPage returns the page that the browser has committed.
func NewPage(commit *ipc.Commit, loop *eventloop.Loop, send Sender) *Page {
	s := commit.GetSettings()
	noScripts := s.GetNoScripts() || sandboxing.Flags(commit.GetHead().GetSandbox()).Has(sandboxing.Scripts)
	return &Page{
		Settings: s,
		Viewport: media.Viewport{Width: s.GetWidth(), Height: s.GetHeight(), Scale: s.GetScale(), Touch: s.GetTouch(), NoScripts: noScripts},
		Started:  time.Unix(0, commit.GetPageStart()),
		Framed:   commit.GetFramed(),
		Hidden:   commit.GetHidden(),

		loop:         loop,
		send:         send,
		prerendering: commit.GetPrerendering(),
	}
}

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

// note sends a note unless there have been too many. The first that calls the page incomplete always goes.
func (p *Page) note(m *ipc.Note) {
	incomplete := m.GetKind() == ipc.Note_KIND_SCRIPT_INCOMPLETE
	first := incomplete && !p.incomplete
	p.incomplete = p.incomplete || incomplete
	p.notes++
	if p.notes > maxNotes && !first {
		return
	}
	text := m.GetText()
	m.Text = strings.ToValidUTF8(text[:min(len(text), maxNoteLength)], "")
	if u, err := weburl.Parse(m.GetUrl()); err == nil {
		m.Url = u.Public()
	}
	p.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Note{Note: m}})
}
