package renderer

import (
	"cmp"
	"slices"
	"time"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/script"
)

// maxInterrupts is how many of a page's scripts may run out of time before it runs no more.
const maxInterrupts = 3

type scripts struct {
	// Both are nil until a script has something to do, since a runtime takes some milliseconds to make.
	realm *script.Realm
	dom   *script.DOM

	modules *script.Modules
	current *html.Node       // document.currentScript
	ordered []*pendingScript // inserted ones that keep their order

	navigationTiming *ipc.Timing
	timeline         []timedRequest
}

// A pendingScript is one that is to be run.
type pendingScript struct {
	node     *html.Node
	external bool
	ready    bool // it has arrived or failed

	// One of these is set, unless it failed.
	classic *script.Classic
	module  *script.Module
}

// prepareScript is the HTML standard's "prepare the script element".
func (d *document) prepareScript(n *html.Node, c cause) {
	t, e, line := tagOf(n), d.element(n), uint32(1)
	if c == byParser && d.writing == 0 {
		line = d.scanner.takeScript()
	}
	kind, text := t.scriptKind(), script.TextOf(n)
	s := &pendingScript{node: n, external: t.has("src") || n.Namespace == "svg" && t.has("href")}
	if e.started || !d.scripting || kind == dataBlock || !s.external && text == "" {
		return
	}
	if e.started = true; kind == speculationRules {
		d.meetInlineRules(n, text, line)
		return
	} else if !s.external && (c == byParser || !d.policies.TrustsInserted()) && d.blocksInline(csp.Script, t.get("nonce"), text) {
		return
	}
	if kind == importMap {
		if err := d.moduleMap().AddImportMap(text, d.baseOr(d.base)); err != nil {
			d.note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Url: d.url.String(), Line: line, Text: err.Error()})
		}
		return
	}
	inline := script.Source{Text: text, Name: d.url.String(), Base: d.baseOr(d.base), Line: int(line)}
	if !s.external && kind == classicScript {
		if s.classic, s.ready = script.NewClassic(inline), true; c == byScript {
			d.run(s)
		} else {
			d.blocker = s
		}
		return
	}
	whenReady := d.queueScript(s, t, c)
	d.fetchScript(s, t, c, inline, func() {
		s.ready = true
		whenReady()
	})
}

// queueScript puts a script that has to be waited for in its line, and returns what to do once it is ready.
func (d *document) queueScript(s *pendingScript, t tag, c cause) (whenReady func()) {
	switch {
	case c == byScript && d.element(s.node).ordered:
		d.ordered = append(d.ordered, s)
		done := d.delayLoad()
		return func() {
			for len(d.ordered) > 0 && d.ordered[0].ready {
				next := d.ordered[0]
				d.ordered = d.ordered[1:]
				d.run(next)
			}
			done()
		}
	case c == byScript || t.has("async"):
		done := d.delayLoad()
		return func() {
			d.run(s)
			done()
		}
	case t.has("defer") || t.scriptKind() == moduleScript:
		d.deferred = append(d.deferred, s)
	default:
		d.blocker = s
	}
	return d.advance
}

func (d *document) fetchScript(s *pendingScript, t tag, c cause, inline script.Source, done func()) {
	want := t.script()
	want.request.ByScript = c == byScript
	u := d.resolve(want.ref)
	gotModule := func(m *script.Module) {
		s.module = m
		d.post(done)
	}
	switch {
	case s.external && u == nil:
		d.post(done)
	case t.scriptKind() == moduleScript && s.external:
		d.moduleMap().Load(u, want.request, gotModule)
	case t.scriptKind() == moduleScript:
		d.moduleMap().LoadInline(inline, want.request, gotModule)
	default:
		if c == byScript {
			want.request.Role = ipc.Role_ROLE_DEFERRED
		}
		r := d.load(u, want.request)
		r.then(func() {
			if r.usable(t.get("integrity")) {
				s.classic = d.classicOf(r, t)
			}
			done()
		})
	}
}

// classicOf returns the script in a resource that has arrived for t.
func (d *document) classicOf(r *resource, t tag) *script.Classic {
	if r.classic == nil {
		label := cmp.Or(r.head.GetCharset(), t.get("charset"), charset.Name(d.decoder.Encoding()))
		r.classic = script.NewClassic(script.Source{Text: charset.Text(r.body, label), Name: r.head.GetUrl(), Base: d.baseOf(r), Line: 1})
	}
	return r.classic
}

func (d *document) moduleMap() *script.Modules {
	if d.modules == nil {
		d.modules = script.NewModules(d.fetchModule, d.scriptFailed)
	}
	return d.modules
}

func (d *document) fetchModule(u *weburl.URL, m *ipc.Request, done func(head *ipc.Head, body []byte)) {
	r := d.load(u, m)
	r.then(func() {
		if r.usable(m.GetIntegrity()) {
			done(r.head, r.body)
		} else {
			done(nil, nil)
		}
	})
}

func (d *document) run(s *pendingScript) {
	previous := d.current
	switch {
	case s.module != nil && d.needRealm():
		d.current = nil
		d.realm.Evaluate(s.module)
	case s.classic != nil && !s.classic.Blank && d.needRealm():
		d.current = s.node
		d.realm.Run(s.classic)
	}
	if d.current = previous; s.external || s.module == nil && s.classic == nil {
		d.fireOutcome(s.node, s.module != nil || s.classic != nil)
	}
}

func (d *document) expectScript() {
	if d.realm == nil {
		d.page.nursery.Prepare()
	}
}

// needRealm reports whether scripts can run, and makes what they need the first time.
func (d *document) needRealm() bool {
	if !d.scripting || d.stopped || d.page.interrupts >= maxInterrupts {
		return false
	}
	if d.realm == nil {
		d.dom = script.NewDOM(d.tree.root, d)
		w := &window{document: d, timers: map[int]*timer{}, fetches: map[int]*resource{}, responses: map[int]*resource{}}
		d.realm = script.NewRealm(&d.page.nursery, w, d.dom, d.moduleMap(), d.scriptFailed, time.Duration(d.page.settings.GetScriptTimeout()))
	}
	return true
}

func (d *document) scriptFailed(f script.Failure) {
	if f.Interrupted {
		if d.page.interrupts++; d.page.interrupts == maxInterrupts {
			f.Text += "; no more of the page's scripts were run"
			d.page.main.each(func(d *document) { d.realm.Disable() })
		}
	}
	d.note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Url: cmp.Or(f.URL, d.url.String()), Line: uint32(f.Line), Text: f.Text})
}

// fire dispatches an event, if any script could be listening.
func (d *document) fire(n *html.Node, event string) {
	if (d.realm != nil || tagOf(n).has("on"+event)) && d.needRealm() {
		d.realm.Fire(n, event)
	}
}

func (d *document) fireLoad() {
	handled := d.realm != nil
	if page := d.tree.Children().Children(); !handled && d.scripting { // <body onload> is the window's
		handled = slices.ContainsFunc(page.Nodes, func(n *html.Node) bool {
			return n.DataAtom != atom.Head && (tagOf(n).has("onload") || tagOf(n).has("onpageshow"))
		})
	}
	if handled && d.needRealm() {
		d.realm.Hook("loaded")
	}
}
