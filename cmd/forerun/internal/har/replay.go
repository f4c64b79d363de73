package har

import (
	"encoding/base64"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

const (
	// maxThink bounds a recorded wait. No client is still there after it.
	maxThink = time.Hour

	// maxLeftOut bounds the stand-in for a body that the file does not hold.
	maxLeftOut = 64 << 20
)

// zeros is that stand-in. All share it, or a small file could claim any amount of memory.
var zeros = sync.OnceValue(func() []byte { return make([]byte, maxLeftOut) })

// An answer is one recorded response, ready to be sent.
type answer struct {
	response
	url    string
	header http.Header
	think  time.Duration
	plain  []byte
	coded  func() []byte
}

// A script is all that the recorded servers have said. It never changes.
type script struct {
	exact map[string][]*answer // in their order
	loose map[string]*answer

	// unconditional has the requests for which a server has sent the body although the validator was its own.
	unconditional map[string]bool

	hosts   []string
	options lab.Options
}

// A replayer is the servers of one lab.
type replayer struct {
	*script
	*progress
	revision lab.Revision
}

// progress is how far a lab has come through the answers.
type progress struct {
	mu    sync.Mutex
	given map[string]int // how many answers each request has had; nil if it always gets the first
}

// Lab returns sites that answer as the recorded servers did: by the same protocols, and after the same time to think.
// A URL always gets its first answer, so any number of runs can share them.
func (a *Archive) Lab() (lab.Sites, lab.Options) { return a.lab(nil) }

// LabForOneRun is Lab with sites that give a URL its answers in their order, and then the last again.
// It is safe for concurrent use. The archive must not change after its first call.
func (a *Archive) LabForOneRun() (lab.Sites, lab.Options) { return a.lab(map[string]int{}) }

func (a *Archive) lab(given map[string]int) (lab.Sites, lab.Options) {
	a.replay.Do(func() { a.replay.script = a.newScript() })
	r, sites := &replayer{script: a.replay.script, progress: &progress{given: given}}, lab.Sites{}
	for _, host := range r.hosts {
		sites[host] = r
	}
	return sites, r.options
}

func (a *Archive) newScript() *script {
	s := &script{
		exact: map[string][]*answer{}, loose: map[string]*answer{}, unconditional: map[string]bool{}, hosts: slices.Clone(a.Log.Hosts),
		options: lab.Options{HTTP1: map[string]bool{}, HTTPSRecords: a.httpsRecords(), Ports: map[uint16]bool{}, Unknown: a.unknown},
	}
	roundTrips := a.roundTrips()
	for _, e := range a.Log.Entries {
		u, err := weburl.Parse(e.Request.URL)
		if err != nil || !u.IsHTTP() || !e.Response.replayable() {
			continue
		}
		at := u.Origin()
		if !slices.Contains(s.hosts, at.Host) {
			s.hosts = append(s.hosts, at.Host)
		}
		s.options.Ports[at.Port] = at.Encrypted()
		if version := strings.ToLower(e.Response.Version); at.Encrypted() && strings.HasPrefix(version, "http/1") {
			s.options.HTTP1[at.Host] = true
		}
		think := (e.Timings.Wait - roundTrips[at.Host]) * float64(time.Millisecond)
		next := answerOf(e, time.Duration(min(max(think, 0), float64(maxThink))))
		keepOfferOfHTTP3(next.header, at)
		s.add(e, u, next)
	}
	return s
}

// add leaves out what only repeats the last answer: one from a cache, and one whose body was not waited for.
func (s *script) add(e entry, u *weburl.URL, next *answer) {
	exact, loose := keys(e.Request.Method, u)
	answers := s.exact[exact]
	last := len(answers) - 1
	repeats := last >= 0 && answers[last].Status == next.Status
	switch {
	case repeats && len(answers[last].plain) == 0 && len(next.plain) > 0:
		if s.loose[loose] == answers[last] {
			s.loose[loose] = next
		}
		answers[last] = next
	case repeats && (len(next.plain) == 0 && len(answers[last].plain) > 0 || e.FromCache != "" && e.FromCache != "validated"):
	default:
		s.exact[exact] = append(answers, next)
	}
	if s.loose[loose] == nil {
		s.loose[loose] = next
	}
	if e.FromCache == "" && e.Response.Status == http.StatusOK && next.unchangedFor(headerOf(e.Request.Headers)) {
		s.unconditional[exact] = true
	}
}

// find returns nil if the recording has no answer. It also says whether the server heeds validators there.
func (r *replayer) find(method string, u *weburl.URL) (a *answer, conditional bool) {
	exact, loose := keys(method, u)
	answers := r.exact[exact]
	if answers == nil {
		return r.loose[loose], true
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	a = answers[min(r.given[exact], len(answers)-1)]
	if r.given != nil {
		r.given[exact]++
	}
	return a, !r.unconditional[exact]
}

// unchangedFor reports whether a request has the answer's own validator.
func (a *answer) unchangedFor(request http.Header) bool {
	if tag := request.Get("If-None-Match"); tag != "" {
		return strings.TrimPrefix(tag, "W/") == strings.TrimPrefix(a.header.Get("Etag"), "W/")
	}
	since := request.Get("If-Modified-Since")
	return since != "" && since == a.header.Get("Last-Modified")
}

func headerOf(fields []pair) http.Header {
	header := http.Header{}
	for _, h := range fields {
		if !strings.HasPrefix(h.Name, ":") && h.Value != trace.Redacted {
			header.Add(h.Name, h.Value)
		}
	}
	return header
}

// roundTrips takes each host's from its quickest handshake of TCP or QUIC.
func (a *Archive) roundTrips() map[string]float64 {
	quickest := map[string]float64{}
	for _, e := range a.Log.Entries {
		u, err := weburl.Parse(e.Request.URL)
		if trip := e.handshakeTrip(); err == nil && trip > 0 {
			if before, ok := quickest[u.Origin().Host]; !ok || trip < before {
				quickest[u.Origin().Host] = trip
			}
		}
	}
	return quickest
}

func answerOf(e entry, think time.Duration) *answer {
	a := &answer{response: e.Response, url: e.Request.URL, header: headerOf(e.Response.Headers), think: think, plain: []byte(e.Response.Content.Text)}
	if a.Content.Encoding == "base64" {
		a.plain, _ = base64.StdEncoding.DecodeString(a.Content.Text)
	} else if !strings.HasPrefix(a.Content.MimeType, "text/") && len(a.plain) == 0 && a.Content.Size > 0 {
		a.plain = zeros()[:min(a.Content.Size, maxLeftOut)] // browsers leave out some bodies; it still takes its time
	}
	coding := strings.ToLower(a.header.Get("Content-Encoding"))
	for _, name := range []string{"Content-Encoding", "Content-Length", "Transfer-Encoding", "Date"} {
		a.header.Del(name)
	}
	if a.Status == http.StatusNotModified {
		a.Status = http.StatusOK
	}
	if a.Content.coded != nil {
		a.header.Set("Content-Encoding", coding)
		a.coded = func() []byte { return a.Content.coded }
	} else {
		a.compress(lab.Coding(coding))
	}
	return a
}

func (r *replayer) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	scheme := "http://"
	if req.TLS != nil {
		scheme = "https://"
	}
	var a *answer
	conditional := false
	if u, err := weburl.Parse(scheme + req.Host + req.RequestURI); err == nil {
		a, conditional = r.find(req.Method, u)
	}
	if a == nil {
		http.Error(w, "this is not in the recording", http.StatusNotFound)
		return
	}
	a = a.revised(r.revision)
	if a.EarlyHints != nil {
		w.Header()["Link"] = a.EarlyHints
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Del("Link")
	}
	select {
	case <-vclock.After(a.think):
	case <-req.Context().Done():
		return
	}
	body := a.plain
	w.Header()["Content-Type"] = nil // which keeps net/http from guessing one
	maps.Copy(w.Header(), a.header)
	if conditional && a.Status == http.StatusOK && req.Method == http.MethodGet && a.unchangedFor(req.Header) {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	if a.coded != nil {
		body = a.coded()
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(a.Status)
	_, _ = w.Write(body)
}
