package renderer

import (
	"net/http"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/dataurl"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/script"
)

// A response is where the messages for one request go. Only end is sure to be called, and only it must be set.
type response struct {
	document *document
	head     func(*ipc.Head)
	data     func([]byte)
	message  func(*ipc.SocketMessage)
	end      func(*ipc.End)
}

func (r *response) handle(m *ipc.ToRenderer) {
	switch {
	case m.GetHead() != nil && r.head != nil:
		r.head(m.GetHead())
	case m.GetData() != nil && r.data != nil:
		r.data(m.GetData().GetBytes())
	case m.GetSocketMessage() != nil && r.message != nil:
		r.message(m.GetSocketMessage())
	case m.GetEnd() != nil:
		delete(r.document.page.responses, requestOf(m))
		r.end(m.GetEnd())
	}
}

// expect returns a new request id, whose answer goes to r.
func (d *document) expect(r *response) uint64 {
	d.page.lastRequest++
	id := 2*d.page.lastRequest - 1
	r.document, d.page.responses[id] = d, r
	return id
}

// request asks the browser for u. The rest of what to ask for is in m, which gets its id.
func (d *document) request(u *weburl.URL, m *ipc.Request, r *response) {
	m.Id, m.Document, m.Url = d.expect(r), d.id, u.String()
	if d.stopped || !d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Request{Request: m}}) {
		delete(d.page.responses, m.GetId())
		d.post(func() { r.end(&ipc.End{Failed: true}) })
	}
}

func (d *document) cancel(request uint64) {
	if d.page.responses[request] != nil {
		d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cancel{Cancel: &ipc.Cancel{Request: request}}})
	}
}

// A resource is a response that any number of elements may wait for.
type resource struct {
	document *document
	request  *ipc.Request
	head     *ipc.Head // nil if it failed before there was one
	body     []byte
	done     bool
	complete bool // it arrived whole
	waiters  []func()
	classic  *script.Classic // once it has been read as one
}

type resourceKey struct {
	url         string
	destination ipc.Destination
	mode        ipc.Mode
	credentials ipc.Credentials
}

// load returns the resource at u. A document fetches each only once, so what
// the scanner has asked for is what the parser finds when it gets there.
func (d *document) load(u *weburl.URL, m *ipc.Request) *resource {
	key := resourceKey{u.WithoutFragment(), m.GetDestination(), m.GetMode(), m.GetCredentials()}
	r := d.resources[key]
	// A script may try again, and after the load event what it inserts is left to the HTTP cache.
	if r == nil || r.done && m.GetByScript() && (!r.complete || d.phase == complete && key.destination == ipc.Destination_DESTINATION_SCRIPT) {
		r = d.fetch(u, m)
		d.resources[key] = r
	} else if was := r.request.GetRole(); m.GetRole() == ipc.Role_ROLE_NORMAL && (was == ipc.Role_ROLE_LATE || was == ipc.Role_ROLE_DEFERRED) {
		r.raise(m.GetRole())
	}
	return r
}

// fetch returns a resource that is not shared.
func (d *document) fetch(u *weburl.URL, m *ipc.Request) *resource {
	r := &resource{document: d, request: m}
	switch u.Scheme() {
	case "data", "blob", "about", "javascript": // none of these is on the network
		r.done = true
		if blob, ok := d.blobs[u.String()]; ok {
			r.head, r.body = &ipc.Head{Url: u.String(), Status: http.StatusOK, MimeType: blob.kind}, blob.data
		} else if kind, body, ok := dataurl.Decode(u); ok {
			r.head, r.body = &ipc.Head{Url: u.String(), Status: http.StatusOK, MimeType: kind.Essence, Charset: kind.Charset()}, body
		}
		load := csp.Load{URL: u, Nonce: m.GetNonce(), ByScript: m.GetByScript()}
		r.complete = r.head != nil && d.policies.Blocks(localDirectives[m.GetDestination()], load) == ""
	default:
		d.request(u, m, &response{
			head: func(head *ipc.Head) { r.head = head },
			data: r.add,
			end:  r.finish,
		})
	}
	return r
}

// localDirectives govern the data: and blob: URLs that could lead to requests. The browser checks all others.
var localDirectives = map[ipc.Destination]csp.Directive{
	ipc.Destination_DESTINATION_SCRIPT: csp.Script, ipc.Destination_DESTINATION_STYLE: csp.Style, ipc.Destination_DESTINATION_IFRAME: csp.Frame,
}

func (r *resource) add(data []byte) {
	if r.request.GetDestination() == ipc.Destination_DESTINATION_SCRIPT && !script.Blank(data) {
		r.document.expectScript()
	}
	if r.body == nil {
		r.body = data // each message has its own
	} else {
		r.body = append(r.body, data...)
	}
}

func (r *resource) finish(end *ipc.End) {
	r.done, r.complete = true, !end.GetFailed()
	r.document.noteTiming(r.request, end.GetTiming())
	for _, wake := range r.waiters {
		r.document.post(wake)
	}
	r.waiters = nil
}

// ok reports whether the resource arrived whole, with a status that is no error.
func (r *resource) ok() bool { return r.complete && r.head.GetStatus() < http.StatusMultipleChoices }

// usable is ok for a script or stylesheet, which may have an integrity attribute.
func (r *resource) usable(integrity string) bool {
	if !r.ok() || integrity == "" {
		return r.ok()
	}
	switch {
	case r.head.GetOpaque() && !csp.Intact(integrity, nil):
		r.document.remark(r.head.GetUrl(), "it was not used: integrity on another origin's resource needs crossorigin")
	case !csp.Intact(integrity, r.body):
		r.document.remark(r.head.GetUrl(), "it was not used: it does not match its integrity attribute")
	default:
		return true
	}
	return false
}

// url returns where the resource came from, after redirects.
func (r *resource) url() *weburl.URL {
	u, _ := weburl.Parse(r.head.GetUrl()) // it has just been serialized
	return u
}

// then runs task once the resource has arrived or failed, and never before the current task has ended.
func (r *resource) then(task func()) {
	if r.done {
		r.document.post(task)
	} else {
		r.waiters = append(r.waiters, task)
	}
}

// raise tells the browser that the resource matters more than it seemed to.
func (r *resource) raise(role ipc.Role) {
	if !r.done && r.request.GetRole() != role {
		r.request.Role = role
		r.document.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Reprioritize{Reprioritize: &ipc.Reprioritize{Request: r.request.GetId(), Role: role}}})
	}
}
