// Package scripting decides when a document's scripts run, and takes events to them. Package script is the engine.
package scripting

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/script"
)

// maxInterrupts is how many of a page's scripts may run out of time before it runs no more.
const maxInterrupts = 3

// A Page is what the runners of one page's documents share.
type Page struct {
	Nursery *script.Nursery

	// DisableAll must call Disable on each of them.
	DisableAll func()

	interrupts int // of scripts that ran for too long
}

// Hooks are what a runner needs of parts that depend on it. Both must be set before the tree changes.
type Hooks struct {
	// NewRealm returns the document's realm, with its window.
	NewRealm func(*script.Modules, func(script.Failure)) *script.Realm

	// SpeculationRules takes the text of a script element of that type.
	SpeculationRules func(n *html.Node, text string, line uint32)
}

// A Runner is one document's.
type Runner struct {
	Hooks Hooks

	page   *Page
	env    *environment.Environment
	tree   *dom.Tree
	life   *lifecycle.Lifecycle
	loader *loader.Loader

	// realm is nil until a script has something to do, since a runtime takes some milliseconds to make.
	realm   *script.Realm
	workers []*script.Realm
	modules *script.Modules

	makesFonts bool // some script seems to make font faces

	keepsOrder map[*html.Node]bool // the inserted ones whose async was set to false

	current  *html.Node       // document.currentScript
	blocking *pendingScript   // for which the parser waits
	deferred []*pendingScript // in document order
	ordered  []*pendingScript // inserted ones that keep their order
}

// New returns a runner, to which the tree's events and the loader's news then go.
func New(page *Page, env *environment.Environment, tree *dom.Tree, life *lifecycle.Lifecycle, l *loader.Loader) *Runner {
	r := &Runner{
		page: page, env: env, tree: tree, life: life, loader: l,
		keepsOrder: map[*html.Node]bool{},
	}
	tree.Dispatch = r.fire
	env.Hooks = environment.Hooks{PolicyAdded: r.policyAdded, Violated: r.violated}
	l.Hooks = loader.Hooks{ScriptData: r.expectUnlessBlank, Timed: r.timed}
	return r
}

// Realm returns nil until some script has needed one.
func (r *Runner) Realm() *script.Realm { return r.realm }

// Expect has a realm made in the background, for a script that is likely to run soon.
func (r *Runner) Expect() {
	if r.realm == nil {
		r.page.Nursery.Prepare()
	}
}

func (r *Runner) expectUnlessBlank(text []byte) {
	if !script.Blank(text) {
		r.Expect()
	}
}

func (r *Runner) timed() {
	if r.realm != nil {
		r.env.Post(func() { r.realm.Hook("timed") })
	}
}

func (r *Runner) policyAdded() {
	if r.realm != nil {
		r.realm.Hook("policies")
	}
}

func (r *Runner) violated(v *ipc.Violation) {
	r.env.Post(func() {
		if r.realm != nil {
			r.realm.Tell("violated", v.GetPolicy(), v.GetEffectiveDirective(), v.GetBlocked(), v.GetSample(), disposition(v))
		}
	})
}

func disposition(v *ipc.Violation) string {
	if v.GetReportOnly() {
		return "report"
	}
	return "enforce"
}

// needRealm reports whether scripts can run, and makes what they need the first time.
func (r *Runner) needRealm() bool {
	if !r.env.Scripting || r.env.Stopped() || r.page.interrupts >= maxInterrupts {
		return false
	}
	r.OpenRealm()
	return true
}

// OpenRealm is for another frame's script that reaches into the document. That may happen where none of its own can run.
func (r *Runner) OpenRealm() *script.Realm {
	if r.realm == nil {
		r.realm = r.Hooks.NewRealm(r.moduleMap(), r.Fail)
	}
	return r.realm
}

// Adopt makes a worker's realm one of those that Disable is for.
func (r *Runner) Adopt(worker *script.Realm) { r.workers = append(r.workers, worker) }

// Disable keeps any more of the document's scripts from running.
func (r *Runner) Disable() {
	r.realm.Disable()
	for _, worker := range r.workers {
		worker.Disable()
	}
}

// CatchUp tells scripts of the nodes that the parser has built.
func (r *Runner) CatchUp() {
	if r.realm != nil {
		r.realm.CatchUp()
	}
}

// Unload fires the events of a page that is being left.
func (r *Runner) Unload() {
	if r.realm != nil {
		r.realm.Hook("unload")
	}
}

// Fail notes that some script has not run to its end, has logged an error, or has met something that we lack.
func (r *Runner) Fail(f script.Failure) {
	if f.Interrupted {
		r.page.interrupts++
		if r.page.interrupts == maxInterrupts {
			f.Text += "; no more of the page's scripts were run"
			r.page.DisableAll()
		}
	}
	kind := ipc.Note_KIND_SCRIPT_INCOMPLETE
	if f.Logged {
		kind = ipc.Note_KIND_REMARK
	} else if f.Gap {
		kind = ipc.Note_KIND_GAP
	}
	r.env.Note(&ipc.Note{Kind: kind, Url: cmp.Or(f.URL, r.env.SourceURL().String()), Line: uint32(f.Line), Text: f.Text})
}

// fire dispatches an event, if any script could be listening.
func (r *Runner) fire(n *html.Node, event string) {
	if (r.realm != nil || dom.TagOf(n).Has("on"+event)) && r.needRealm() {
		r.realm.Fire(n, event)
	}
}

// Hook calls one of the platform's hooks, if the document has a realm.
func (r *Runner) Hook(name string) {
	if r.realm != nil {
		r.realm.Hook(name)
	}
}

// Caller returns where the script is that is running, or "" if none is.
func (r *Runner) Caller() (url string, line uint32) {
	if r.realm == nil {
		return "", 0
	}
	url, n := r.realm.Caller()
	return url, uint32(n)
}

// FireAnimationEvent dispatches that of an animation or a transition.
func (r *Runner) FireAnimationEvent(e css.AnimationEvent) {
	if (r.realm != nil || dom.TagOf(e.Target).Has("on"+e.Type)) && r.needRealm() {
		r.realm.FireWith(e.Target, e.Type, e.Name, e.Elapsed.Seconds())
	}
}

// FireLoad dispatches the window's load event, whose handler may be an attribute of the <body>.
func (r *Runner) FireLoad() {
	hasHandler := func(n *html.Node) bool {
		t := dom.TagOf(n)
		return n.DataAtom != atom.Head && (t.Has("onload") || t.Has("onpageshow"))
	}
	if (r.realm != nil || slices.ContainsFunc(r.tree.Sections(), hasHandler)) && r.needRealm() {
		r.realm.Hook("loaded")
	}
}

// FirePointer dispatches the user's events at n. It reports whether scripts have had them, and with a click its default action.
func (r *Runner) FirePointer(n *html.Node, events ...string) bool {
	isHandler := func(a html.Attribute) bool { return strings.HasPrefix(a.Key, "on") || a.Key == "ping" }
	needed := r.realm != nil
	for at := n; at != nil && !needed; at = at.Parent {
		needed = slices.Contains([]string{"form", "input", "textarea", "label"}, at.Data) || slices.ContainsFunc(at.Attr, isHandler)
	}
	if !needed || !r.needRealm() {
		return false
	}
	for _, event := range events {
		r.realm.Fire(n, event)
	}
	return true
}

// Edit is [script.Realm.Edit]. It reports false if the document can have no realm.
func (r *Runner) Edit(n *html.Node, action, text string) (refusal string, ok bool) {
	if !r.needRealm() {
		return "", false
	}
	return r.realm.Edit(n, action, text), true
}
