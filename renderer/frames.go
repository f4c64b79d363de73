package renderer

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// The limits on frames that never reach the browser, which has its own for the rest.
const maxDocuments, maxFrameDepth = 2000, 32

// A frame is what an <iframe> or <frame> shows.
type frame struct {
	owner     *document
	node      *html.Node
	request   uint64
	document  *document // nil until it has begun to arrive
	loaded    func()    // lets the owner's load event go
	redirects int
}

func (d *document) updateFrame(n *html.Node, _ cause) {
	e, t := d.element(n), tagOf(n)
	e.frame.close()
	f := &frame{owner: d, node: n, loaded: func() {}}
	e.frame = f
	u := d.resolve(t.get("src"))
	switch {
	case t.has("srcdoc"):
		f.loaded = d.delayLoad()
		f.showLocal(&ipc.Head{MimeType: "text/html", Charset: "utf-8"}, []byte(t.get("srcdoc")), f.scripting())
	case u != nil && u.IsHTTP() && d.isLazy(t):
		d.whenNear(n, lazyFrameMargin, func(float64) { f.navigate(u) })
	default:
		f.loaded = d.delayLoad()
		f.navigate(u)
	}
}

func (f *frame) scripting() bool {
	sandbox, sandboxed := tagOf(f.node).lookup("sandbox")
	return f.owner.scripting && (!sandboxed || slices.Contains(strings.Fields(strings.ToLower(sandbox)), "allow-scripts"))
}

// navigate replaces the frame's document. A nil URL leaves it blank.
func (f *frame) navigate(u *weburl.URL) {
	d := f.owner
	f.stop()
	m := tagOf(f.node).request(ipc.Destination_DESTINATION_IFRAME)
	if u == nil || !u.IsHTTP() {
		head, body := new(ipc.Head), []byte(nil)
		if u != nil && u.Scheme() != "file" {
			if r := d.fetch(u, m); r.ok() {
				head, body = r.head, r.body
			}
		}
		f.showLocal(head, body, false) // it would have an origin of its own, which only the browser can give
		return
	}
	m.NoScripts = !f.scripting()
	d.request(u, m, &response{
		head: func(head *ipc.Head) {
			if head.GetElsewhere() {
				d.noteTiming(m, head.GetTiming())
				d.post(f.finish)
			} else {
				f.adopt(d.page.newDocument(d, head, f.scripting()))
			}
		},
		data: func(b []byte) { f.document.receive(b) },
		end: func(end *ipc.End) {
			if d.noteTiming(m, end.GetTiming()); f.document == nil {
				f.finish()
			} else {
				f.document.receiveEnd(end)
			}
		},
	})
	f.request = m.GetId()
}

func (f *frame) adopt(child *document) {
	f.document, child.frame = child, f
	child.onLoad = append(child.onLoad, f.finish)
}

func (f *frame) finish() {
	f.owner.fire(f.node, "load")
	f.loaded()
}

// showLocal shows a document that did not come from the network.
func (f *frame) showLocal(head *ipc.Head, body []byte, scripting bool) {
	d, depth := f.owner, 0
	for a := d; a != nil; a = a.parent {
		depth++
	}
	if len(body) == 0 || depth > maxFrameDepth || d.page.documents >= maxDocuments {
		d.post(f.finish)
		return
	}
	head.Document, head.Url = d.id, d.url.String()
	child := d.page.newDocument(d, head, scripting)
	child.borrowed, child.base, child.policies = true, d.base, d.policies
	f.adopt(child)
	child.post(func() {
		child.receive(body)
		child.receiveEnd(nil)
	})
}

func (f *frame) stop() {
	f.owner.cancel(f.request)
	delete(f.owner.page.responses, f.request)
	if child := f.document; child != nil {
		f.document = nil
		child.each(func(d *document) { d.leaving = true })
		f.owner.post(child.stop) // one of its own scripts may be running
	}
}

// close may be called on nil.
func (f *frame) close() {
	if f != nil {
		f.stop()
		f.loaded()
	}
}

const maxFrameRedirects = 20

// navigate takes the document's frame, or its tab, to u. form is what to post there, or nil.
func (d *document) navigate(u *weburl.URL, form []byte) {
	switch {
	case u == nil || !u.IsHTTP() || d.leaving:
	case d.frame == nil:
		d.leaving = true
		d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Navigate{Navigate: &ipc.Navigate{Document: d.id, Url: u.String(), Form: form}}})
	case form != nil:
		d.note(&ipc.Note{Kind: ipc.Note_KIND_SCRIPT_INCOMPLETE, Url: d.url.String(), Text: "a frame's form was not posted"})
	case d.frame.redirects < maxFrameRedirects:
		d.frame.redirects++
		d.frame.navigate(u)
	}
}

var refreshSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?is)^\s*(?:(\d+)[\d.]*|\.[\d.]*)(?:[\s;,]+(?:url\s*=\s*)?(?:"([^"]*).*|'([^']*).*|(.*)))?$`)
})

// planRefresh acts on a Refresh header or its <meta>, after the load event. The first counts.
func (d *document) planRefresh(content string) {
	if content == "" || d.refreshing {
		return
	}
	parts := refreshSyntax().FindStringSubmatch(content)
	if parts == nil {
		return
	}
	seconds, _ := strconv.ParseUint(parts[1], 10, 31)
	u := d.url
	if ref := parts[2] + parts[3] + parts[4]; ref != "" {
		u = d.resolve(ref)
	}
	d.refreshing = true
	start := func() { d.after(time.Duration(seconds)*time.Second, func() { d.navigate(u, nil) }) }
	if d.phase == complete {
		start()
	} else {
		d.onLoad = append(d.onLoad, start)
	}
}
