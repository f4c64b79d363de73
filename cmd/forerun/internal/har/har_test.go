package har

import (
	"compress/gzip"
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

func TestTimingsCountOnlyWhatWasWaitedFor(t *testing.T) {
	at := func(ms int) time.Time { return time.UnixMilli(int64(ms)) }
	socket := &trace.Socket{Requested: at(100), Resolved: at(200), Secured: at(300), Ready: at(400)}
	for want, x := range map[timings]trace.Exchange{
		{0, 100, 200, 100, 0, 100, 50}: {Started: at(100)},
		{0, -1, 50, 50, 0, 100, 50}:    {Started: at(350)},
		{300, -1, -1, -1, 0, 100, 50}:  {Started: at(100), Reused: true},
	} {
		x.Socket, x.Sent, x.Headed, x.Ended = socket, at(400), at(500), at(550)
		if got := timingsOf(&x); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

// This has the habits of Chrome's files: pseudo-headers, decoded text under a Content-Encoding, and failed entries.
const saved = `{"log": {"entries": [
	{"request": {"method": "GET", "url": "https://a.test:8443/?t=1"}, "timings": {"connect": 90.5, "ssl": 50.5, "wait": 240},
	 "response": {"status": 200, "httpVersion": "http/1.1", "content": {"text": "aGk=", "encoding": "base64"},
	  "headers": [{"name": ":status", "value": "200"}, {"name": "content-encoding", "value": "gzip"}, {"name": "content-length", "value": "999"}]}},
	{"request": {"method": "GET", "url": "https://blocked.test/"}, "response": {"status": 0}},
	{"request": {"method": "GET", "url": "data:,x"}, "response": {"status": 200}}]}}`

func TestBrowsersFileReplays(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, err := Read([]byte("\ufeff" + saved))
		if err != nil {
			t.Fatal(err)
		}
		sites, options := a.Lab()
		if len(sites) != 1 || !options.HTTP1["a.test"] || !options.Ports[8443] {
			t.Fatal(sites, options)
		}
		start, w, r := time.Now(), httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "https://a.test:8443/?t=2", nil)
		r.RequestURI = r.URL.RequestURI()
		sites["a.test"].ServeHTTP(w, r)
		body, err := gzip.NewReader(w.Body)
		if err != nil {
			t.Fatal(err)
		}
		if text, _ := io.ReadAll(body); string(text) != "hi" || time.Since(start) != 200*time.Millisecond {
			t.Errorf("got %q after %v", text, time.Since(start))
		}
	})
}

// FuzzRead has whatever is accepted answer each of its own requests, as net/http's server would let it.
func FuzzRead(f *testing.F) {
	f.Add(saved)
	for _, odd := range []string{
		`"response": {"status": 2000, "content": {"text": "x"}}`,
		`"response": {"status": 200, "content": {"text": "x"}}, "timings": {"wait": 9e12}`,
		`"response": {"status": 200, "content": {"text": "!", "encoding": "base64"}, "_earlyHints": ["\n"]}`,
		`"response": {"status": 204, "content": {"text": "x", "size": -1}, "headers": [{"name": "a b", "value": "\u0000"}]}`,
	} {
		f.Add(`{"log": {"entries": [{"request": {"method": "GET", "url": "https://a.test/"}, ` + odd + `}]}}`)
	}
	f.Fuzz(func(t *testing.T, text string) {
		a, err := Read([]byte(text))
		if err != nil {
			return
		}
		a.FirstURL()
		synctest.Test(t, func(t *testing.T) {
			sites, _ := a.Lab()
			for _, e := range a.Log.Entries {
				u, err := url.Parse(e.Request.URL)
				if err != nil || sites[u.Hostname()] == nil {
					continue
				}
				req := &http.Request{Method: e.Request.Method, Host: u.Host, RequestURI: u.RequestURI()}
				if u.Scheme == "https" {
					req.TLS = new(tls.ConnectionState)
				}
				start, w := time.Now(), httptest.NewRecorder()
				w.Body = nil
				sites[u.Hostname()].ServeHTTP(w, req) // which panics for a status that cannot be sent
				if took := time.Since(start); took > maxThink {
					t.Errorf("it thought for %v", took)
				}
			}
		})
	})
}

func TestBodiesThatWereLeftOutShareTheirMemory(t *testing.T) {
	var e entry
	e.Response.Content = content{Size: 1 << 40, MimeType: "video/mp4"}
	first, second := answerOf(e, 0), answerOf(e, 0)
	if len(first.plain) != maxLeftOut || &first.plain[0] != &second.plain[0] {
		t.Errorf("each has %d bytes of its own", len(first.plain))
	}
}
