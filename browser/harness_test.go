package browser

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/netwatch"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
)

func TestMain(m *testing.M) {
	misbehave()
	Init()
	goleak.VerifyTestMain(m)
}

const ms = time.Millisecond

// files maps "host/path" to a body. Leading lines of the form "@ Name: value" are headers, or one of
// Status, Delay (ms) and Early (a Link to send in a 103). "<!--stall-->" pauses the body for a second.
// Any other path gets an empty body of its extension's type, after ?delay= ms.
type files map[string]string

// A world is a browser and the servers a.test to d.test, cdn.a.test, h1.test and lan.test.
type world struct {
	*memnet.Web
	t      testing.TB
	config Config
	files  files
	start  time.Time
	tab    func() *Tab

	mu   sync.Mutex
	seen []seenRequest
}

type seenRequest struct {
	name   string // host/path
	at     time.Duration
	secure bool
	*http.Request
	body string
}

func newWorld(t testing.TB, f files) *world {
	w := &world{Web: memnet.NewWeb(t), t: t, files: f, start: time.Now()}
	for _, host := range []string{"a.test", "b.test", "c.test", "d.test", "cdn.a.test", "h1.test"} {
		w.Serve(memnet.Site{Hosts: []string{host}, Handler: w, HTTP1: host == "h1.test"})
	}
	w.Serve(memnet.Site{Hosts: []string{"lan.test"}, Handler: w, Addr: netip.MustParseAddr("192.168.1.1")})
	w.config.Policy = Modern()
	w.config.Network = stack.Config{
		DialContext: w.Dial, NameServers: []netip.AddrPort{memnet.NameServer}, TLSClientConfig: &tls.Config{RootCAs: w.Roots},
		Watcher: &netwatch.Watcher{Fingerprint: func() string { return "" }},
	}
	w.tab = sync.OnceValue(w.newTab)
	return w
}

// newTab returns one of a new browser.
func (w *world) newTab() *Tab {
	b, err := New(w.config)
	if err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() { b.Close() })
	return b.NewTab()
}

// run tells a story in virtual time, with servers 100 ms away and the renderer in this process.
// A page at https://a.test/ arrives after 400 ms.
func run(t *testing.T, f files, story func(*world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		t.Cleanup(synctest.Wait)
		w := newWorld(t, f)
		w.config.Network.Link = shaper.Profile{RTT: 100 * ms}
		w.config.Policy.Renderer.ProcessModel = SingleProcess
		story(w)
	})
}

var fillerTypes = map[string]string{".js": "text/javascript", ".css": "text/css", ".png": "image/png", ".json": "application/json", ".woff2": "font/woff2", ".mp4": "video/mp4"}

func (w *world) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	name := r.Host + r.URL.Path
	sent, _ := io.ReadAll(r.Body)
	w.mu.Lock()
	w.seen = append(w.seen, seenRequest{name, time.Since(w.start), r.TLS != nil, r, string(sent)})
	body := cmp.Or(w.files[name], " ")
	w.mu.Unlock()

	header := http.Header{"Content-Type": {cmp.Or(fillerTypes[path.Ext(name)], "text/html")}}
	for strings.HasPrefix(body, "@ ") {
		var line string
		line, body, _ = strings.Cut(body[2:], "\n")
		key, value, _ := strings.Cut(line, ": ")
		if key == "Content-Type" {
			header.Del(key)
		}
		header.Add(key, value)
	}
	for _, link := range header["Early"] {
		rw.Header().Set("Link", link)
		rw.WriteHeader(http.StatusEarlyHints)
		rw.Header().Del("Link")
	}
	pause := func(milliseconds string) {
		n, _ := strconv.Atoi(milliseconds)
		select {
		case <-time.After(time.Duration(n) * ms):
		case <-r.Context().Done():
		}
	}
	pause(cmp.Or(r.URL.Query().Get("delay"), header.Get("Delay")))
	for key, values := range header {
		rw.Header()[key] = values
	}
	status, _ := strconv.Atoi(cmp.Or(header.Get("Status"), "200"))
	rw.WriteHeader(status)
	for i, part := range strings.Split(body, "<!--stall-->") {
		if i > 0 {
			rw.(http.Flusher).Flush()
			pause("1000")
		}
		fmt.Fprint(rw, part)
	}
}

// open returns the report once the page is idle, and the error of its load.
func (w *world) open(url string) (result.Page, error) {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
	defer cancel()
	page, err := w.tab().Navigate(ctx, url)
	if err == nil {
		page, err = w.tab().WaitIdle(ctx)
	}
	return page.Report(), err
}

func (w *world) load(url string) result.Page {
	w.t.Helper()
	report, err := w.open(url)
	if err != nil {
		w.t.Fatal(err)
	}
	return report
}

func (w *world) requests() []seenRequest {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.seen)
}

// wantRequests checks all that the servers saw after the first request, in any order. A leading / stands for a.test's.
func (w *world) wantRequests(list string) {
	w.t.Helper()
	var got []string
	for _, r := range w.requests()[1:] {
		got = append(got, strings.TrimPrefix(r.name, "a.test"))
	}
	want := strings.Fields(list)
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		w.t.Errorf("the servers saw %v\nwant %v", got, want)
	}
}

func (w *world) request(name string) seenRequest {
	w.t.Helper()
	for _, r := range w.requests() {
		if r.name == name || r.name == "a.test"+name {
			return r
		}
	}
	w.t.Fatalf("%s was never requested", name)
	panic("unreachable")
}

// wantHeaders takes lines of "host/path Name: value".
func (w *world) wantHeaders(lines ...string) {
	w.t.Helper()
	for _, line := range lines {
		name, field, _ := strings.Cut(line, " ")
		key, want, _ := strings.Cut(field, ":")
		if got := w.request(name).Header.Get(key); got != strings.TrimSpace(want) {
			w.t.Errorf("%s came with %s: %q, want %q", name, key, got, strings.TrimSpace(want))
		}
	}
}

func (w *world) wantArrival(name string, want time.Duration) {
	w.t.Helper()
	if got := w.request(name).at; got != want {
		w.t.Errorf("%s reached its server at %v, want %v", name, got, want)
	}
}

// wantVerdicts takes one "verdict" or "verdict: part of the reason or fix" for each hint, in order.
func (w *world) wantVerdicts(p result.Page, want ...string) {
	w.t.Helper()
	if len(p.Hints) != len(want) {
		w.t.Fatalf("got the hints %+v, want %q", p.Hints, want)
	}
	for i, h := range p.Hints {
		verdict, part, _ := strings.Cut(want[i], ": ")
		if string(h.Verdict) != verdict || !strings.Contains(h.Reason+"\n"+h.Fix, part) {
			w.t.Errorf("%s %s is %s (%s; %s), want %s", h.Rel, h.URL, h.Verdict, h.Reason, h.Fix, want[i])
		}
	}
}

// wantRow checks that the report has a row for url whose error contains part, or that has none if part is empty.
func (w *world) wantRow(p result.Page, url, part string) {
	w.t.Helper()
	i := slices.IndexFunc(p.Resources, func(r result.Resource) bool { return r.Name == url })
	if i < 0 {
		w.t.Errorf("the report has no row for %s", url)
	} else if got := p.Resources[i].Error; !strings.Contains(got, part) || (got == "") != (part == "") {
		w.t.Errorf("%s has the error %q, want %q", url, got, part)
	}
}

// wantNote returns the first of the report's notes that contains part.
func (w *world) wantNote(p result.Page, part string) result.Note {
	w.t.Helper()
	i := slices.IndexFunc(p.Notes, func(n result.Note) bool { return strings.Contains(n.Text, part) })
	if i < 0 {
		w.t.Fatalf("no note says %q: %+v", part, p.Notes)
	}
	return p.Notes[i]
}
