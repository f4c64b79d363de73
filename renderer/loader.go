package renderer

import (
	"net/http"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// A response is where the messages for one request go. Only end is sure to be called.
type response struct {
	page *page
	head func(*ipc.Head)
	data func([]byte)
	end  func(ok bool)
}

// request asks the browser for u. The rest of what to ask for is in m.
func (d *document) request(u *weburl.URL, m *ipc.Request, r *response) {
	d.page.lastRequest++
	m.Id, m.Document, m.Url, r.page = 2*d.page.lastRequest-1, d.id, u.String(), d.page
	if d.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Request{Request: m}}) {
		d.page.responses[m.GetId()] = r
	} else {
		d.page.post(func() { r.end(false) })
	}
}

// A resource is a response that any number of elements may wait for.
type resource struct {
	page    *page
	head    *ipc.Head // nil if it failed before there was one
	body    []byte
	done    bool
	ok      bool // it arrived whole, with a status that is no error
	waiters []func()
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
	if r := d.resources[key]; r != nil {
		return r
	}
	r := &resource{page: d.page}
	d.resources[key] = r
	if u.Scheme() == "data" || u.Scheme() == "about" || u.Scheme() == "javascript" || u.Scheme() == "blob" {
		r.done = true // none of these is on the network
		return r
	}
	d.request(u, m, &response{
		head: func(head *ipc.Head) { r.head = head },
		data: func(b []byte) { r.body = append(r.body, b...) },
		end:  r.finish,
	})
	return r
}

func (r *resource) finish(complete bool) {
	r.done, r.ok = true, complete && r.head.GetStatus() < http.StatusMultipleChoices
	for _, wake := range r.waiters {
		r.page.post(wake)
	}
	r.waiters = nil
}

// then runs task once the resource has arrived or failed, and never before the current task has ended.
func (r *resource) then(task func()) {
	if r.done {
		r.page.post(task)
	} else {
		r.waiters = append(r.waiters, task)
	}
}
