package har

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

const (
	// maxStatus is the highest that a server can send.
	maxStatus = 999

	// maxThink bounds a recorded wait. No client is still there after it.
	maxThink = time.Hour

	// maxLeftOut bounds the stand-in for a body that the file does not hold.
	maxLeftOut = 64 << 20
)

// zeros is that stand-in. All share it, or a small file could claim any amount of memory.
var zeros = sync.OnceValue(func() []byte { return make([]byte, maxLeftOut) })

// Read reads a HAR file of ours or of a browser's.
func Read(data []byte) (*Archive, error) {
	a := new(Archive)
	if err := json.Unmarshal([]byte(textfile.Decode(data)), a); err != nil {
		return nil, fmt.Errorf("not a HAR file: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if !slices.ContainsFunc(a.Log.Entries, func(e entry) bool { return e.Response.Content.Text != "" }) {
		return nil, errors.New("it has no response bodies: make it with --record, or save it from the browser with content")
	}
	return a, nil
}

// FirstURL returns that of the first request.
func (a *Archive) FirstURL() string { return a.Log.Entries[0].Request.URL }

// Started returns when the first answered request to one of the given hosts began, or zero.
func (a *Archive) Started(counts func(host string) bool) time.Time {
	for _, e := range a.Log.Entries {
		if u, err := weburl.Parse(e.Request.URL); err == nil && e.Response.replayable() && counts(u.Origin().Host) {
			started, _ := time.Parse(time.RFC3339, e.Started)
			return started
		}
	}
	return time.Time{}
}

// A Match says how well a recording can answer for a URL.
type Match int

// The matches.
const (
	Lacking    Match = iota
	OtherQuery       // it has the same path with another query
	Exact
)

// Match is safe for concurrent use. The archive must not change after its first call.
func (a *Archive) Match(url string) Match {
	a.index.Do(func() {
		matches := map[string]Match{}
		for _, e := range a.Log.Entries {
			if u, err := weburl.Parse(e.Request.URL); err == nil && e.Response.replayable() {
				exact, loose := keys("", u)
				matches[exact] = Exact
				matches[loose] = max(matches[loose], OtherQuery)
			}
		}
		a.index.matches = matches
	})
	u, err := weburl.Parse(url)
	if err != nil {
		return Lacking
	}
	exact, loose := keys("", u)
	return max(a.index.matches[exact], min(a.index.matches[loose], OtherQuery))
}

// An answer is one recorded response, ready to be sent.
type answer struct {
	response
	header http.Header
	think  time.Duration
	plain  []byte
	coded  func() []byte
}

type replayer struct{ exact, loose map[string]*answer }

// Lab returns sites that answer as the recorded servers did: by the same protocols, and after the same time to think.
func (a *Archive) Lab() (lab.Sites, lab.Options) {
	r, sites := &replayer{map[string]*answer{}, map[string]*answer{}}, lab.Sites{}
	options := lab.Options{HTTP1: map[string]bool{}, Ports: map[uint16]bool{}, Unknown: a.unknown}
	roundTrips := a.roundTrips()
	for _, host := range a.Log.Hosts {
		sites[host] = r
	}
	for _, e := range a.Log.Entries {
		u, err := weburl.Parse(e.Request.URL)
		if err != nil || !u.IsHTTP() || !e.Response.replayable() {
			continue
		}
		at := u.Origin()
		sites[at.Host], options.Ports[at.Port] = r, at.Encrypted()
		if version := strings.ToLower(e.Response.Version); at.Encrypted() && strings.HasPrefix(version, "http/1") {
			options.HTTP1[at.Host] = true
		}
		exact, loose := keys(e.Request.Method, u)
		if before := r.exact[exact]; before == nil || len(before.plain) == 0 && before.Status == e.Response.Status {
			think := (e.Timings.Wait - roundTrips[at.Host]) * float64(time.Millisecond)
			r.exact[exact] = answerOf(e, time.Duration(min(max(think, 0), float64(maxThink))))
		}
		if r.loose[loose] == nil {
			r.loose[loose] = r.exact[exact]
		}
	}
	return sites, options
}

// replayable reports whether r is a final response that says what its resource is.
func (r response) replayable() bool {
	if r.Status == http.StatusNotModified {
		return r.Content.Text != ""
	}
	return r.Status >= http.StatusOK && r.Status <= maxStatus
}

// roundTrips takes each host's from its quickest TCP handshake.
func (a *Archive) roundTrips() map[string]float64 {
	quickest := map[string]float64{}
	for _, e := range a.Log.Entries {
		u, err := weburl.Parse(e.Request.URL)
		if tcp := e.Timings.Connect - max(e.Timings.SSL, 0); err == nil && tcp > 0 {
			if before, ok := quickest[u.Origin().Host]; !ok || tcp < before {
				quickest[u.Origin().Host] = tcp
			}
		}
	}
	return quickest
}

// keys returns what a request is found by: all of its URL, or else without the query, which scripts fill with random numbers.
func keys(method string, u *weburl.URL) (exact, loose string) {
	exact = method + " " + asURI(u.Public())
	loose, _, _ = strings.Cut(exact, "?")
	return exact, loose
}

func answerOf(e entry, think time.Duration) *answer {
	a := &answer{response: e.Response, header: http.Header{}, think: think, plain: []byte(e.Response.Content.Text)}
	if a.Content.Encoding == "base64" {
		a.plain, _ = base64.StdEncoding.DecodeString(a.Content.Text)
	} else if !strings.HasPrefix(a.Content.MimeType, "text/") && len(a.plain) == 0 && a.Content.Size > 0 {
		a.plain = zeros()[:min(a.Content.Size, maxLeftOut)] // browsers leave out some bodies; it still takes its time
	}
	for _, h := range a.Headers {
		if !strings.HasPrefix(h.Name, ":") && h.Value != trace.Redacted {
			a.header.Add(h.Name, h.Value)
		}
	}
	coding := strings.ToLower(a.header.Get("Content-Encoding"))
	for _, name := range []string{"Content-Encoding", "Content-Length", "Transfer-Encoding", "Date", "Alt-Svc"} {
		a.header.Del(name)
	}
	if a.Status == http.StatusNotModified {
		a.Status = http.StatusOK
	}
	if a.Content.coded != nil {
		a.header.Set("Content-Encoding", coding)
		a.coded = func() []byte { return a.Content.coded }
	} else if coding == "br" || coding == "zstd" || coding == "gzip" {
		a.header.Set("Content-Encoding", coding)
		a.coded = sync.OnceValue(func() []byte { return compress(coding, a.plain) })
	}
	return a
}

func compress(coding string, plain []byte) []byte {
	var out bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&out)
	switch coding {
	case "br":
		w = brotli.NewWriterLevel(&out, brotli.DefaultCompression)
	case "zstd":
		w, _ = zstd.NewWriter(&out, zstd.WithEncoderConcurrency(1)) // fails only for bad options
	}
	_, _ = w.Write(plain)
	w.Close()
	return out.Bytes()
}

func (r *replayer) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	scheme := "http://"
	if req.TLS != nil {
		scheme = "https://"
	}
	var a *answer
	if u, err := weburl.Parse(scheme + req.Host + req.RequestURI); err == nil {
		exact, loose := keys(req.Method, u)
		a = cmp.Or(r.exact[exact], r.loose[loose])
	}
	if a == nil {
		http.Error(w, "this is not in the recording", http.StatusNotFound)
		return
	}
	if a.EarlyHints != nil {
		w.Header()["Link"] = a.EarlyHints
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Del("Link")
	}
	select {
	case <-time.After(a.think):
	case <-req.Context().Done():
		return
	}
	body := a.plain
	w.Header()["Content-Type"] = nil // which keeps net/http from guessing one
	maps.Copy(w.Header(), a.header)
	if a.coded != nil {
		body = a.coded()
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(a.Status)
	_, _ = w.Write(body)
}
