package resourcedispatcher

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
)

// maxNoteBytes bounds each text that a renderer can put in a report.
const maxNoteBytes = 500

var errCancelled = errors.New("the page no longer needed it")

// A ResourceMessageFilter is the host's end of one renderer's channel. It knows which documents that renderer
// was given, and so a renderer can speak for no others. It is safe for concurrent use.
type ResourceMessageFilter struct {
	host      *ResourceDispatcherHost
	channel   *ipc.BrowserEnd
	answering atomic.Bool

	// Only the channel's goroutine touches these.
	lastRequest uint64 // of the renderer's
	lastLocal   uint32 // of its local documents
	size        int    // of the message at hand
	upload      []byte // the start of the next request's body

	mu           sync.Mutex
	documents    map[uint32]*Document
	deliveries   map[uint64]*fetch
	frames       map[uint64]*remoteFrame // that other renderers show for this one
	lastDocument uint32
	lastCommit   uint64
}

// NewFilter returns the filter for a renderer's channel.
func (h *ResourceDispatcherHost) NewFilter(channel *ipc.BrowserEnd) *ResourceMessageFilter {
	return &ResourceMessageFilter{
		host: h, channel: channel, documents: map[uint32]*Document{}, deliveries: map[uint64]*fetch{}, frames: map[uint64]*remoteFrame{},
	}
}

// Commit gives a navigation's document to the renderer. If its body fails, the page is closed with that error.
func (f *ResourceMessageFilter) Commit(n *Navigation) {
	id, page := f.newCommit(), n.fetch.page
	page.Go(func() {
		if err := f.deliver(id, n.fetch.request, n.fetch); err != nil && !errors.Is(err, ipc.ErrClosed) { // whoever closed it knows why
			page.Close(err)
		}
	})
}

func (f *ResourceMessageFilter) newCommit() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lastCommit += 2
	return f.lastCommit
}

// Filter takes the messages that ask for resources. It comes before FilterHints and FilterProgress.
func (f *ResourceMessageFilter) Filter(m *ipc.ToBrowser) (bool, error) {
	f.size = proto.Size(m)
	switch m := m.GetMessage().(type) {
	case *ipc.ToBrowser_Request:
		return true, f.request(m.Request)
	case *ipc.ToBrowser_Upload:
		return true, f.addUpload(m.Upload)
	case *ipc.ToBrowser_LocalDocument:
		return true, f.addLocal(m.LocalDocument)
	case *ipc.ToBrowser_Violation:
		return true, f.with(m.Violation.GetDocument(), func(d *Document) error {
			d.receiveViolation(m.Violation)
			return nil
		})
	case *ipc.ToBrowser_Cancel:
		fetch := f.delivery(m.Cancel.GetRequest())
		spared := fetch != nil && m.Cancel.GetLeft() && fetch.outlives()
		if fetch != nil && !spared {
			fetch.cancel(errCancelled)
		}
		if frame := f.frame(m.Cancel.GetRequest()); frame != nil {
			frame.remove()
		}
		return true, nil
	case *ipc.ToBrowser_Reprioritize:
		if fetch := f.delivery(m.Reprioritize.GetRequest()); fetch != nil {
			f.host.scheduler.raise(fetch.ticket, fetch.priorityAs(m.Reprioritize.GetRole()))
		}
		return true, nil
	case *ipc.ToBrowser_SocketMessage:
		if fetch := f.delivery(m.SocketMessage.GetRequest()); fetch != nil && fetch.page.hear(f.size) {
			fetch.sendOnSocket(m.SocketMessage)
		}
		return true, nil
	case *ipc.ToBrowser_Cookies:
		return true, f.cookies(m.Cookies)
	case *ipc.ToBrowser_Storage:
		return true, f.storage(m.Storage)
	case *ipc.ToBrowser_FrameMessage:
		return true, f.postMessage(m.FrameMessage)
	case *ipc.ToBrowser_ChildFrames:
		return true, f.setChildFrames(m.ChildFrames)
	case *ipc.ToBrowser_FindRelatives:
		return true, f.findRelatives(m.FindRelatives)
	case *ipc.ToBrowser_Intercepted:
		return true, f.with(m.Intercepted.GetDocument(), func(d *Document) error { return d.takeIntercepted(m.Intercepted) })
	}
	return false, nil
}

func (f *ResourceMessageFilter) delivery(id uint64) *fetch {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.deliveries[id]
}

// cookies serves document.cookie. The renderer waits for the answer, so there is one even for a closed page.
func (f *ResourceMessageFilter) cookies(m *ipc.Cookies) error {
	answer := ""
	err := f.with(m.GetDocument(), func(d *Document) error {
		if d.origin.Opaque() {
			return ipc.Violationf("it uses the cookies of a document with an opaque origin")
		}
		jar, ctx := f.host.env.Cookies, d.cookieContext(d.origin)
		ctx.Script = true
		if m.Value != nil {
			_ = jar.Set(d.url.NetURL(), m.GetValue(), ctx) // a browser drops a bad cookie and goes on
		} else {
			answer = strings.ToValidUTF8(jar.Header(d.url.NetURL(), ctx), "\ufffd")
		}
		return nil
	})
	if err != nil || m.Value != nil {
		return err
	}
	return f.answer(&ipc.ToRenderer{Message: &ipc.ToRenderer_Cookies{Cookies: &ipc.Cookies{Value: &answer}}})
}

// answer sends what a script is waiting for. A renderer has one such script at a time.
func (f *ResourceMessageFilter) answer(m *ipc.ToRenderer) error {
	if f.answering.Swap(true) {
		return ipc.Violationf("it asks for cookies, storage or frames again before it has its answer")
	}
	go func() {
		f.answering.Store(false)
		_ = f.channel.Send(context.Background(), m) // fails only when nobody listens
	}()
	return nil
}

// FilterHints takes the messages about hints, and the policies that bear on them.
func (f *ResourceMessageFilter) FilterHints(m *ipc.ToBrowser) (bool, error) {
	switch m := m.GetMessage().(type) {
	case *ipc.ToBrowser_Hint:
		id := m.Hint.GetRequest()
		if id == 0 {
			return true, f.with(m.Hint.GetDocument(), func(d *Document) error { return d.receiveHint(m.Hint, nil) })
		}
		return true, f.withNewID(id, m.Hint.GetDocument(), func(d *Document) error {
			return d.receiveHint(m.Hint, func(fetch *fetch) { f.reportDone(id, d, fetch) })
		})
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
			kind := m.Milestone.GetKind()
			if !known(kind) {
				return ipc.Violationf("a milestone of unknown kind")
			}
			if d.intercepted != nil {
				return ipc.Violationf("a milestone of a service worker's")
			}
			if d.parent == nil {
				d.page.reach(pagelog.Milestone(kind))
			} else if d.remote != nil && kind == ipc.Milestone_KIND_LOAD_END {
				d.remote.loaded()
			}
			f.host.scheduler.loosen(d) // the first is the start of the body
			return nil
		})
	case *ipc.ToBrowser_Paint:
		return true, f.with(m.Paint.GetDocument(), func(d *Document) error { return d.receivePaint(m.Paint) })
	case *ipc.ToBrowser_Fading:
		return true, f.with(m.Fading.GetDocument(), func(d *Document) error {
			d.page.noteFade(time.Duration(m.Fading.GetDuration()))
			return nil
		})
	case *ipc.ToBrowser_NextTimer:
		return true, f.with(m.NextTimer.GetDocument(), func(d *Document) error { return d.noteTimer(m.NextTimer.GetDue()) })
	case *ipc.ToBrowser_Navigate:
		return true, f.with(m.Navigate.GetDocument(), func(d *Document) error { return d.leaveFor(m.Navigate) })
	case *ipc.ToBrowser_History:
		return true, f.with(m.History.GetDocument(), func(d *Document) error { return d.changeHistory(m.History) })
	case *ipc.ToBrowser_Unload:
		return true, f.with(m.Unload.GetDocument(), func(d *Document) error {
			d.page.noteUnload(view{f.channel, m.Unload.GetDocument()}, m.Unload.GetDone())
			return nil
		})
	case *ipc.ToBrowser_NamedFonts:
		return true, f.with(m.NamedFonts.GetDocument(), func(d *Document) error {
			f.host.log.Add(d.page.source, pagelog.FontsNamed{URLs: m.NamedFonts.GetUrls(), Any: m.NamedFonts.GetAny()})
			return nil
		})
	case *ipc.ToBrowser_Pointed:
		return true, f.with(m.Pointed.GetDocument(), func(d *Document) error {
			if d.parent == nil {
				d.page.answerPoint(m.Pointed)
			}
			return nil
		})
	case *ipc.ToBrowser_Media:
		return true, f.with(m.Media.GetDocument(), func(d *Document) error {
			_ = d.page.prerender.CheckMedia() // which closes the page if it must
			return nil
		})
	case *ipc.ToBrowser_Note:
		return true, f.with(m.Note.GetDocument(), func(d *Document) error {
			f.host.log.Add(d.page.source, pagelog.Noted{
				Text: clip(m.Note.GetText()), URL: clip(m.Note.GetUrl()), Line: int(m.Note.GetLine()),
				ScriptIncomplete: m.Note.GetKind() == ipc.Note_KIND_SCRIPT_INCOMPLETE,
				Gap:              m.Note.GetKind() == ipc.Note_KIND_GAP,
				Resources:        m.Note.GetResources(),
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
	d := f.documents[id]
	given := id > 0 && id <= f.lastDocument || id >= ipc.FirstLocalDocument && id <= f.lastLocal
	f.mu.Unlock()
	switch {
	case !given:
		return ipc.Violationf("it speaks for document %d, which it was never given", id)
	case d == nil, !d.page.hear(f.size):
		return nil
	}
	return do(d)
}

// withNewID is with for a message that takes a request id.
func (f *ResourceMessageFilter) withNewID(id uint64, document uint32, do func(*Document) error) error {
	if id%2 == 0 || id <= f.lastRequest {
		return ipc.Violationf("request id %d is not its own, or not new", id)
	}
	f.lastRequest = id
	return f.with(document, do)
}

func (f *ResourceMessageFilter) request(m *ipc.Request) error {
	id := m.GetId()
	f.takeUpload(m)
	return f.withNewID(id, m.GetDocument(), func(d *Document) error {
		r, err := d.readRequest(m)
		if err == nil && r.destination == destIframe && m.GetFromDocument() != 0 {
			err = f.with(m.GetFromDocument(), r.comeFrom)
		}
		if err != nil {
			return err
		}
		var fetch *fetch
		switch n, limit := int(d.page.requests.Add(1)), f.host.config.MaxRequests; {
		case n-limit > limit:
			d.page.Close(fmt.Errorf("%w: it went on asking after its %d requests", ErrBlocked, limit))
			return nil
		case n == limit+1:
			d.page.note(fmt.Sprintf("the page made more than %d requests; the rest were refused", limit))
		case n <= limit && r.destination == destSocket:
			f.openSocket(id, r)
			return nil
		case n <= limit && d.mayEmbed(r):
			fetch = d.fetch(r)
			f.setDelivery(id, fetch)
		}
		if (r.endless || r.aside) && fetch != nil {
			go func() { _ = f.deliver(id, r, fetch) }()
		} else {
			d.page.Go(func() { _ = f.deliver(id, r, fetch) })
		}
		return nil
	})
}

func (d *Document) readRequest(m *ipc.Request) (*request, error) {
	u, err := weburl.Parse(m.GetUrl())
	valid := known(m.GetDestination(), m.GetMode(), m.GetCredentials(), m.GetFetchPriority(), m.GetRole(), m.GetRedirects(), m.GetCache(), m.GetXhr())
	browsersOwn := m.GetDestination() == destDocument || m.GetDestination() == destReport
	if err != nil || !valid || browsersOwn || len(m.GetInitiator()) > maxNoteBytes {
		return nil, ipc.Violationf("a malformed request")
	}
	r := d.newRequest(u, m.GetReferrerPolicy(), m.GetReferrer())
	r.destination = m.GetDestination()
	r.mode = m.GetMode()
	r.credentials = m.GetCredentials()
	r.fetchPriority = m.GetFetchPriority()
	r.role = m.GetRole()
	r.initiator = m.GetInitiator()
	r.cause = d.causeOf(m)
	r.integrity = m.GetIntegrity()
	r.nonce = m.GetNonce()
	r.byScript = m.GetByScript()
	r.image = m.GetImage()
	r.module = m.GetModule()
	r.byWorker = m.GetByWorker()
	switch r.destination {
	case destIframe:
		r.mode = ipc.Mode_MODE_NO_CORS
		r.credentials = ipc.Credentials_CREDENTIALS_INCLUDE
		r.sandbox = sandboxing.Flags(m.GetSandbox())
		if m.GetNoScripts() {
			r.sandbox |= sandboxing.Scripts
		}
	case destSocket:
		r.mode = ipc.Mode_MODE_CORS
		r.credentials = ipc.Credentials_CREDENTIALS_INCLUDE
		r.headers = socketHeaders(m)
	case destWorker:
		r.mode = ipc.Mode_MODE_SAME_ORIGIN
		r.cache = cacheModes[m.GetCache()]
	case destEmpty:
		r.onRedirect = m.GetRedirects()
		r.keepalive = m.GetKeepalive()
		r.cache = cacheModes[m.GetCache()]
		r.xhr = m.GetXhr()
		r.endless = m.GetEndless()
		r.aside = m.GetUnprompted() && !d.page.host.config.AwaitServiceWorkers
		r.oversizedBody = m.GetOversizedBody()
		r.takeFromScript(m)
	}
	return r, nil
}

// known reports whether each enum has one of its declared values. The wire can carry any number.
func known(enums ...protoreflect.Enum) bool {
	return !slices.ContainsFunc(enums, func(e protoreflect.Enum) bool { return e.Descriptor().Values().ByNumber(e.Number()) == nil })
}
