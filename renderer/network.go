package renderer

import (
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file is the part of a window that goes to the network, and its account of that.

// A scriptRequest comes from fetch or its kin. Its enums are in the words of the Fetch standard.
type scriptRequest struct {
	URL, Method, Initiator         string
	Destination, Mode, Credentials string
	Redirect, Priority, Cache      string
	ReferrerPolicy, Integrity      string
	Headers                        [][]string
	Body                           []byte
	Keepalive, Background          bool
}

// A scriptResponse answers it.
type scriptResponse struct {
	Failed, Opaque, Redirected bool
	URL                        string
	Status                     uint32
	Headers                    [][]string
	Body                       script.Bytes
}

func enumValue(values map[string]int32, prefix, word string) int32 {
	return values[prefix+strings.ToUpper(strings.ReplaceAll(word, "-", "_"))]
}

func (r scriptRequest) message() *ipc.Request {
	m := &ipc.Request{
		Method: r.Method, Initiator: r.Initiator, Body: r.Body, Keepalive: r.Keepalive, ByScript: true,
		ReferrerPolicy: r.ReferrerPolicy, Integrity: r.Integrity, FetchPriority: ipc.ParseFetchPriority(r.Priority),
		Destination: ipc.Destination(enumValue(ipc.Destination_value, "DESTINATION_", r.Destination)),
		Mode:        ipc.Mode(enumValue(ipc.Mode_value, "MODE_", r.Mode)),
		Credentials: ipc.Credentials(enumValue(ipc.Credentials_value, "CREDENTIALS_", r.Credentials)),
		Redirects:   ipc.Redirects(enumValue(ipc.Redirects_value, "REDIRECTS_", r.Redirect)),
		Cache:       ipc.Cache(enumValue(ipc.Cache_value, "CACHE_", r.Cache)),
	}
	if r.Background {
		m.Role = ipc.Role_ROLE_DEFERRED
	}
	for _, pair := range r.Headers {
		m.Headers = append(m.Headers, &ipc.Header{Name: pair[0], Value: []byte(pair[1])})
	}
	return m
}

// Fetch calls the hook "fetched" with the number that it returns, and the response.
func (w *window) Fetch(request scriptRequest) int {
	r := w.start(request)
	w.lastFetch++
	id := w.lastFetch
	w.fetches[id] = r
	r.then(func() {
		delete(w.fetches, id)
		w.responses[id] = r
		w.document.realm.Hook("fetched", id)
		delete(w.responses, id)
	})
	return id
}

// Response returns that of the fetch whose hook is running.
func (w *window) Response(id int) scriptResponse { return w.describe(w.responses[id]) }

func (w *window) Abort(id int) {
	if r := w.fetches[id]; r != nil {
		w.document.cancel(r.request.GetId())
	}
}

// FetchNow is for a synchronous XMLHttpRequest, during which nothing else runs.
func (w *window) FetchNow(request scriptRequest) scriptResponse {
	r, p := w.start(request), w.document.page
	if p.responses[r.request.GetId()] != nil {
		defer w.document.realm.Pause()()
		p.await(func(m *ipc.ToRenderer) (taken, done bool) {
			if taken = requestOf(m) == r.request.GetId(); taken {
				p.handle(m)
			} else if taken = m.GetPing() != nil; taken {
				p.pong(m.GetPing()) // we are not hung, and the request keeps the page from being idle
			}
			return taken, r.done || m.GetClosePage().GetDocument() == p.main.id
		})
	}
	return w.describe(r)
}

func (w *window) start(request scriptRequest) *resource {
	u, err := weburl.Parse(request.URL)
	if err != nil {
		return &resource{document: w.document, done: true}
	}
	if request.Destination == "font" { // which the cascade may need too
		return w.document.load(u, request.message())
	}
	return w.document.fetch(u, request.message())
}

func (w *window) describe(r *resource) scriptResponse {
	if !r.complete || !csp.Intact(r.request.GetIntegrity(), r.body) {
		return scriptResponse{Failed: true}
	}
	h := r.head
	response := scriptResponse{Opaque: h.GetOpaque(), Redirected: h.GetRedirected(), URL: h.GetUrl(), Status: h.GetStatus(), Body: w.document.realm.Bytes(r.body)}
	if r.request.GetId() == 0 {
		response.Headers = [][]string{{"content-type", h.GetMimeType()}}
	}
	for _, header := range h.GetHeaders() {
		response.Headers = append(response.Headers, []string{header.GetName(), latin1(header.GetValue())})
	}
	return response
}

// The kinds of event that the hook "socket" is called with.
const (
	socketOpened = iota
	socketText
	socketBinary
	socketFailed
	socketClosed
)

// OpenSocket takes the http or https form of a WebSocket's URL. The hook "socket" gets the number
// that it returns, a kind of event and a close code, and finds what came with it in SocketData.
func (w *window) OpenSocket(url string, protocols []string) int {
	d, m := w.document, &ipc.Request{Destination: ipc.Destination_DESTINATION_WEBSOCKET, Initiator: "websocket"}
	for _, protocol := range protocols {
		m.Headers = append(m.Headers, &ipc.Header{Value: []byte(protocol)})
	}
	tell := func(kind int, data []byte, code uint32) {
		w.socketData = data
		d.realm.Hook("socket", int(m.GetId()), kind, int(code))
	}
	d.request(d.resolve(url), m, &response{
		head: func(head *ipc.Head) { tell(socketOpened, head.GetHeaders()[0].GetValue(), 0) },
		message: func(m *ipc.SocketMessage) {
			tell(map[bool]int{true: socketText, false: socketBinary}[m.GetText()], m.GetData(), 0)
		},
		end: func(end *ipc.End) {
			tell(map[bool]int{true: socketFailed, false: socketClosed}[end.GetFailed()], nil, end.GetCloseCode())
		},
	})
	return int(m.GetId())
}

func (w *window) SocketData() script.Bytes { return w.document.realm.Bytes(w.socketData) }
func (w *window) CloseSocket(id int)       { w.document.cancel(uint64(id)) }

func (w *window) SendOnSocket(id int, data []byte, text bool) {
	w.document.page.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_SocketMessage{SocketMessage: &ipc.SocketMessage{Request: uint64(id), Data: data, Text: text}}})
}

// maxTimeline is the size of a browser's buffer of Resource Timing entries.
const maxTimeline = 250

// A timingEntry is one of Navigation or Resource Timing. Its numbers count from the document's own start.
type timingEntry struct {
	Name, InitiatorType, NextHopProtocol string
	Numbers                              map[string]float64
}

// A timedRequest becomes an entry only if a script asks.
type timedRequest struct {
	request *ipc.Request
	timing  *ipc.Timing
}

// timeOffset is when the document's navigation began, in milliseconds since the page's.
func (d *document) timeOffset() float64 {
	if numbers := d.head.GetTiming().GetNumbers(); len(numbers) > 0 && (d.parent != nil || d.page.framed) {
		return numbers[0]
	}
	return 0
}

func (d *document) now() float64 {
	return float64(time.Since(d.page.started))/float64(time.Millisecond) - d.timeOffset()
}

func (d *document) entry(name, initiator string, timing *ipc.Timing) timingEntry {
	e := timingEntry{name, initiator, timing.GetProtocol(), map[string]float64{}}
	for i, value := range timing.GetNumbers() {
		key := ipc.TimingNames[i]
		if isMoment := strings.HasSuffix(key, "Start") || strings.HasSuffix(key, "End") || key == "startTime"; isMoment && value > 0 {
			value -= d.timeOffset()
		}
		e.Numbers[key] = value
	}
	return e
}

func (d *document) noteTiming(m *ipc.Request, timing *ipc.Timing) {
	if timing != nil && len(d.timeline) < maxTimeline {
		if d.timeline = append(d.timeline, timedRequest{m, timing}); d.realm != nil {
			d.post(func() { d.realm.Hook("timed") })
		}
	}
}

func (w *window) Now() float64 { return w.document.now() }

// Timeline returns the entries after the first few, and never nil, which JavaScript would see as null.
func (w *window) Timeline(from int) []timingEntry {
	entries := []timingEntry{}
	for _, t := range w.document.timeline[from:] {
		entries = append(entries, w.document.entry(t.request.GetUrl(), t.request.GetInitiator(), t.timing))
	}
	return entries
}

func (w *window) NavigationEntry() timingEntry {
	d := w.document
	e := d.entry(d.head.GetUrl(), "navigation", d.navigationTiming)
	e.Numbers["startTime"], e.Numbers["activationStart"] = 0, d.page.activationStart
	for name, kind := range map[string]ipc.Milestone_Kind{
		"domInteractive": ipc.Milestone_KIND_INTERACTIVE, "domComplete": ipc.Milestone_KIND_LOAD_START,
		"domContentLoadedEventStart": ipc.Milestone_KIND_CONTENT_LOADED_START, "domContentLoadedEventEnd": ipc.Milestone_KIND_CONTENT_LOADED_END,
		"loadEventStart": ipc.Milestone_KIND_LOAD_START, "loadEventEnd": ipc.Milestone_KIND_LOAD_END,
	} {
		e.Numbers[name] = d.milestones[kind]
	}
	return e
}
