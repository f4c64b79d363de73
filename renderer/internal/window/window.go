// Package window is what the web platform in package script asks of its document.
package window

import (
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/elements"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/eventloop"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/parser"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
	"github.com/forerun-project/forerun/renderer/internal/scripting"
	"github.com/forerun-project/forerun/renderer/internal/stylesheets"
	"github.com/forerun-project/forerun/renderer/script"
)

// Parts are those of the document that scripts can reach.
type Parts struct {
	Env      *environment.Environment
	Life     *lifecycle.Lifecycle
	Loader   *loader.Loader
	Parser   *parser.Parser
	Sheets   *stylesheets.Set
	Pipeline *rendering.Pipeline
	Scripts  *scripting.Runner
	Embedded *elements.Embedded

	// Navigate takes the document's frame or tab to a URL, which may be nil. form is what to post there, or nil.
	Navigate func(u *weburl.URL, form []byte)

	// AwaitResource and AwaitCookies block until the browser has answered. Nothing else runs meanwhile.
	AwaitResource func(*loader.Resource)
	AwaitCookies  func() string
}

// A Window is one document's. Its exported methods are called from JavaScript,
// under their names in lower case. Nodes come and go as numbers.
type Window struct {
	parts Parts
	nodes *script.DOM

	timers    map[int]*eventloop.Timer
	lastTimer int

	fetches    map[int]*loader.Resource // in flight
	responses  map[int]*loader.Resource // being told of
	lastFetch  int
	socketData []byte
}

// New returns the window for a new realm.
func New(parts Parts, nodes *script.DOM) *Window {
	return &Window{
		parts: parts, nodes: nodes,
		timers: map[int]*eventloop.Timer{}, fetches: map[int]*loader.Resource{}, responses: map[int]*loader.Resource{},
	}
}

func (w *Window) realm() *script.Realm { return w.parts.Scripts.Realm() }

// facts are those that never change.
type facts struct {
	Width, Height, Scale, TimeOrigin float64
	Touch, Framed, Secure, NoForms   bool
	Origin                           string
	Status                           uint32
	UserAgent, Referrer, Charset     string
}

func (w *Window) Facts() facts {
	env := w.parts.Env
	viewport := env.Page.Viewport
	return facts{
		Width:      viewport.Width,
		Height:     viewport.Height,
		Scale:      viewport.Scale,
		Touch:      viewport.Touch,
		TimeOrigin: float64(env.Page.Started.UnixMicro())/1000 + env.TimeOffset(),
		Framed:     env.Framed(),
		Secure:     env.Secure,
		NoForms:    env.Sandbox.Has(sandboxing.Forms),
		Origin:     env.Origin.String(),
		Status:     env.Head.GetStatus(),
		UserAgent:  env.Page.Settings.GetUserAgent(),
		Referrer:   env.Head.GetReferrer(),
		Charset:    strings.ToUpper(charset.Name(env.Encoding())),
	}
}

func (w *Window) Hidden() bool       { return w.parts.Env.Page.Hidden }
func (w *Window) Prerendering() bool { return w.parts.Env.Page.Prerendering() }

func (w *Window) ReadyState() string {
	switch w.parts.Life.Phase() {
	case lifecycle.Parsing:
		return "loading"
	case lifecycle.Complete:
		return "complete"
	}
	return "interactive"
}

func (w *Window) Parsing() bool                { return w.parts.Life.Phase() == lifecycle.Parsing }
func (w *Window) CurrentScript() script.NodeID { return w.nodes.ID(w.parts.Scripts.Current()) }
func (w *Window) Write(text string) bool       { return w.parts.Parser.Write(text) }
func (w *Window) KeepOrder(id script.NodeID)   { w.parts.Scripts.KeepOrder(w.nodes.Node(id)) }

// Unsupported notes that the page needs something which we lack.
func (w *Window) Unsupported(what string) { w.parts.Scripts.Fail(script.Failure{Text: what}) }

// After calls the hook "timer" with the number that it returns.
func (w *Window) After(milliseconds float64) int {
	w.lastTimer++
	id := w.lastTimer
	w.timers[id] = w.parts.Env.After(time.Duration(milliseconds*float64(time.Millisecond)), func() {
		delete(w.timers, id)
		w.realm().Hook("timer", id)
	})
	return id
}

func (w *Window) CancelTimer(id int) {
	if t := w.timers[id]; t != nil {
		delete(w.timers, id)
		t.Cancel()
	}
}

func (w *Window) SetCookie(line string) { w.sendCookies(&line) }

func (w *Window) Cookies() string {
	w.sendCookies(nil)
	return w.parts.AwaitCookies()
}

// sendCookies sets a cookie, or with nil asks for all.
func (w *Window) sendCookies(line *string) {
	env := w.parts.Env
	env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: env.ID, Value: line}}})
}

// imageState describes an <img>.
type imageState struct {
	URL          string
	Complete, OK bool
}

func (w *Window) Image(id script.NodeID) imageState {
	r, changing := w.parts.Embedded.Shown(w.nodes.Node(id))
	if r == nil || changing {
		return imageState{Complete: !changing}
	}
	return imageState{r.Request.GetUrl(), r.Done(), r.OK()}
}
