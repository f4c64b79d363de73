package renderer

import (
	"cmp"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
	"github.com/forerun-project/forerun/renderer/internal/window"
)

// The limits on frames that never reach the browser, which has its own for the rest.
const maxDocuments, maxFrameDepth = 2000, 32

// A frame is what an <iframe> or its kin shows. It lasts for as long as the element is in its document.
type frame struct {
	owner     *document
	node      *html.Node
	request   uint64    // for a document that is on its way, or in another renderer
	foreign   bool      // that seems to have another origin than the owner
	document  *document // nil until it has begun to arrive, or a script has reached for the blank one before it
	loaded    func()    // lets the owner's load event go
	history   frameHistory
	redirects int
	stops     int // how often it has been stopped
	closed    bool
}

func (d *document) updateFrame(n *html.Node, _ dom.Cause) {
	f := cmp.Or(d.frames[n], &frame{owner: d, node: n, loaded: func() {}})
	d.frames[n] = f
	f.stop()
	f.loaded()
	f.redirects = 0
	t := dom.TagOf(n)
	u := d.env.Resolve(cmp.Or(t.Get("src"), t.Get("data")))
	switch {
	case t.Has("srcdoc"):
		f.loaded = d.life.DelayLoad()
		f.showLocal(&ipc.Head{Url: "about:srcdoc", MimeType: "text/html", Charset: "utf-8"}, []byte(t.Get("srcdoc")))
	case u != nil && u.IsHTTP() && d.loader.IsLazy(t):
		d.pipeline.WhenNear(n, rendering.LazyFrameMargin, func(float64) { f.navigate(window.Navigation{URL: u}, nil) })
	default:
		f.loaded = d.life.DelayLoad()
		f.navigate(window.Navigation{URL: u}, nil)
	}
}

// closeFrames closes those in a subtree that has left the document.
func (d *document) closeFrames(root *html.Node) {
	if len(d.frames) == 0 {
		return
	}
	for n := range d.tree.Forest.Subtree(root) {
		d.frames[n].close()
		delete(d.frames, n)
	}
}

// sandbox returns the flags that the frame's attribute sets.
func (f *frame) sandbox() sandboxing.Flags {
	if keywords, ok := dom.TagOf(f.node).Lookup("sandbox"); ok {
		return sandboxing.Parse(keywords)
	}
	return 0
}

// navigate replaces the frame's document. A nil URL leaves it blank. from is that document if the wish is its own, or else nil.
func (f *frame) navigate(to window.Navigation, from *document) {
	if to.URL != nil && to.URL.IsHTTP() {
		f.history.visit(to.URL, to.Replace)
	}
	f.load(to.URL, from)
}

// load is navigate without a new entry in the history.
func (f *frame) load(u *weburl.URL, from *document) {
	f.stop()
	m := loader.NewRequest(dom.TagOf(f.node), ipc.Destination_DESTINATION_IFRAME)
	if from != nil {
		m.FromDocument = from.env.ID
	}
	if u != nil && u.IsHTTP() {
		f.foreign = !u.Origin().Same(f.owner.env.Origin)
		f.fetch(u, m)
		return
	}
	if u != nil && u.Scheme() == "javascript" {
		f.runURL(u)
		return
	}
	head, body := new(ipc.Head), []byte(nil)
	if u != nil && u.Scheme() != "file" {
		if r := f.owner.loader.Fetch(u, m); r.OK() {
			head, body = r.Head, r.Body
		}
	}
	f.showLocal(head, body)
}

// fetch asks the browser for the frame's document. That may go to another renderer, and then only its end comes here.
func (f *frame) fetch(u *weburl.URL, m *ipc.Request) {
	d := f.owner
	m.Sandbox = uint32(f.sandbox())
	var shown *document
	d.loader.Request(u, m, loader.Receiver{
		Head: func(head *ipc.Head) {
			if head.GetElsewhere() {
				f.discard()
				f.foreign = true
				d.page.spanRenderers()
				d.loader.NoteTiming(m, head.GetTiming())
				d.env.Post(f.finish)
			} else {
				shown = f.show(environment.New(d.env.Page, d.env, head))
			}
		},
		Data: func(data []byte) { shown.receive(data) },
		End: func(end *ipc.End) {
			d.loader.NoteTiming(m, end.GetTiming())
			for _, v := range end.GetViolations() {
				d.env.Hooks.Violated(v)
			}
			if shown == nil {
				f.finish()
			} else {
				shown.receiveEnd(end)
			}
		},
	})
	f.request = m.GetId()
	if f.foreign || f.sandbox().Has(sandboxing.Origin) {
		d.page.spanRenderers()
	}
}

// show gives the frame a new document, whose load event is followed by the frame's.
func (f *frame) show(env *environment.Environment) *document {
	f.discard()
	f.document = f.owner.page.newDocument(f, env)
	f.document.life.AfterLoad(f.finish)
	return f.document
}

// showBlank gives the frame the empty document that it has before any other. That has no load event of its own.
func (f *frame) showBlank() {
	head := &ipc.Head{Url: "about:blank", MimeType: "text/html", Charset: "utf-8"}
	f.document = f.owner.page.newDocument(f, f.owner.env.NewLocal(f.owner.page.renderer.newLocalID(), head, f.sandbox()))
	f.document.receiveEnd(nil)
	f.owner.framesChanged()
}

// isolate gives a worker from a data: URL a document that nothing shows, so that the browser knows of its opaque origin.
func (d *document) isolate(u *weburl.URL) (window.Parts, bool) {
	f := &frame{owner: d, node: new(html.Node), loaded: func() {}}
	if !f.hasRoom() {
		return window.Parts{}, false
	}
	f.document = d.page.newDocument(f, d.env.NewLocal(d.page.renderer.newLocalID(), &ipc.Head{Url: u.String()}, 0))
	return f.document.windowParts(), true
}

// hostWorker returns the parts for a worker whose script has come with head, from which the browser has made a document.
func (d *document) hostWorker(head *ipc.Head) window.Parts {
	f := &frame{owner: d, node: new(html.Node), loaded: func() {}}
	host := d.page.newDocument(f, environment.New(d.env.Page, d.env, head))
	host.loader.ShareBlobs(d.loader)
	return host.windowParts()
}

// hasRoom reports whether the page may have another local document here.
func (f *frame) hasRoom() bool {
	depth := 0
	for ancestor := f.owner; ancestor != nil; ancestor = ancestor.parent {
		depth++
	}
	return depth <= maxFrameDepth && f.owner.page.documents < maxDocuments
}

// post runs a task, unless the frame has been sent elsewhere by then.
func (f *frame) post(task func()) {
	stops := f.stops
	f.owner.env.Post(func() {
		if f.stops == stops {
			task()
		}
	})
}

// runURL runs a javascript: URL in the frame's blank document.
func (f *frame) runURL(u *weburl.URL) {
	f.post(func() {
		if realm := f.Realm(f.owner.agent.Agent); realm != nil {
			realm.Tell("javaScriptURL", u.String())
		}
		f.post(f.finish)
	})
}

func (f *frame) finish() {
	f.owner.tree.Dispatch(f.node, "load")
	f.loaded()
}

// showLocal shows a document that did not come from the network.
func (f *frame) showLocal(head *ipc.Head, body []byte) {
	d := f.owner
	if len(body) == 0 || !f.hasRoom() {
		f.post(f.finish)
		return
	}
	child := f.show(d.env.NewLocal(d.page.renderer.newLocalID(), head, f.sandbox()))
	child.env.Post(func() {
		child.receive(body)
		child.receiveEnd(nil)
	})
}

// stop ends the frame's request and its document.
func (f *frame) stop() {
	f.owner.page.renderer.router.Abandon(f.request)
	f.request, f.foreign = 0, false
	f.stops++
	f.discard()
}

// discard ends the frame's document after the current task: one of that one's own scripts may be running.
func (f *frame) discard() {
	f.owner.framesChanged()
	child := f.document
	if child == nil {
		return
	}
	f.document = nil
	child.each(func(d *document) { d.life.Leave() })
	f.owner.env.Post(func() {
		child.each(func(d *document) { d.scripts.Unload() })
		child.stop()
	})
}

// close may be called on nil.
func (f *frame) close() {
	if f != nil {
		f.closed = true
		f.stop()
		f.loaded()
	}
}
