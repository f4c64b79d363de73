package window

import (
	"strings"

	"google.golang.org/protobuf/proto"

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
	Keepalive, Background, Endless bool

	// Original is the interception whose request a service worker passes on, or 0.
	Original int
}

// A scriptResponse is the head of its answer.
type scriptResponse struct {
	Opaque, Redirected bool
	URL                string
	Status             uint32
	Headers            [][]string
}

// A fetch is a script's request, until its last hook has run.
type fetch struct {
	*loader.Resource
	headed    bool // the script has had the head
	streaming bool // it wants each piece of the body
	taken     int  // bytes of that
}

func enumValue(values map[string]int32, prefix, word string) int32 {
	return values[prefix+strings.ToUpper(strings.ReplaceAll(word, "-", "_"))]
}

func enumWord(value, prefix string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(value, prefix)), "_", "-")
}

func (r scriptRequest) message() *ipc.Request {
	m := &ipc.Request{
		ByScript:       true,
		Method:         r.Method,
		Initiator:      r.Initiator,
		Headers:        headersOf(r.Headers),
		Body:           r.Body,
		Keepalive:      r.Keepalive,
		Endless:        r.Endless,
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
	return m
}

func headersOf(pairs [][]string) (headers []*ipc.Header) {
	for _, pair := range pairs {
		headers = append(headers, &ipc.Header{Name: pair[0], Value: []byte(pair[1])})
	}
	return headers
}

// pairsOf never returns nil, which JavaScript would see as null.
func pairsOf(headers []*ipc.Header) [][]string {
	pairs := [][]string{}
	for _, header := range headers {
		pairs = append(pairs, []string{header.GetName(), latin1(header.GetValue())})
	}
	return pairs
}

// Fetch calls the hooks "fetchHead", "fetchData" and "fetchEnd" with the number that it returns. The last is also told
// whether all has gone well, and is the only one for a failure before the head.
func (w *Window) Fetch(request scriptRequest) int {
	id, f := w.track(w.start(request))
	if request.Integrity == "" {
		f.Watch(func() { w.tellProgress(id) })
	}
	f.Then(func() {
		ok := 0
		if intact(f.Resource) {
			ok = 1
			w.adoptPolicies(f.Head)
			w.tellProgress(id)
		}
		w.realm().Hook("fetchEnd", id, ok)
		w.Forget(id)
	})
	return id
}

func (w *Window) requestFor(request scriptRequest) *ipc.Request {
	m := request.message()
	m.ByWorker = w.worker != nil
	return m
}

func (w *Window) track(r *loader.Resource) (id int, f *fetch) {
	w.lastFetch++
	w.fetches[w.lastFetch] = &fetch{Resource: r}
	return w.lastFetch, w.fetches[w.lastFetch]
}

func intact(r *loader.Resource) bool {
	return r.Complete() && csp.Intact(r.Request.GetIntegrity(), r.Body)
}

func (w *Window) tellProgress(id int) {
	f := w.fetches[id]
	if f != nil && !f.headed {
		f.headed = true
		w.realm().Hook("fetchHead", id)
	}
	if f != nil && f.streaming && f.taken < len(f.Body) {
		w.realm().Hook("fetchData", id)
	}
}

// FetchNow is for a synchronous request, during which nothing else runs. It returns 0 for a failure, and else a number to be forgotten.
func (w *Window) FetchNow(request scriptRequest) int {
	u, err := weburl.Parse(request.URL)
	if err != nil {
		return 0
	}
	r := w.parts.Loader.FetchDirectly(u, w.requestFor(request))
	w.parts.AwaitResource(r, w.realm())
	if !intact(r) {
		return 0
	}
	id, _ := w.track(r)
	return id
}

func (w *Window) Forget(id int) { delete(w.fetches, id) }

// Stream asks for the hook "fetchData".
func (w *Window) Stream(id int) {
	if f := w.fetches[id]; f != nil {
		f.streaming = true
		w.parts.Env.Post(func() { w.tellProgress(id) })
	}
}

// TakeBody returns what has come since it was last called. Of an image that is only its start.
func (w *Window) TakeBody(id int) script.Bytes {
	f := w.fetches[id]
	rest := f.Body[f.taken:]
	f.taken = len(f.Body)
	return w.realm().Bytes(rest)
}

func (w *Window) Abort(id int) {
	if f := w.fetches[id]; f != nil {
		w.parts.Loader.Cancel(f.Request.GetId())
	}
}

func (w *Window) start(request scriptRequest) *loader.Resource {
	l := w.parts.Loader
	u, err := weburl.Parse(request.URL)
	switch original := w.interceptions[request.Original]; {
	case err != nil:
		return l.Failed()
	case original != nil && original.request.GetDestination() != ipc.Destination_DESTINATION_DOCUMENT:
		return l.FetchDirectly(u, proto.CloneOf(original.request))
	case w.worker != nil && w.worker.kind == service:
		m := w.requestFor(request)
		m.Unprompted = len(w.interceptions) == 0
		return l.FetchDirectly(u, m)
	case request.Destination == "font": // which the cascade may need too
		return l.Load(u, w.requestFor(request))
	}
	return l.Fetch(u, w.requestFor(request))
}

func (w *Window) Response(id int) scriptResponse {
	head := w.fetches[id].Head
	response := scriptResponse{
		Opaque:     head.GetOpaque(),
		Redirected: head.GetRedirected(),
		URL:        head.GetUrl(),
		Status:     head.GetStatus(),
		Headers:    pairsOf(head.GetHeaders()),
	}
	if kind := head.GetMimeType(); len(response.Headers) == 0 && kind != "" { // it is not from the network, or was not asked for as data
		if head.GetCharset() != "" {
			kind += ";charset=" + head.GetCharset()
		}
		response.Headers = [][]string{{"content-type", kind}}
	}
	return response
}
