package resourcedispatcher

import (
	"errors"
	"net/http"
	"sync"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/stack"
)

// This file has what a 103 response starts.

// earlyHints holds what a 103 response started, until there is a document to give it to.
type earlyHints struct {
	mu       sync.Mutex
	document *Document // stands in for it
	closed   bool
}

func (e *earlyHints) receive(p *Page, u *weburl.URL, peer stack.Peer, header http.Header) {
	e.mu.Lock()
	defer e.mu.Unlock()
	refusal := ""
	if !peer.HTTP2 {
		refusal = "browsers act on 103 Early Hints only over HTTP/2 and later"
	}
	if e.document != nil && e.document.url == u {
		refusal = "browsers act only on the first 103 response"
	} else if !e.closed {
		before := e.document
		e.document = p.newDocument(nil, u, isPublic(u, peer))
		e.document.early, e.document.queue.loose = true, true
		e.document.adoptPolicies(header)
		e.document.inherit(before)
	}
	if !e.closed {
		e.document.headerHints(header, refusal)
	}
}

func (e *earlyHints) handOver(d *Document) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closed = true
	d.inherit(e.document)
}

// earlyAsInChromium reports whether the document stands for a 103 to which Chromium's limits apply.
func (d *Document) earlyAsInChromium() bool { return d.early && !d.page.host.config.StandardEarlyHints }

var (
	errOtherOrigin = errors.New("the navigation was redirected to another origin")
	errSandboxed   = errors.New("the document's Content-Security-Policy gives it an opaque origin")
)

// inherit takes over the hints of the stand-in for a 103 response, which may be nil.
// What one origin preloaded is never given to another.
func (d *Document) inherit(early *Document) {
	if early == nil {
		return
	}
	if early.origin.Same(d.origin) {
		d.hints.TakeOver(early.hints)
		return
	}
	reason := errOtherOrigin
	if d.origin.Opaque() {
		reason = errSandboxed
	}
	for _, f := range early.hints.Waiting() {
		f.cancel(reason)
		f.discard(reason)
		f.hint.Done(reason)
	}
}
