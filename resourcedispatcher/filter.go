package resourcedispatcher

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// maxNoteBytes bounds each text that a renderer can put in a report.
const maxNoteBytes = 500

var errCancelled = errors.New("the page no longer needed it")

// A ResourceMessageFilter is the host's end of one renderer's channel. It knows which documents that renderer
// was given, and so a renderer can speak for no others. It is safe for concurrent use.
type ResourceMessageFilter struct {
	host    *ResourceDispatcherHost
	channel *ipc.BrowserEnd

	mu           sync.Mutex
	documents    map[uint32]*Document
	deliveries   map[uint64]*fetch
	lastDocument uint32
	lastRequest  uint64 // of the renderer's
	lastCommit   uint64
}

// NewFilter returns the filter for a renderer's channel.
func (h *ResourceDispatcherHost) NewFilter(channel *ipc.BrowserEnd) *ResourceMessageFilter {
	return &ResourceMessageFilter{host: h, channel: channel, documents: map[uint32]*Document{}, deliveries: map[uint64]*fetch{}}
}

// Commit gives a navigation's document to the renderer. If its body fails, the page is closed with that error.
func (f *ResourceMessageFilter) Commit(n *Navigation) {
	f.mu.Lock()
	f.lastCommit += 2
	id := f.lastCommit
	f.mu.Unlock()
	page := n.fetch.page
	page.Go(func() {
		if err := f.deliver(id, n.fetch.request, n.fetch); err != nil {
			page.Close(err)
		}
	})
}

// Filter takes the messages that ask for resources.
func (f *ResourceMessageFilter) Filter(m *ipc.ToBrowser) (bool, error) {
	switch m := m.GetMessage().(type) {
	case *ipc.ToBrowser_Request:
		return true, f.request(m.Request)
	case *ipc.ToBrowser_Cancel:
		f.mu.Lock()
		defer f.mu.Unlock()
		if fetch := f.deliveries[m.Cancel.GetRequest()]; fetch != nil {
			fetch.cancel(errCancelled)
		}
		return true, nil
	}
	return false, nil
}

// FilterHints takes the messages about hints, and the policies that bear on them.
func (f *ResourceMessageFilter) FilterHints(m *ipc.ToBrowser) (bool, error) {
	switch m := m.GetMessage().(type) {
	case *ipc.ToBrowser_Hint:
		return true, f.with(m.Hint.GetDocument(), func(d *Document) error { return d.receiveHint(m.Hint) })
	case *ipc.ToBrowser_SetPolicy:
		return true, f.with(m.SetPolicy.GetDocument(), func(d *Document) error {
			d.setPolicy(m.SetPolicy.GetKind(), m.SetPolicy.GetValue())
			return nil
		})
	}
	return false, nil
}

// FilterProgress takes the messages that say how a page is getting on.
func (f *ResourceMessageFilter) FilterProgress(m *ipc.ToBrowser) (bool, error) {
	switch m := m.GetMessage().(type) {
	case *ipc.ToBrowser_Milestone:
		return true, f.with(m.Milestone.GetDocument(), func(d *Document) error {
			if !known(m.Milestone.GetKind()) || d.parent != nil {
				return ipc.Violationf("a milestone of unknown kind, or of a frame")
			}
			d.page.reach(pagelog.Milestone(m.Milestone.GetKind()))
			return nil
		})
	case *ipc.ToBrowser_Note:
		return true, f.with(m.Note.GetDocument(), func(d *Document) error {
			f.host.log.Add(d.page.source, pagelog.Noted{
				Text: clip(m.Note.GetText()), URL: clip(m.Note.GetUrl()), Line: int(m.Note.GetLine()),
				ScriptIncomplete: m.Note.GetKind() == ipc.Note_KIND_SCRIPT_INCOMPLETE,
			})
			return nil
		})
	}
	return false, nil
}

func clip(text string) string {
	if len(text) > maxNoteBytes {
		return strings.ToValidUTF8(text[:maxNoteBytes], "") + "…"
	}
	return text
}

// with calls do with a document of this renderer's. One that has been closed may still have messages under way.
func (f *ResourceMessageFilter) with(id uint32, do func(*Document) error) error {
	f.mu.Lock()
	d, given := f.documents[id], id > 0 && id <= f.lastDocument
	f.mu.Unlock()
	switch {
	case !given:
		return ipc.Violationf("it speaks for document %d, which it was never given", id)
	case d == nil:
		return nil
	}
	return do(d)
}

func (f *ResourceMessageFilter) request(m *ipc.Request) error {
	id := m.GetId()
	if id%2 == 0 || id <= f.lastRequest { // only this goroutine touches lastRequest
		return ipc.Violationf("request id %d is not its own, or not new", id)
	}
	f.lastRequest = id
	return f.with(m.GetDocument(), func(d *Document) error {
		r, err := d.readRequest(m)
		if err != nil {
			return err
		}
		var fetch *fetch
		switch n, limit := int(d.page.requests.Add(1)), f.host.config.MaxRequests; {
		case n > 2*limit:
			d.page.Close(fmt.Errorf("%w: it went on asking after its %d requests", ErrBlocked, limit))
			return nil
		case n == limit+1:
			d.page.note(fmt.Sprintf("the page made more than %d requests; the rest were refused", limit))
		case n <= limit && d.mayEmbed(r):
			fetch = d.fetch(r)
			f.mu.Lock()
			f.deliveries[id] = fetch
			f.mu.Unlock()
		}
		d.page.Go(func() { _ = f.deliver(id, r, fetch) })
		return nil
	})
}

func (d *Document) readRequest(m *ipc.Request) (*request, error) {
	u, err := weburl.Parse(m.GetUrl())
	valid := known(m.GetDestination()) && known(m.GetMode()) && known(m.GetCredentials()) && known(m.GetFetchPriority()) && known(m.GetRole())
	if err != nil || !valid || m.GetDestination() == destDocument || len(m.GetInitiator()) > maxNoteBytes {
		return nil, ipc.Violationf("a malformed request")
	}
	r := &request{
		client: d, url: u, destination: m.GetDestination(), mode: m.GetMode(), credentials: m.GetCredentials(),
		fetchPriority: m.GetFetchPriority(), role: m.GetRole(), referrerPolicy: d.referrerPolicyOr(m.GetReferrerPolicy()),
		initiator: m.GetInitiator(), integrity: m.GetIntegrity(),
	}
	if r.navigates() {
		r.mode, r.credentials = ipc.Mode_MODE_NO_CORS, ipc.Credentials_CREDENTIALS_INCLUDE
	}
	return r, nil
}

// mayEmbed applies the limits on frames. As in Chromium, a document may contain itself once.
func (d *Document) mayEmbed(r *request) bool {
	if r.destination != destIframe {
		return true
	}
	depth, repeats, config := 0, 0, d.page.host.config
	for a := d; a != nil; a = a.parent {
		if depth++; a.url.WithoutFragment() == r.url.WithoutFragment() {
			repeats++
		}
	}
	if int(d.page.frames.Add(1)) > config.MaxFrames || depth > config.MaxFrameDepth {
		d.page.note(fmt.Sprintf("a page may have %d frames, nested %d deep; the rest were refused", config.MaxFrames, config.MaxFrameDepth))
		return false
	}
	return repeats < 2
}

// deliver streams to the renderer what it may see of a fetch. A nil fetch is a refusal.
func (f *ResourceMessageFilter) deliver(id uint64, r *request, fetch *fetch) (err error) {
	var ctx context.Context
	if fetch != nil {
		ctx = fetch.page.ctx
		if <-fetch.headed; fetch.response == nil {
			err = fetch.failure()
		} else if err = f.sendHead(ctx, id, fetch); err == nil {
			err = f.sendBody(ctx, id, fetch.body, r.needsBody() && (!fetch.response.opaque || r.destination != destEmpty))
		}
	} else {
		ctx, err = r.client.page.ctx, ErrBlocked
	}
	f.mu.Lock()
	delete(f.deliveries, id)
	f.mu.Unlock()
	if err == nil || r.destination != destDocument { // a page whose document broke must not seem to load
		_ = f.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_End{End: &ipc.End{Request: id, Failed: err != nil}}})
	}
	return err
}

func (f *ResourceMessageFilter) sendHead(ctx context.Context, id uint64, fetch *fetch) error {
	r := fetch.response
	head := &ipc.Head{Request: id, Url: r.url.String(), Status: uint32(r.status), MimeType: r.mime.Essence, Charset: strings.ToValidUTF8(r.mime.Charset(), "")}
	if r.opaque && fetch.destination != destStyle { // where a redirect led is a secret, but a stylesheet's URLs depend on it
		head.Url = fetch.url.String()
	}
	m := &ipc.ToRenderer{Message: &ipc.ToRenderer_Head{Head: head}}
	if r.document == nil {
		return f.channel.Send(ctx, m)
	}
	if head.Document = f.register(r.document); r.document.parent != nil {
		return f.channel.Send(ctx, m)
	}
	err := f.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Commit{Commit: &ipc.Commit{Head: head}}})
	context.AfterFunc(ctx, func() {
		_ = f.channel.Send(context.Background(), &ipc.ToRenderer{Message: &ipc.ToRenderer_ClosePage{ClosePage: &ipc.ClosePage{Document: head.GetDocument()}}})
	})
	return err
}

func (f *ResourceMessageFilter) register(d *Document) uint32 {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lastDocument++
	id := f.lastDocument
	f.documents[id] = d
	context.AfterFunc(d.page.ctx, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.documents, id)
	})
	return id
}

func (f *ResourceMessageFilter) sendBody(ctx context.Context, id uint64, body io.Reader, wanted bool) error {
	if !wanted {
		_, err := io.Copy(io.Discard, body)
		return err
	}
	buf := chunks.Get().(*[ipc.MaxData]byte)
	defer chunks.Put(buf)
	for {
		n, err := body.Read(buf[:])
		if err == io.EOF { //nolint:errorlint // a failure may wrap it
			return nil
		}
		if err == nil {
			err = f.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Data{Data: &ipc.Data{Request: id, Bytes: buf[:n]}}})
		}
		if err != nil {
			return err
		}
	}
}

// known reports whether an enum has one of its declared values. The wire can carry any number.
func known(e protoreflect.Enum) bool { return e.Descriptor().Values().ByNumber(e.Number()) != nil }
