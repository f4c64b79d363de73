package resourcedispatcher

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

// An impostor plays a renderer that has been given https://a.test/ as document 1, and may say anything.
type impostor struct {
	*ipc.RendererEnd
	t       *testing.T
	verdict chan error // with which the browser stopped listening
	lastID  uint64
	written atomic.Int64 // by the server of /endless
}

const secret = `{"secret": 42}`

func (i *impostor) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path != "/endless" {
		w.Header().Set("Set-Cookie", "session=42; HttpOnly")
		w.Header().Set("Content-Type", map[bool]string{true: "text/html", false: "application/json"}[r.URL.Path == "/"])
		fmt.Fprint(w, secret)
		return
	}
	defer i.written.Store(-1)
	for chunk := make([]byte, 1<<16); ; i.written.Add(int64(len(chunk))) {
		if _, err := w.Write(chunk); err != nil {
			return
		}
	}
}

func impersonate(t *testing.T, story func(*impostor)) {
	synctest.Test(t, func(t *testing.T) {
		i, web := &impostor{t: t, verdict: make(chan error, 1), lastID: 1}, memnet.NewWeb(t)
		web.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: i, HTTP1: true})
		web.Serve(memnet.Site{Hosts: []string{"b.test"}, Handler: i})
		log, jar := new(netlog.Log), new(cookies.Jar)
		s := stack.New(stack.Config{
			DialContext: web.Dial, NameServers: []netip.AddrPort{memnet.NameServer}, TLSClientConfig: &tls.Config{RootCAs: web.Roots}, Cookies: jar,
		})
		defer s.Close()
		host := New(Config{}, Environment{Stack: s, Cookies: jar, Log: log, Timing: func(netlog.Source) *ipc.Timing { return nil }})

		var ours *ipc.BrowserEnd
		ours, i.RendererEnd = ipc.Pair()
		defer ours.Close()
		defer i.Close()
		f, page := host.NewFilter(ours), host.NewPage(log.NewSource(), bystander{}, nil)
		defer page.Close(ErrPageClosed)
		type filter = ipc.FilterFunc[*ipc.ToBrowser]
		go func() { i.verdict <- ours.Serve(f, filter(f.FilterHints), filter(f.FilterProgress)) }()

		u, _ := weburl.Parse("https://a.test/")
		navigation := page.Navigate(Typed(u))
		if err := navigation.Wait(t.Context()); err != nil {
			t.Fatal(err)
		}
		f.Commit(navigation)
		i.hear()
		story(i)
	})
}

func (i *impostor) say(m *ipc.ToBrowser) { _ = i.Send(i.t.Context(), m) }

func asMessage(r *ipc.Request) *ipc.ToBrowser {
	return &ipc.ToBrowser{Message: &ipc.ToBrowser_Request{Request: r}}
}

func (i *impostor) ask(r *ipc.Request) {
	i.lastID += 2
	r.Id, r.Document = i.lastID, 1
	i.say(asMessage(r))
}

// hear returns all that the browser says up to the end of a response, as text.
func (i *impostor) hear() (said string) {
	for {
		m, err := i.Receive()
		if err != nil {
			i.t.Fatal(err)
		}
		said += m.String()
		if m.GetEnd() != nil {
			return said
		}
	}
}

const local = ipc.FirstLocalDocument

func asLocal(m *ipc.LocalDocument) *ipc.ToBrowser {
	return &ipc.ToBrowser{Message: &ipc.ToBrowser_LocalDocument{LocalDocument: m}}
}

func asStorage(m *ipc.Storage) *ipc.ToBrowser {
	return &ipc.ToBrowser{Message: &ipc.ToBrowser_Storage{Storage: m}}
}

func asPosted(m *ipc.FrameMessage) *ipc.ToBrowser {
	return &ipc.ToBrowser{Message: &ipc.ToBrowser_FrameMessage{FrameMessage: m}}
}

func asHistory(m *ipc.History) *ipc.ToBrowser {
	return &ipc.ToBrowser{Message: &ipc.ToBrowser_History{History: m}}
}

func TestForgedMessagesAreViolations(t *testing.T) {
	const url = "https://a.test/x"
	for name, messages := range map[string][]*ipc.ToBrowser{
		"another's document":               {asMessage(&ipc.Request{Id: 1, Document: 2, Url: url})},
		"no document":                      {asMessage(&ipc.Request{Id: 1, Url: url})},
		"the browser's id":                 {asMessage(&ipc.Request{Id: 2, Document: 1, Url: url})},
		"an id used before":                {asMessage(&ipc.Request{Id: 5, Document: 1, Url: url}), asMessage(&ipc.Request{Id: 5, Document: 1, Url: url})},
		"no URL":                           {asMessage(&ipc.Request{Id: 1, Document: 1, Url: "//"})},
		"an unknown mode":                  {asMessage(&ipc.Request{Id: 1, Document: 1, Url: url, Mode: 9})},
		"a top-level request":              {asMessage(&ipc.Request{Id: 1, Document: 1, Url: url, Destination: destDocument})},
		"an unknown hint":                  {{Message: &ipc.ToBrowser_Hint{Hint: &ipc.Hint{Document: 1, Url: url}}}},
		"an unknown moment":                {{Message: &ipc.ToBrowser_Milestone{Milestone: &ipc.Milestone{Document: 1, Kind: 99}}}},
		"a report":                         {asMessage(&ipc.Request{Id: 1, Document: 1, Url: url, Destination: destReport})},
		"a local document over the page's": {asLocal(&ipc.LocalDocument{Id: 1, Parent: 1})},
		"a local document again":           {asLocal(&ipc.LocalDocument{Id: local, Parent: 1, Sandbox: 1}), asLocal(&ipc.LocalDocument{Id: local, Parent: 1})},
		"its own parent":                   {asLocal(&ipc.LocalDocument{Id: local, Parent: local})},
		"another's frame":                  {asLocal(&ipc.LocalDocument{Id: local, Parent: 2})},
		"another's violation":              {{Message: &ipc.ToBrowser_Violation{Violation: &ipc.Violation{Document: 2}}}},
		"another's upload":                 {{Message: &ipc.ToBrowser_Upload{Upload: &ipc.Upload{Document: 2}}}},
		"a frame that is not its own":      {asMessage(&ipc.Request{Id: 1, Document: 1, Url: url, Destination: destIframe, FromDocument: 1})},
		"an opaque origin's cookies": {
			asLocal(&ipc.LocalDocument{Id: local, Parent: 1, Kind: ipc.LocalDocument_KIND_DATA}),
			{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: local}}},
		},
		"another's storage": {asStorage(&ipc.Storage{Document: 2})},
		"an unknown area":   {asStorage(&ipc.Storage{Document: 1, Area: 99})},
		"an opaque origin's storage": {
			asLocal(&ipc.LocalDocument{Id: local, Parent: 1, Kind: ipc.LocalDocument_KIND_DATA}),
			asStorage(&ipc.Storage{Document: local}),
		},
		"a message in another's name":         {asPosted(&ipc.FrameMessage{Document: 2, Other: &ipc.FrameMessage_Peer{Peer: 1}})},
		"a message past the top":              {asPosted(&ipc.FrameMessage{Document: 1, Other: &ipc.FrameMessage_Ancestor{Ancestor: 1}})},
		"a message to a stranger":             {asPosted(&ipc.FrameMessage{Document: 1, Other: &ipc.FrameMessage_Peer{Peer: 9}})},
		"a message to nobody":                 {asPosted(&ipc.FrameMessage{Document: 1})},
		"another origin in the history":       {asHistory(&ipc.History{Document: 1, Url: "https://b.test/"})},
		"too much state":                      {asHistory(&ipc.History{Document: 1, Url: url, State: strings.Repeat("x", ipc.MaxHistoryState+1)})},
		"a frame's history":                   {asLocal(&ipc.LocalDocument{Id: local, Parent: 1}), asHistory(&ipc.History{Document: local, Url: url})},
		"another's unloading":                 {{Message: &ipc.ToBrowser_Unload{Unload: &ipc.Unload{Document: 2}}}},
		"an answer that nobody has asked for": {{Message: &ipc.ToBrowser_Intercepted{Intercepted: &ipc.Intercepted{Document: 1, Status: 200}}}},
		"another's fonts":                     {{Message: &ipc.ToBrowser_NamedFonts{NamedFonts: &ipc.NamedFonts{Document: 2}}}},
		"a second greeting":                   {{Message: &ipc.ToBrowser_Ready{}}},
	} {
		impersonate(t, func(i *impostor) {
			for _, m := range messages {
				i.say(m)
			}
			if err := <-i.verdict; !errors.Is(err, ipc.ErrViolation) {
				i.t.Errorf("%s: got %v", name, err)
			}
		})
	}
}

func TestRendererLearnsNothingOfAnotherOrigin(t *testing.T) {
	impersonate(t, func(i *impostor) {
		for _, url := range []string{"https://b.test/data", "file:///etc/passwd"} {
			for destination := range ipc.Destination_name {
				for mode := range ipc.Mode_name {
					if d := ipc.Destination(destination); d != destDocument && d != destIframe && d != destReport {
						i.ask(&ipc.Request{Url: url, Destination: d, Mode: ipc.Mode(mode)})
						if said := i.hear(); strings.Contains(said, "42}") || strings.Contains(said, "session") || strings.Contains(said, "root:") {
							i.t.Errorf("%s as %v, %v: %s", url, d, ipc.Mode(mode), said)
						}
					}
				}
			}
		}
		// The control: its own origin's data does cross, though never its cookies, and never as an image.
		i.ask(&ipc.Request{Url: "https://a.test/data"})
		own := i.hear()
		i.ask(&ipc.Request{Url: "https://a.test/data", Destination: destImage})
		if image := i.hear(); !strings.Contains(own, "42}") || strings.Contains(own, "session") || strings.Contains(image, "42}") {
			i.t.Errorf("as data: %s\nas an image: %s", own, image)
		}
	})
}

func TestFrameCannotShedItsParentsSandbox(t *testing.T) {
	impersonate(t, func(i *impostor) {
		i.say(asLocal(&ipc.LocalDocument{Id: local, Parent: 1, Sandbox: uint32(sandboxing.Origin)}))
		i.say(asLocal(&ipc.LocalDocument{Id: local + 1, Parent: local}))
		i.say(asLocal(&ipc.LocalDocument{Id: local + 2, Parent: 1})) // the control
		for n, want := range []bool{false, false, true} {
			i.say(asMessage(&ipc.Request{Id: uint64(2*n + 1), Document: local + uint32(n), Url: "https://a.test/data"}))
			if said := i.hear(); strings.Contains(said, "42}") != want {
				i.t.Errorf("frame %d is told %s", n, said)
			}
		}
	})
}

func TestRendererGetsNoCookiesButItsDocumentsOwn(t *testing.T) {
	impersonate(t, func(i *impostor) {
		i.ask(&ipc.Request{Url: "https://b.test/data", Destination: destIframe}) // whose renderer would be another
		i.ask(&ipc.Request{Url: "https://b.test/data", Destination: destImage})
		i.hear()
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: 1, Value: new("own=1")}}})
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: 1, Value: new("planted=1; Domain=b.test")}}})
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: 1}}})
		for m, _ := i.Receive(); ; m, _ = i.Receive() {
			if c := m.GetCookies(); c != nil && c.GetValue() != "own=1" {
				i.t.Fatalf("it was given %q", c.GetValue())
			} else if c != nil {
				break
			}
		}
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cookies{Cookies: &ipc.Cookies{Document: 2}}})
		if err := <-i.verdict; !errors.Is(err, ipc.ErrViolation) {
			i.t.Errorf("asking for the frame's cookies gave %v", err)
		}
	})
}

func TestUnreadResponsesAreBounded(t *testing.T) {
	h := holding{page: new(Page)}
	other := holding{page: h.page}
	if h.add(maxHeldBytes) != nil || !errors.Is(other.add(1), ErrTooLarge) {
		t.Error("the limit is not where it should be")
	}
	other.end()
	if h.add(-10) != nil || h.add(10) != nil {
		t.Error("what was passed on or dropped still counts")
	}
}

func TestServerWaitsForASlowRendererUntilItCancels(t *testing.T) {
	impersonate(t, func(i *impostor) {
		i.ask(&ipc.Request{Url: "https://a.test/endless"})
		time.Sleep(time.Minute)
		if got := i.written.Load(); got <= 0 || got > 16<<20 { // all the buffers on the way
			i.t.Errorf("the server has written %d bytes", got)
		}
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cancel{Cancel: &ipc.Cancel{Request: i.lastID}}})
		time.Sleep(time.Second)
		if i.written.Load() != -1 {
			i.t.Error("the server is still writing")
		}
	})
}

// A bystander owns a page, and does nothing for it.
type bystander struct{ Owner }

func (bystander) FrameRenderer(context.Context, string) (*ResourceMessageFilter, context.Context) {
	gone, end := context.WithCancel(context.Background())
	end()
	return nil, gone
}

func (bystander) Speculate(*Hint)           {}
func (bystander) Asked(*url.URL)            {}
func (bystander) Answered(pagelog.Sighting) {}
