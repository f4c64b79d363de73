package resourcedispatcher

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/internal/drain"
	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/pipe"
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
)

const (
	// readAhead is how far a body may get ahead of its renderer, so that a renderer's start or
	// a short script does not show in the network's timings. Past it the server has to wait.
	readAhead = 1 << 20

	sniffBytes = 1024

	// How much of a video or sound is read: enough for its header, or for a browser to start playing.
	mediaMetadataBytes, mediaBufferBytes = 256 << 10, 4 << 20

	keepaliveTime = 30 * time.Second
)

// A fetch carries one request to its end. Whoever wants the response can come at any time, or never.
type fetch struct {
	*request
	page   *Page
	source netlog.Source
	ctx    context.Context
	cancel context.CancelCauseFunc
	early  earlyHints
	ticket *ticket
	outbox chan *ipc.SocketMessage // of a WebSocket

	headed     chan struct{} // closed when response is set, or the fetch has failed without one
	response   *response
	done       chan struct{}
	err        error          // set before done is closed
	violations csp.Violations // likewise
	content    *pipe.Pipe     // ends with the fetch's error; stays empty if the body is of no use
	held       holding        // of content
	imageStart []byte         // set before done is closed
	imageBytes int64          // likewise

	sniffed    chan struct{} // closed when an image's first packets have come
	firstBytes []byte        // as much of its start as those have

	timedAsLink       atomic.Bool // the timeline has it as a link's
	fromPrivateWorker bool        // a service worker from a private address has answered it
}

// A response is the final one, after all redirects.
type response struct {
	url      *weburl.URL
	status   int
	header   http.Header
	mime     mimetype.Type
	opaque   bool      // of another origin, and not shared by CORS
	misfit   bool      // it is an HTML page, where a font, image, script or stylesheet was asked for
	document *Document // that it makes, for a navigation
	peer     stack.Peer
	hop      *hop // that it answers
}

// newFetch logs a request, and gives it its place with the scheduler.
func (p *Page) newFetch(r *request) *fetch {
	h := p.host
	f := &fetch{request: r, page: p, source: h.log.NewSource(), headed: make(chan struct{}), done: make(chan struct{}), content: pipe.New(readAhead)}
	f.held.page, f.sniffed = p, make(chan struct{})
	life := p.ctx
	if r.outlives() {
		life = context.WithoutCancel(life)
	}
	f.ctx, f.cancel = context.WithCancelCause(netlog.WithSource(life, f.source))
	started := pagelog.FetchStarted{
		Page: p.source, URL: r.url.Public(), Initiator: r.initiator, Destination: access.DestinationName(r.destination),
		Priority: r.priority(), Navigation: r.isPage(),
		CORS: r.mode == ipc.Mode_MODE_CORS, WithCookies: r.credentials == ipc.Credentials_CREDENTIALS_INCLUDE, Integrity: r.integrity,
		ForCache: r.forCache, Cause: r.cause, Module: r.module || r.is(ModulePreload), Preloadable: r.preloadable(),
		Graced: r.is(Prefetch) && h.config.StalePrefetch, Srcset: r.image.GetSrcset(), Sizes: r.image.GetSizes(),
	}
	if r.hint != nil {
		started.Hint, f.content = r.hint.Source, pipe.New(h.config.MaxBodyBytes)
	}
	h.log.Add(f.source, started)
	if !r.is(Prefetch) {
		p.owner.Asked(r.url.NetURL())
	}
	f.ticket = h.scheduler.submit(p, r)
	return f
}

// start begins a fetch, which ends with the page at the latest unless it is to be kept alive.
func (p *Page) start(r *request) *fetch {
	f := p.newFetch(r)
	if r.aside {
		go f.complete()
		return f
	}
	if r.endless {
		go f.complete()
		p.Go(func() { reached(p.ctx, f.headed) })
		return f
	}
	if !r.outlives() {
		p.Go(f.complete)
		return f
	}
	go func() {
		defer time.AfterFunc(keepaliveTime, func() { f.cancel(context.DeadlineExceeded) }).Stop()
		f.complete()
	}()
	p.Go(func() { reached(p.ctx, f.done) })
	return f
}

// reached reports whether the moment came before ctx ended.
func reached(ctx context.Context, moment <-chan struct{}) bool {
	select {
	case <-moment:
		return true
	case <-ctx.Done():
		return false
	}
}

func (f *fetch) complete() {
	defer f.cancel(nil)
	stop := context.AfterFunc(f.ctx, func() { f.content.Break(context.Cause(f.ctx)) })
	size, err := f.run()
	stop()
	f.finish(size, err)
}

func (f *fetch) finish(size int64, err error) {
	host := f.page.host
	host.scheduler.finish(f.ticket)
	host.log.Add(f.source, pagelog.FetchEnded{DecodedBytes: size, Err: err})
	if f.hint != nil {
		f.hint.Done(f.outcome(err))
	}
	f.err = err
	f.content.End(err)
	if f.response == nil {
		close(f.headed)
	}
	close(f.done)
}

// A StatusError is a response of 400 and up.
type StatusError struct{ Status int }

func (e *StatusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", e.Status, http.StatusText(e.Status))
}

// withStatus counts an error status as a failure.
func withStatus(r *response, err error) error {
	if err == nil && r.status >= http.StatusBadRequest {
		return &StatusError{r.status}
	}
	return err
}

func (f *fetch) run() (size int64, err error) {
	if err := f.ticket.wait(f.ctx); err != nil {
		return 0, err
	}
	h := firstHop(f.request)
	if resp, peer := f.takePrefetched(h); resp != nil {
		defer resp.Body.Close()
		defer context.AfterFunc(f.ctx, func() { f.prefetched.cancel(errCancelled) })()
		f.page.owner.Answered(pagelog.Sighting{Request: &http.Request{Method: h.method, URL: h.url.NetURL()}, Options: h.options(), Peer: peer, Response: resp, Document: true})
		return f.receive(h, resp, peer)
	}
	for {
		resp, peer, err := f.askWorkerOrSend(h)
		if err != nil {
			return 0, err
		}
		followed, err := h.follow(resp, f.page.host.config.MaxRedirects)
		if !followed && err == nil {
			defer resp.Body.Close()
			return f.receive(h, resp, peer)
		}
		drain.Response(resp)
		if err != nil {
			return 0, err
		}
	}
}

// receive publishes the response, and reads its body to the end.
func (f *fetch) receive(h *hop, resp *http.Response, peer stack.Peer) (size int64, err error) {
	r := &response{
		peer: peer, hop: h, url: h.url, status: resp.StatusCode, header: resp.Header, mime: mimetype.FromHeader(resp.Header["Content-Type"]),
		opaque: h.crossOrigin && h.mode == ipc.Mode_MODE_NO_CORS && !f.navigates() ||
			h.onRedirect == ipc.Redirects_REDIRECTS_MANUAL && resp.Header.Get("Location") != "",
	}
	body, keep := bufio.NewReaderSize(resp.Body, sniffBytes), f.needsBody()
	r.misfit = f.isMisfit(r, body)
	if r.misfit && f.hint == nil {
		f.page.host.log.Add(f.page.source, pagelog.Noted{URL: clip(f.url.Public()), Text: pagelog.ErrHTML.Error()})
	}
	switch {
	case f.navigates() && f.hint == nil:
		err = f.makeDocument(h, r, peer, body)
	case r.opaque && keep && f.destination == destEmpty && !f.is(Subresource):
		keep = false
	case r.opaque && keep:
		start, _ := body.Peek(sniffBytes) // an error comes again below
		err = access.CheckOpaque(r.status, r.header, r.mime.Essence, start)
	}
	if err != nil {
		return 0, err
	}
	if !f.navigates() && !f.preflight {
		f.client.subresourceHints(r)
	}
	f.response = r
	close(f.headed)
	switch {
	case keep:
		return f.store(body)
	case f.destination == destImage:
		return f.keepImageStart(r, body)
	case f.isMedia() && f.role == ipc.Role_ROLE_DEFERRED:
		return io.Copy(io.Discard, io.LimitReader(body, mediaMetadataBytes))
	case f.isMedia():
		return io.Copy(io.Discard, io.LimitReader(body, mediaBufferBytes))
	}
	return io.Copy(io.Discard, body)
}

// isMisfit goes by the body too, since a font or an image works under any type.
func (f *fetch) isMisfit(r *response, body *bufio.Reader) bool {
	isAsset := slices.Contains([]ipc.Destination{destFont, destImage, destScript, destStyle}, f.destination)
	if !isAsset || r.status != http.StatusOK || !mimetype.IsHTML(r.mime.Essence) {
		return false
	}
	start, _ := body.Peek(sniffBytes) // an error comes again later
	return bytes.HasPrefix(bytes.TrimLeft(start, "\ufeff \t\r\n"), []byte("<"))
}

// keepImageStart reads a body to its end, and keeps as much of an image as a renderer needs to find its size.
func (f *fetch) keepImageStart(r *response, body *bufio.Reader) (size int64, err error) {
	start, _ := body.Peek(sniffBytes) // an error comes again below
	limit := access.ImageHeaderBytes(r.mime.Essence, start)
	f.firstBytes = slices.Clone(start[:min(int64(len(start)), limit)])
	close(f.sniffed)
	if f.imageStart, err = io.ReadAll(io.LimitReader(body, limit)); err == nil {
		size, err = io.Copy(io.Discard, body)
	}
	f.imageBytes = size + int64(len(f.imageStart))
	return f.imageBytes, err
}

// ErrTooLarge wraps the refusal of a body that is over a limit.
var ErrTooLarge = errors.New("too large")

func (f *fetch) store(body io.Reader) (size int64, err error) {
	limit := int64(f.page.host.config.MaxBodyBytes)
	buf := chunks.Get().(*[ipc.MaxData]byte)
	defer chunks.Put(buf)
	for {
		n, err := body.Read(buf[:])
		size += int64(n)
		if size > limit {
			return size, fmt.Errorf("%w: the body has not ended after %.4g MB", ErrTooLarge, float64(limit)/(1<<20))
		}
		if err := f.held.add(n); err != nil {
			f.discard(err)
			return size, err
		}
		if _, err := f.content.Write(buf[:n]); err != nil {
			return size, err
		}
		if err == io.EOF {
			return size, nil
		} else if err != nil {
			return size, err
		}
	}
}

var chunks = sync.Pool{New: func() any { return new([ipc.MaxData]byte) }}

// failure returns why a fetch has no response. It may be called once headed is closed.
func (f *fetch) failure() error {
	<-f.done
	return f.err
}
