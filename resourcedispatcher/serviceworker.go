package resourcedispatcher

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/storage"
)

// This file lets a service worker answer a navigation. The worker runs in the renderer of its site, and makes its requests
// in the name of a document that stands in for it. What it answers is checked like any response of that origin.

// interceptTimeout is how long a navigation waits for a service worker before it goes to the network.
const interceptTimeout = 30 * time.Second

// The browser keeps with each scope whether its worker has come from a public address.
const publicSpace, privateSpace = "public", "private"

func (d *Document) addressSpace() []byte {
	if d.public {
		return []byte(publicSpace)
	}
	return []byte(privateSpace)
}

// controlled reports whether a service worker answers the document's requests.
func (d *Document) controlled() bool {
	_, found := d.page.host.storage.LongestPrefix(d.storageKey(ipc.Storage_AREA_SCOPES), d.url.WithoutFragment())
	return found
}

// askWorkerOrSend returns a service worker's response to the hop, or else the network's.
func (f *fetch) askWorkerOrSend(h *hop) (*http.Response, stack.Peer, error) {
	f.fromPrivateWorker = false
	if !f.isPage() || h.method != http.MethodGet || f.page.prerender != nil || f.page.host.env.Settings.GetNoScripts() {
		return f.send(h)
	}
	own := h.url.Origin()
	scopes := storage.Key{TopSite: own.Site(), Origin: own, Area: ipc.Storage_AREA_SCOPES}
	space, found := f.page.host.storage.LongestPrefix(scopes, h.url.WithoutFragment())
	private := string(space) == privateSpace
	if !found || private && h.client != nil && h.client.guarded() {
		return f.send(h)
	}
	f.ticket.pass()
	answer := f.askWorker(f.page.newDocument(nil, h.url, !private))
	if answer.GetStatus() == 0 {
		return f.send(h)
	}
	f.fromPrivateWorker = private
	f.page.host.log.Add(f.source, pagelog.FetchHop{URL: h.url.Public(), Origin: own})
	f.page.note("a service worker has answered the navigation")
	return responseOf(answer), stack.Peer{}, nil
}

// askWorker returns nil if the worker has not answered. It goes on running until the page closes.
func (f *fetch) askWorker(standIn *Document) *ipc.Intercepted {
	p := f.page
	target, alive := p.owner.FrameRenderer(p.ctx, standIn.site)
	if target == nil {
		return nil
	}
	standIn.intercepted = make(chan *ipc.Intercepted, 1)
	p.host.scheduler.loosen(standIn)
	head := &ipc.Head{Request: target.newCommit(), Document: target.register(standIn), Url: standIn.url.String(), Controlled: true}
	commit := &ipc.Commit{Head: head, Settings: p.host.env.Settings, PageStart: p.started.UnixNano(), Intercept: true}
	_ = target.channel.Send(f.ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Commit{Commit: commit}}) // one of the contexts says why not
	context.AfterFunc(p.ctx, view{target.channel, head.GetDocument()}.close)

	timeout := time.NewTimer(interceptTimeout)
	defer timeout.Stop()
	select {
	case answer := <-standIn.intercepted:
		return answer
	case <-timeout.C:
		p.note("a service worker has not answered the navigation within " + interceptTimeout.String())
	case <-alive.Done():
	case <-f.ctx.Done():
	}
	return nil
}

func (d *Document) takeIntercepted(m *ipc.Intercepted) error {
	const lowest, highest = http.StatusOK, 599
	if status := m.GetStatus(); d.intercepted == nil || status != 0 && (status < lowest || status > highest) {
		return ipc.Violationf("it answers a navigation that it was not asked about, or with no status")
	}
	select {
	case d.intercepted <- m:
	default:
	}
	return nil
}

// responseOf leaves out the headers that a script cannot set, and those about a coding that has been undone.
func responseOf(m *ipc.Intercepted) *http.Response {
	resp := &http.Response{StatusCode: int(m.GetStatus()), Header: http.Header{}, Body: io.NopCloser(bytes.NewReader(m.GetBody()))}
	for _, h := range m.GetHeaders() {
		name, value := strings.ToLower(h.GetName()), string(h.GetValue())
		dropped := name == "set-cookie" || name == "content-encoding" || name == "non-authoritative-reason"
		if !dropped && httpguts.ValidHeaderFieldName(name) && httpguts.ValidHeaderFieldValue(value) {
			resp.Header.Add(name, value)
		}
	}
	return resp
}
