// Package har writes traces as HAR 1.2, and serves a HAR file's responses again.
package har

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/cmd/forerun/internal/escape"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

// An Archive is a HAR file. Names that begin with an underscore are extensions, as the format allows.
type Archive struct {
	Log struct {
		Version string  `json:"version"`
		Creator creator `json:"creator"`
		Pages   []page  `json:"pages"`
		Entries []entry `json:"entries"`

		// Hosts are all that were found in DNS, also those that only a hint had named.
		Hosts []string `json:"_hosts,omitempty"`

		// HTTP3Hosts are those of them whose HTTPS records offer HTTP/3.
		HTTP3Hosts []string `json:"_http3Hosts,omitempty"`
	} `json:"log"`

	// unknown has the hosts that DNS did not find. Files do not keep them.
	unknown map[string]bool

	index struct {
		sync.Once
		matches   map[string]Match
		downloads map[string]time.Duration
	}
	replay struct {
		sync.Once
		script *script
	}
}

type creator struct {
	Name    string `json:"name"`
	Version string `json:"version"`
}

type page struct {
	Started string `json:"startedDateTime"`
	ID      string `json:"id"`
	Title   string `json:"title"`
	Timings struct {
		ContentLoad  float64 `json:"onContentLoad"`
		Load         float64 `json:"onLoad"`
		FirstPaint   float64 `json:"_firstContentfulPaint"`
		LargestPaint float64 `json:"_largestContentfulPaint"`
	} `json:"pageTimings"`
}

type entry struct {
	Page       string   `json:"pageref,omitempty"`
	Started    string   `json:"startedDateTime"`
	Time       float64  `json:"time"`
	Request    request  `json:"request"`
	Response   response `json:"response"`
	Cache      struct{} `json:"cache"`
	Timings    timings  `json:"timings"`
	Address    string   `json:"serverIPAddress,omitempty"`
	Connection string   `json:"connection,omitempty"`
	Priority   string   `json:"_priority,omitempty"`
	Type       string   `json:"_resourceType,omitempty"`
	FromCache  string   `json:"_fromCache,omitempty"`
	Initiator  string   `json:"_initiatorType,omitempty"`
}

type pair struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type message struct {
	Version     string `json:"httpVersion"`
	Cookies     []pair `json:"cookies"`
	Headers     []pair `json:"headers"`
	HeadersSize int64  `json:"headersSize"`
	BodySize    int64  `json:"bodySize"`
}

type request struct {
	Method string `json:"method"`
	URL    string `json:"url"`
	Query  []pair `json:"queryString"`
	message
}

type response struct {
	Status      int      `json:"status"`
	StatusText  string   `json:"statusText"`
	Content     content  `json:"content"`
	RedirectURL string   `json:"redirectURL"`
	Error       string   `json:"_error,omitempty"`
	EarlyHints  []string `json:"_earlyHints,omitempty"`
	message
}

type content struct {
	Size     int64  `json:"size"`
	MimeType string `json:"mimeType"`
	Text     string `json:"text,omitempty"`
	Encoding string `json:"encoding,omitempty"`
	File     string `json:"_file,omitempty"` // that has the body, as Playwright attaches it

	// coded is the compressed body as it came. Files do not keep it, so their replay compresses anew.
	coded []byte
}

// timings are milliseconds, or -1 for a phase that did not happen. SSL is a part of Connect.
type timings struct {
	Blocked float64 `json:"blocked"`
	DNS     float64 `json:"dns"`
	Connect float64 `json:"connect"`
	SSL     float64 `json:"ssl"`
	Send    float64 `json:"send"`
	Wait    float64 `json:"wait"`
	Receive float64 `json:"receive"`
}

func between(from, to time.Time) float64 {
	if from.IsZero() || to.Before(from) {
		return -1
	}
	return math.Round(to.Sub(from).Seconds()*1e6) / 1e3
}

func stamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// From makes an archive of a trace. It has the bodies if bodies is set, and the trace has them.
func From(t *trace.Trace, version string, redact trace.Redactor, bodies bool) *Archive {
	a := &Archive{unknown: map[string]bool{}}
	a.Log.Version = "1.2"
	a.Log.Creator = creator{"Forerun", version}
	a.Log.Pages = []page{}
	a.Log.Entries = []entry{}
	a.Log.HTTP3Hosts = t.HTTP3Hosts
	for _, p := range t.Pages {
		out := page{Started: stamp(p.Started), ID: fmt.Sprint("page_", p.Source), Title: redact.Values.Text(p.URL)}
		out.Timings.ContentLoad = between(p.Started, p.ContentLoaded)
		out.Timings.Load = between(p.Started, p.Load)
		out.Timings.FirstPaint = between(p.Started, p.FirstPaint)
		out.Timings.LargestPaint = between(p.Started, p.LargestPaint)
		a.Log.Pages = append(a.Log.Pages, out)
	}
	for _, x := range t.Exchanges {
		a.Log.Entries = append(a.Log.Entries, entryOf(x, redact, bodies))
	}
	for _, l := range t.Lookups {
		if l.Addrs != nil && !slices.Contains(a.Log.Hosts, l.Host) {
			a.Log.Hosts = append(a.Log.Hosts, l.Host)
		}
		if l.Err != nil {
			a.unknown[l.Host] = true
		}
	}
	return a
}

func pairs[M ~map[string][]string](m M) []pair {
	all := []pair{}
	for _, name := range slices.Sorted(maps.Keys(m)) {
		for _, value := range m[name] {
			all = append(all, pair{name, value})
		}
	}
	return all
}

func entryOf(x *trace.Exchange, redact trace.Redactor, bodies bool) entry {
	e := entry{Started: stamp(x.Started), Timings: timingsOf(x), Type: x.Destination, Initiator: x.Initiator, FromCache: x.Cache}
	if x.Page != 0 {
		e.Page, e.Priority = fmt.Sprint("page_", x.Page), x.Priority.String()
	}
	version := ""
	if s := x.Socket; s != nil {
		e.Address, _, _ = net.SplitHostPort(s.Address)
		e.Connection = fmt.Sprint(s.Source)
		version = map[string]string{"h3": "HTTP/3.0", "h2": "HTTP/2.0", "http/1.1": "HTTP/1.1"}[s.Protocol]
	}
	for _, phase := range []float64{e.Timings.Blocked, e.Timings.DNS, e.Timings.Connect, e.Timings.Wait, e.Timings.Receive} {
		e.Time += max(phase, 0)
	}
	e.Request = request{Method: x.Method, URL: asURI(x.URL), Query: []pair{}, message: message{version, []pair{}, pairs(redact.Header(x.RequestHeader)), -1, -1}}
	if u, err := url.Parse(x.URL); err == nil {
		e.Request.Query = pairs(u.Query())
	}
	e.Response = response{
		Status: x.Status, StatusText: http.StatusText(x.Status), RedirectURL: x.Header.Get("Location"), EarlyHints: x.EarlyHints,
		Content: content{Size: max(x.Bytes, int64(len(x.Body))), MimeType: cmp.Or(x.Header.Get("Content-Type"), "x-unknown")},
		message: message{version, []pair{}, pairs(redact.Response(x.Header)), -1, x.WireBytes},
	}
	if x.Err != nil {
		e.Response.Error = x.Err.Error()
	}
	e = secret.Hide(redact.Values, e)
	if !bodies {
		return e
	}
	c := &e.Response.Content
	c.setBody(x.Body)
	if c.Encoding == "" {
		c.Text = redact.Values.Text(c.Text)
	}
	if x.Err == nil {
		c.coded = x.Coded
	}
	return e
}

// asURI escapes what browsers leave in a URL and RFC 3986 does not allow.
func asURI(text string) string {
	authority := strings.Index(text, "//") + len("//")
	path := authority + max(0, strings.IndexByte(text[min(authority, len(text)):], '/'))
	var b strings.Builder
	for i, c := range []byte(text) {
		if _, badEscape := url.PathUnescape(text[i:min(i+3, len(text))]); i >= path && (strings.IndexByte("[]|^{}`\\\"<> ", c) >= 0 || c == '%' && badEscape != nil) {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// timingsOf counts as much of a new socket's setting up as the request had to wait for.
func timingsOf(x *trace.Exchange) timings {
	sent := cmp.Or(x.Sent, x.Headed, x.Ended)
	t := timings{DNS: -1, Connect: -1, SSL: -1, Wait: max(0, between(sent, cmp.Or(x.Headed, x.Ended))), Receive: max(0, between(x.Headed, x.Ended))}
	if s := x.Socket; s != nil && !x.Reused {
		since := func(from, to time.Time) float64 {
			if from.IsZero() || !to.After(x.Started) {
				return -1
			}
			return min(between(from, to), between(x.Started, to))
		}
		t.DNS = since(s.Requested, s.Resolved)
		t.Connect = since(s.Resolved, s.Ready)
		t.SSL = since(s.Secured, s.Ready)
	}
	t.Blocked = math.Round(max(0, between(x.Started, sent)-max(t.DNS, 0)-max(t.Connect, 0))*1e3) / 1e3
	return t
}

// Write writes the archive as JSON.
func (a *Archive) Write(w io.Writer) error { return escape.WriteJSON(w, a, " ") }
