package renderer

import (
	"cmp"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/elements"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/parser"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
	"github.com/forerun-project/forerun/renderer/internal/scripting"
	"github.com/forerun-project/forerun/renderer/internal/speculation"
	"github.com/forerun-project/forerun/renderer/internal/stylesheets"
	"github.com/forerun-project/forerun/renderer/internal/window"
	"github.com/forerun-project/forerun/renderer/script"
)

// A document is the content of one frame. It joins its parts, each of which has its own state, and knows its place among the frames.
type document struct {
	page     *page
	parent   *document // nil for the main one
	shownIn  *frame    // likewise
	children map[*document]struct{}
	frames   map[*html.Node]*frame

	refreshing    bool // a refresh has been planned
	listingFrames bool // a list of its frames is about to go to the browser
	listedFrames  bool // one has gone
	autofocused   bool
	openDetails   map[*html.Node]bool // as their last events have said

	agent          *agent
	window         *window.Window // nil until it has a realm
	serviceWorkers window.ServiceWorkers

	env        *environment.Environment
	tree       *dom.Tree
	life       *lifecycle.Lifecycle
	loader     *loader.Loader
	parser     *parser.Parser
	sheets     *stylesheets.Set
	pipeline   *rendering.Pipeline
	scripts    *scripting.Runner
	speculator *speculation.Speculator
	embedded   *elements.Embedded
	hints      *elements.Hints
}

// newDocument returns a document that waits for its text. It must be stopped. in is nil for the main one.
func (p *page) newDocument(in *frame, env *environment.Environment) *document {
	var parent *document
	if in != nil {
		parent = in.owner
	}
	d := &document{page: p, parent: parent, shownIn: in, env: env, children: map[*document]struct{}{}, frames: map[*html.Node]*frame{}}
	d.openDetails = map[*html.Node]bool{}
	d.agent = p.agentFor(d)
	d.makeParts()
	d.joinParts()
	p.documents++
	if parent != nil {
		parent.children[d] = struct{}{}
	} else if !d.isHTML() {
		env.Remark("", "the document is "+env.Head.GetMimeType()+", not HTML, so it has no resources")
	}
	d.planRefresh(env.Head.GetRefresh())
	return d
}

// makeParts gives each part those that it depends on.
func (d *document) makeParts() {
	d.parser = parser.New(d.agent.Forest(), d.env.Scripting)
	d.tree = d.parser.Tree()
	d.life = lifecycle.New(d.env, d.tree)
	d.loader = loader.New(&d.page.renderer.router, d.env, d.life)
	d.sheets = stylesheets.New(d.env, d.tree, d.life, d.loader)
	d.pipeline = rendering.New(d.env, d.tree, d.life, d.loader, d.sheets)
	d.scripts = scripting.New(&d.page.scripts, d.env, d.tree, d.life, d.loader)
	d.speculator = speculation.New(d.env, d.tree, d.loader, d.pipeline)
	d.embedded = elements.NewEmbedded(d.env, d.tree, d.life, d.loader, d.pipeline)
	d.hints = elements.NewHints(d.env, d.tree, d.loader, d.parser, d.pipeline)
}

// joinParts adds the calls that go the other way.
func (d *document) joinParts() {
	d.tree.EffectOf = d.effectOf
	d.tree.Observe(dom.Observer{Met: d.autofocus, Removed: d.closeFrames})
	d.life.Steps = lifecycle.Steps{
		Parse:              d.parser.Parse,
		RunDeferredScripts: d.scripts.RunDeferred,
		Parsed:             d.pipeline.Parsed,
		StartRendering:     d.pipeline.Invalidate,
		UpdateRendering:    d.pipeline.Update,
		FireLoad:           d.scripts.FireLoad,
	}
	d.joinPipeline()
	d.hints.Caller = d.scripts.Caller
	d.scripts.Hooks = scripting.Hooks{NewRealm: d.newRealm, SpeculationRules: d.speculator.AddInline}
	d.parser.Start(parser.Parts{Env: d.env, Life: d.life, Loader: d.loader, Scripts: d.scripts})
	if d.env.Inherits {
		d.loader.ShareBlobs(d.parent.loader)
	}
	if d.env.Head.GetControlled() {
		d.windowParts().Control()
	}
}

func (d *document) joinPipeline() {
	hooks := &d.pipeline.Hooks
	hooks.Animated = d.scripts.FireAnimationEvent
	hooks.Scrolled = func(target *html.Node) { d.tree.Dispatch(cmp.Or(target, d.tree.Root), "scroll") }
	hooks.RunCallbacks = func() { d.scripts.Hook("frame") }
	hooks.Observe = func() { d.scripts.Hook("rendered") }
	hooks.Painted = func() { d.scripts.Hook("timed") }
	hooks.LineOf = d.parser.LineOf
}

func (d *document) windowParts() window.Parts {
	r := d.page.renderer
	return window.Parts{
		Env:      d.env,
		Life:     d.life,
		Loader:   d.loader,
		Parser:   d.parser,
		Sheets:   d.sheets,
		Pipeline: d.pipeline,
		Scripts:  d.scripts,
		Embedded: d.embedded,

		Nursery:        &r.nursery,
		Agent:          d.agent.Agent,
		Storage:        &d.agent.storage,
		ServiceWorkers: &d.serviceWorkers,

		Directory: &d.page.directory,
		Context:   d.context(),
		FrameOf:   d.frameOf,

		Isolate:       d.isolate,
		HostWorker:    d.hostWorker,
		Entry:         d.historyEntry,
		Navigate:      d.navigate,
		TraverseFrame: d.traverseFrame,
		AwaitUnload:   d.page.awaitUnload,
		AwaitResource: func(resource *loader.Resource, realm *script.Realm) { r.awaitResource(resource, realm, d.page) },
		AwaitCookies:  r.awaitCookies,
	}
}

func (d *document) newRealm(modules *script.Modules, fail func(script.Failure)) *script.Realm {
	nodes := d.agent.DOM(d.tree, d.env.BaseURL)
	d.window = window.New(d.windowParts(), nodes)
	return script.NewRealm(&d.page.renderer.nursery, d.window, nodes, modules, fail, d.env.Page.ScriptTimeout())
}

// isHTML reports whether the document is parsed. The HTML parser reads a frame's SVG well enough to find what that loads.
func (d *document) isHTML() bool {
	kind := d.env.Head.GetMimeType()
	return mimetype.IsHTML(kind) || kind == "image/svg+xml" && d.env.Framed()
}

// receive takes the next bytes of the document.
func (d *document) receive(data []byte) {
	if d.isHTML() {
		d.parser.Append(d.env.Decode(data, false), false)
		d.life.Advance()
	}
}

// receiveEnd takes the end of the document, which is nil for one that did not come from the network.
func (d *document) receiveEnd(end *ipc.End) {
	d.loader.NoteNavigationTiming(end.GetTiming())
	d.parser.Append(d.env.Decode(nil, true), true)
	d.life.Advance()
	d.parser.EndScan()
}

// each calls f for the document and all its frames.
func (d *document) each(f func(*document)) {
	f(d)
	for child := range d.children {
		child.each(f)
	}
}

// stop ends the document and its frames: their requests, timers and coroutines.
func (d *document) stop() {
	d.each(func(d *document) {
		d.env.Stop()
		d.parser.Stop()
		d.tree.Close()
	})
	if d.parent != nil {
		delete(d.parent.children, d)
	}
	r := d.page.renderer
	r.loop.DropStopped()
	r.router.DropStopped(d.parent != nil) // the browser ends a whole page's by itself
}
