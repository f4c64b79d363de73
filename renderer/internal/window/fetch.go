package window

import (
	"strings"

	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/script"
)

// A scriptRequest comes from fetch or its kin. Its enums are in the words of the Fetch standard.
type scriptRequest struct {
	URL, Method, Initiator         string
	Destination, Mode, Credentials string
	Redirect, Priority, Cache      string
	XHR                            string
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
		ByScript:       true,
		Method:         r.Method,
		Initiator:      r.Initiator,
		Body:           r.Body,
		Keepalive:      r.Keepalive,
		ReferrerPolicy: r.ReferrerPolicy,
		Integrity:      r.Integrity,
		FetchPriority:  ipc.ParseFetchPriority(r.Priority),
		Destination:    ipc.Destination(enumValue(ipc.Destination_value, "DESTINATION_", r.Destination)),
		Mode:           ipc.Mode(enumValue(ipc.Mode_value, "MODE_", r.Mode)),
		Credentials:    ipc.Credentials(enumValue(ipc.Credentials_value, "CREDENTIALS_", r.Credentials)),
		Redirects:      ipc.Redirects(enumValue(ipc.Redirects_value, "REDIRECTS_", r.Redirect)),
		Cache:          ipc.Cache(enumValue(ipc.Cache_value, "CACHE_", r.Cache)),
		Xhr:            ipc.XHR(enumValue(ipc.XHR_value, "XHR_", r.XHR)),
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
func (w *Window) Fetch(request scriptRequest) int {
	r := w.start(request)
	w.lastFetch++
	id := w.lastFetch
	w.fetches[id] = r
	r.Then(func() {
		delete(w.fetches, id)
		w.responses[id] = r
		w.realm().Hook("fetched", id)
		delete(w.responses, id)
	})
	return id
}

// Response returns that of the fetch whose hook is running.
func (w *Window) Response(id int) scriptResponse { return w.describe(w.responses[id]) }

func (w *Window) Abort(id int) {
	if r := w.fetches[id]; r != nil {
		w.parts.Loader.Cancel(r.Request.GetId())
	}
}

// FetchNow is for a synchronous XMLHttpRequest, during which nothing else runs.
func (w *Window) FetchNow(request scriptRequest) scriptResponse {
	r := w.start(request)
	w.parts.AwaitResource(r)
	return w.describe(r)
}

func (w *Window) start(request scriptRequest) *loader.Resource {
	l := w.parts.Loader
	u, err := weburl.Parse(request.URL)
	switch {
	case err != nil:
		return l.Failed()
	case request.Destination == "font": // which the cascade may need too
		return l.Load(u, request.message())
	}
	return l.Fetch(u, request.message())
}

func (w *Window) describe(r *loader.Resource) scriptResponse {
	if !r.Complete() || !csp.Intact(r.Request.GetIntegrity(), r.Body) {
		return scriptResponse{Failed: true}
	}
	head := r.Head
	response := scriptResponse{
		Opaque:     head.GetOpaque(),
		Redirected: head.GetRedirected(),
		URL:        head.GetUrl(),
		Status:     head.GetStatus(),
		Body:       w.realm().Bytes(r.Body),
	}
	if r.Request.GetId() == 0 { // it is not from the network
		response.Headers = [][]string{{"content-type", head.GetMimeType()}}
	}
	for _, header := range head.GetHeaders() {
		response.Headers = append(response.Headers, []string{header.GetName(), latin1(header.GetValue())})
	}
	return response
}
