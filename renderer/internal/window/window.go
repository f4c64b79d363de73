// Package window is what the web platform in package script asks of its document.
package window

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/elements"
	"github.com/forerun-project/forerun/renderer/internal/environment"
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

	Nursery        *script.Nursery
	Agent          *script.Agent
	Storage        *Storage
	ServiceWorkers *ServiceWorkers

	// Context is the document's own, and FrameOf returns that of an element, or nil.
	Directory *Directory
	Context   Context
	FrameOf   func(*html.Node) Context

	// Isolate returns the parts for a worker that has an opaque origin. It reports false if the page has no room for that.
	Isolate func(*weburl.URL) (Parts, bool)

	// HostWorker returns the parts for a worker that has its own policies, from the head of its script.
	HostWorker func(*ipc.Head) Parts

	Entry         func() *ipc.HistoryEntry
	Navigate      func(Navigation)
	TraverseFrame func(delta int) bool
	AwaitUnload   func()

	// AwaitResource and AwaitCookies block until the browser has answered. Nothing else runs meanwhile.
	AwaitResource func(*loader.Resource, *script.Realm)
	AwaitCookies  func() string
}

// A Navigation takes a document's frame or tab to a URL, which may be nil.
type Navigation struct {
	URL     *weburl.URL
	Form    []byte // to post there, or nil
	Replace bool   // the next page takes this one's place in the session history
}

// A Window is one document's, or one worker's. Its exported methods are called from JavaScript,
// under their names in lower case. Nodes come and go as numbers.
type Window struct {
	parts  Parts
	nodes  *script.DOM // nil for a worker
	worker *worker     // nil for a document
	left   bool
	sheets handles[*stylesheets.Sheet]

	timers    map[int]*timer
	lastTimer int

	fetches       map[int]*fetch
	interceptions map[int]*interception
	lastFetch     int // of either
	socketData    []byte
}

// New returns the window for a new realm.
func New(parts Parts, nodes *script.DOM) *Window {
	w := &Window{
		parts:         parts,
		nodes:         nodes,
		timers:        map[int]*timer{},
		fetches:       map[int]*fetch{},
		interceptions: map[int]*interception{},
	}
	parts.Directory.windows = append(parts.Directory.windows, w)
	return w
}

func (w *Window) realm() *script.Realm {
	if w.worker != nil {
		return w.worker.realm
	}
	return w.parts.Scripts.Realm()
}

// facts are those that never change.
type facts struct {
	Width, Height, Scale, TimeOrigin float64
	Touch, Framed, Secure, NoForms   bool
	Origin                           string
	Status                           uint32
	UserAgent, Referrer, Charset     string
	ContentType, Site                string

	Self, Owner int // as recipients. Only a worker has an owner
	WorkerKind  string

	// Of the session history, when the document came.
	HistoryIndex, HistoryLength uint32
	HistoryState, Arrival       string
}

func (w *Window) Facts() facts {
	env := w.parts.Env
	viewport := env.Page.Viewport
	entry := w.parts.Entry()
	f := facts{
		Width:      env.Page.Settings.GetWidth(),
		Height:     env.Page.Settings.GetHeight(),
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

		ContentType: env.Head.GetMimeType(),
		Site:        origin.RegistrableDomain(env.Origin.Host),
		Self:        w.recipients().number(w.self()),

		HistoryIndex:  entry.GetIndex(),
		HistoryLength: max(entry.GetLength(), 1),
		HistoryState:  entry.GetState(),
		Arrival:       strings.ToLower(strings.TrimPrefix(entry.GetArrival().String(), "ARRIVAL_")),
	}
	if k := w.worker; k != nil {
		f.Owner, f.WorkerKind = w.recipients().number(k.owner), string(k.kind)
	}
	return f
}

// Hide is for a document that is being left.
func (w *Window) Hide() { w.left = true }

func (w *Window) Hidden() bool       { return w.left || w.parts.Env.Page.Hidden }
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

func (w *Window) CurrentScript() script.NodeID { return w.nodes.ID(w.parts.Scripts.Current()) }
func (w *Window) Write(text string) bool       { return w.parts.Parser.Write(text) }
func (w *Window) KeepOrder(id script.NodeID)   { w.parts.Scripts.KeepOrder(w.nodes.Node(id)) }

func (w *Window) OpenDocument()  { w.parts.Parser.Open() }
func (w *Window) CloseDocument() { w.parts.Parser.Close() }

// LoadMedia has an <audio> or a <video> choose its source again. If play is set it fetches whatever its preload says.
func (w *Window) LoadMedia(id script.NodeID, play bool) {
	w.parts.Embedded.Reload(w.nodes.Node(id), play)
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

// A shownState describes the resource of an <img>, an <audio> or a <video>.
type shownState struct {
	URL           string
	Complete, OK  bool
	Width, Height int // of an image, if they are known
}

func (w *Window) Shown(id script.NodeID) shownState {
	r, changing := w.parts.Embedded.Shown(w.nodes.Node(id))
	if r == nil || changing {
		return shownState{Complete: !changing}
	}
	size, ok := r.Image()
	return shownState{URL: cmp.Or(r.Request.GetUrl(), r.Head.GetUrl()), Complete: r.Done(), OK: ok, Width: size.Width, Height: size.Height}
}
