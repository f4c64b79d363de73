package scripting

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file is the processing model of the <script> element.

// A pendingScript is one that is to be run.
type pendingScript struct {
	url     *weburl.URL // nil for an inline one
	unblock func()      // nil unless it blocks rendering

	node     *html.Node
	tag      dom.Tag
	inserted bool // by a script, through the DOM
	external bool
	ready    bool // it has arrived or failed

	// One of these is set, unless it failed.
	classic *script.Classic
	module  *script.Module
}

// Prepare is the HTML standard's "prepare the script element". line is where the element's text begins.
func (r *Runner) Prepare(n *html.Node, cause dom.Cause, line uint32) {
	t := dom.TagOf(n)
	kind, text := t.ScriptKind(), dom.TextOf(n)
	s := &pendingScript{node: n, tag: t, inserted: cause == dom.Scripted, external: t.Has("src") || n.Namespace == "svg" && t.Has("href")}
	if r.tree.Forest.Started(n) || !r.env.Scripting || kind == dom.DataBlock {
		return
	}
	if s.inserted && !s.external {
		text = r.trustedText(n, text)
	}
	if !s.external && text == "" {
		return
	}
	r.MarkStarted(n)
	r.lookForFonts(text)
	inline := script.Source{Text: text, Name: r.env.SourceURL().String(), Base: r.env.BaseURL(), Line: int(line)}
	switch {
	case kind == dom.SpeculationRules:
		r.Hooks.SpeculationRules(n, text, line)
	case !s.external && r.forbidsInline(s, text):
	case kind == dom.ImportMap:
		if err := r.moduleMap().AddImportMap(text, inline.Base); err != nil {
			r.env.Note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Url: inline.Name, Line: line, Text: err.Error()})
		}
	case !s.external && kind == dom.ClassicScript:
		s.classic, s.ready = r.page.Nursery.NewClassic(inline), true
		if s.inserted {
			r.run(s)
		} else {
			r.blocking = s
		}
	default:
		whenReady := r.queue(s)
		r.fetch(s, inline, func() {
			s.ready = true
			whenReady()
		})
	}
}

func (r *Runner) forbidsInline(s *pendingScript, text string) bool {
	code := csp.Inline{Text: text, Nonce: s.tag.Get("nonce"), ByScript: s.inserted}
	return r.env.Forbids(r.env.Policies().CheckInline(csp.Script, code))
}

// trustedText returns the text that Trusted Types let an inserted script have, which is "" if they refuse it.
func (r *Runner) trustedText(n *html.Node, text string) string {
	if text == "" || r.realm == nil || !r.env.Policies().RequiresTrustedTypes() {
		return text
	}
	return r.realm.Ask("trustedScriptText", n)
}

// queue puts a script that has to be waited for in its line, and returns what to do once it is ready.
func (r *Runner) queue(s *pendingScript) (whenReady func()) {
	switch {
	case s.inserted && r.keepsOrder[s.node]:
		r.ordered = append(r.ordered, s)
		done := r.life.DelayLoad()
		return func() {
			for len(r.ordered) > 0 && r.ordered[0].ready {
				next := r.ordered[0]
				r.ordered = r.ordered[1:]
				r.run(next)
			}
			done()
		}
	case s.inserted || s.tag.Has("async"):
		done := r.life.DelayLoad()
		return func() {
			r.run(s)
			done()
		}
	case s.tag.Has("defer") || s.tag.ScriptKind() == dom.ModuleScript:
		r.deferred = append(r.deferred, s)
	default:
		r.blocking = s
	}
	return r.life.Advance
}

// fetch calls done in a later task.
func (r *Runner) fetch(s *pendingScript, inline script.Source, done func()) {
	target := loader.ScriptTarget(s.tag)
	target.Request.ByScript = s.inserted
	u, isModule := r.env.Resolve(target.Ref), s.tag.ScriptKind() == dom.ModuleScript
	s.url = u
	if s.tag.Keyword("blocking") == "render" {
		s.unblock = r.life.BlockRendering()
	}
	if u != nil && (r.blocking == s || s.tag.Keyword("blocking") == "render") {
		r.life.NoteBlocker(u.String(), "")
	}
	gotModule := func(m *script.Module) {
		s.module = m
		r.env.Post(done)
	}
	switch {
	case s.external && u == nil:
		r.env.Post(done)
	case isModule && s.external:
		r.moduleMap().Load(u, target.Request, gotModule)
	case isModule:
		r.moduleMap().LoadInline(inline, target.Request, gotModule)
	default:
		if s.inserted {
			target.Request.Role = ipc.Role_ROLE_DEFERRED
		}
		resource := r.loader.Load(u, target.Request)
		resource.Then(func() {
			if resource.Usable(s.tag.Get("integrity")) {
				r.Compile(resource, s.tag)
				s.classic = resource.Classic
			}
			done()
		})
	}
}

// Compile gets ready the classic script in a resource that has arrived for t, unless that has been done.
func (r *Runner) Compile(resource *loader.Resource, t dom.Tag) {
	if resource.Classic != nil {
		return
	}
	label := cmp.Or(resource.Head.GetCharset(), t.Get("charset"), charset.Name(r.env.Encoding()))
	text := charset.Text(resource.Body, label)
	r.lookForFonts(text)
	resource.Classic = r.page.Nursery.NewClassic(script.Source{
		Text:  text,
		Name:  resource.Head.GetUrl(),
		Base:  r.loader.BaseOf(resource),
		Line:  1,
		Muted: resource.Head.GetOpaque(),
	})
}

// lookForFonts tells the browser of a script that could load a font which no stylesheet names.
func (r *Runner) lookForFonts(text string) {
	if !r.makesFonts && (strings.Contains(text, "FontFace") || strings.Contains(text, "@font-face")) {
		r.makesFonts = true
		r.env.NameFonts(&ipc.NamedFonts{Any: true})
	}
}

// NewModuleMap returns an empty one for a worker.
func (r *Runner) NewModuleMap() *script.Modules {
	return r.page.Nursery.NewModules(func(u *weburl.URL, m *ipc.Request, done func(head *ipc.Head, body []byte)) {
		m.ByWorker = true
		r.awaitModule(r.loader.Fetch(u, m), m, done)
	}, r.Fail)
}

func (r *Runner) moduleMap() *script.Modules {
	if r.modules == nil {
		r.modules = r.page.Nursery.NewModules(func(u *weburl.URL, m *ipc.Request, done func(head *ipc.Head, body []byte)) {
			r.awaitModule(r.loader.Load(u, m), m, done)
		}, r.Fail)
	}
	return r.modules
}

func (r *Runner) awaitModule(resource *loader.Resource, m *ipc.Request, done func(head *ipc.Head, body []byte)) {
	resource.Then(func() {
		if resource.Usable(m.GetIntegrity()) {
			r.lookForFonts(string(resource.Body))
			done(resource.Head, resource.Body)
		} else {
			done(nil, nil)
		}
	})
}

// run is the standard's "execute the script element".
func (r *Runner) run(s *pendingScript) {
	cause := r.env.Cause()
	if s.url != nil {
		cause = s.url.String()
	}
	r.env.Because(cause, func() { r.execute(s) })
	if s.unblock != nil {
		s.unblock()
	}
}

func (r *Runner) execute(s *pendingScript) {
	previous := r.current
	switch {
	case s.module != nil && r.needRealm():
		r.current = nil
		r.realm.Evaluate(s.module)
	case s.classic != nil && !s.classic.Blank && r.needRealm():
		r.current = s.node
		if dom.IsShadowRoot(dom.RootOf(s.node)) {
			r.current = nil
		}
		r.realm.Run(s.classic)
	}
	r.current = previous
	loaded := s.module != nil || s.classic != nil
	if s.external || !loaded {
		r.tree.FireOutcome(s.node, loaded)
	}
}

func (r *Runner) canRun(s *pendingScript) bool { return s.ready && !r.life.SheetsBlockScripts() }

// BlocksParser reports whether there is a script that must run before the parser goes on.
func (r *Runner) BlocksParser() bool { return r.blocking != nil }

// CanRunBlocking reports whether that one can run now. An external one never runs inside the script that is writing it.
func (r *Runner) CanRunBlocking(writing bool) bool {
	return r.canRun(r.blocking) && (!writing || !r.blocking.external)
}

// RunBlocking runs it, after which another may block the parser.
func (r *Runner) RunBlocking() {
	s := r.blocking
	r.blocking = nil
	r.run(s)
}

// RunDeferred runs the deferred scripts that can run, in their order, and reports whether all have.
func (r *Runner) RunDeferred() bool {
	for len(r.deferred) > 0 && r.canRun(r.deferred[0]) {
		s := r.deferred[0]
		r.deferred = r.deferred[1:]
		r.run(s)
	}
	return len(r.deferred) == 0
}

// Current returns document.currentScript, which may be nil.
func (r *Runner) Current() *html.Node { return r.current }

// MarkStarted keeps a script element from ever running.
func (r *Runner) MarkStarted(n *html.Node) { r.tree.Forest.MarkStarted(n) }

// KeepOrder has an element that is yet to be inserted run after the others like it that came before.
func (r *Runner) KeepOrder(n *html.Node) { r.keepsOrder[n] = true }
