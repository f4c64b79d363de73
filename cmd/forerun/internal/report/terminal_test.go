package report

import (
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/forerun-project/forerun/browser/result"
)

func samplePage(text string) result.Page {
	return result.Page{
		URL: "https://site.test/", Status: 200, Renderer: result.Renderer{PID: 1, Sandbox: []string{"seccomp"}},
		Navigation: result.Navigation{
			Resource: result.Resource{
				Name: "https://site.test/", NextHopProtocol: "h2", ResponseStatus: 200, TransferSize: 1500,
				DomainLookupStart: 0.1, DomainLookupEnd: 50, ConnectStart: 50, SecureConnectionStart: 130, ConnectEnd: 210,
				RequestStart: 210, ResponseStart: 290, ResponseEnd: 300,
			},
			RenderReady: 301, DOMContentLoadedEventStart: 302, LoadEventStart: 500,
		},
		Paint: result.Paint{
			FirstContentfulPaint: 340, LargestContentfulPaint: 460, Element: "h1.title" + text, Line: 9, Phases: result.Phases{FirstByte: 290, RenderDelay: 170},
		},
		Resources: []result.Resource{
			{Name: "https://site.test/f.woff2" + text, ResponseStatus: 200, TransferSize: 18300, Critical: true, StartTime: 292, RequestStart: 320, ResponseStart: 400, ResponseEnd: 500},
			{Name: "https://gone.test/x.js", StartTime: 292, DomainLookupStart: 292, DomainLookupEnd: 340, ResponseEnd: 340, Error: "no such host" + text},
		},
		Hints: []result.Hint{{
			Rel: "preload", URL: "https://site.test/f.woff2" + text, Source: result.Source{Kind: "markup", URL: "https://site.test/" + text, Line: 4},
			Verdict: result.Mismatched, Reason: "fonts are fetched with CORS" + text, WastedBytes: 18000, Fix: "<link crossorigin>" + text,
		}},
		Notes: []result.Note{{Text: "a remark" + text}},
	}
}

func render(p result.Page, width int, color bool) string {
	var b strings.Builder
	(&Terminal{w: &b, width: width, color: color}).Page(New("modern", ""), p)
	return b.String()
}

func TestPlainPage(t *testing.T) {
	want := `https://site.test/  200 h2
modern policy; sandbox: seccomp

Paints                    took   done at
  first paint (FCP)               340 ms
  largest paint (LCP)             460 ms
    first byte          290 ms    290 ms
    render delay        170 ms    460 ms
  The largest is the text of h1.title, at index.html:9.

Navigation                took   done at
  DNS lookup             50 ms     50 ms
  TCP connect            80 ms    130 ms
  TLS handshake          80 ms    210 ms
  first byte             80 ms    290 ms
  document               10 ms    300 ms
  render ready                    301 ms
  DOMContentLoaded                302 ms
  load                            500 ms

Waterfall  3 requests, 19.8 kB
                                      0                                   500 ms
  /              200  1.5 kB   300 ms ddddcccccccssssss-------##  F         L  |
* /f.woff2       200 18.3 kB   208 ms                         ..-------#########
  gone.test/x.js ERR     0 B    48 ms                         dddd.         L  |
    no such host
  . queued  r redirect  d DNS  c TCP  s TLS  - waiting  # download  | load
  F first paint  L largest paint  * the largest paint waited for it
  ! it blocked rendering

Hints
  index.html:4  mismatched  preload /f.woff2
    fonts are fetched with CORS (18.0 kB wasted)
    fix: <link crossorigin>

Notes
  a remark
`
	if diff := cmp.Diff(want, render(samplePage(""), 80, false)); diff != "" {
		t.Error(diff)
	}
}

var ourEscapes = regexp.MustCompile("\x1b\\[[0-9]{1,2}m")

func TestLinesFitTheWidth(t *testing.T) {
	page := samplePage(strings.Repeat("/long", 50) + strings.Repeat(" 漢字", 40))
	for width := minWidth; width < 130; width++ {
		for line := range strings.Lines(ourEscapes.ReplaceAllString(render(page, width, width%2 == 0), "")) {
			if columns(line) > width+1 && !strings.Contains(line, "fix:") {
				t.Fatalf("at width %d: %s", width, line)
			}
		}
	}
}

func TestTextFromAPageStaysText(t *testing.T) {
	out := render(samplePage("\x1b]0;title\a\u009b2J\r\u202e"), 200, false)
	if strings.ContainsAny(out, "\x1b\a\u009b\r\u202e") {
		t.Errorf("%q", out)
	}
}

func TestOnlyATerminalGetsColour(t *testing.T) {
	t.Setenv("COLUMNS", "61")
	if terminal := NewTerminal(new(strings.Builder)); terminal.color || terminal.width != 61 {
		t.Errorf("got %+v", terminal)
	}
	if !ourEscapes.MatchString(render(samplePage(""), 80, true)) {
		t.Error("colour has no effect")
	}
}

func TestFilmstripKeepsTheMilestonesAndTheLastFrame(t *testing.T) {
	paint := result.Paint{FirstContentfulPaint: 2, LargestContentfulPaint: 3}
	for _, at := range []result.Millis{1, 2, 3, 4, 5, 100, 200, 300, 400, 500, 501} {
		paint.Frames = append(paint.Frames, result.Frame{Time: at})
	}
	var got []result.Millis
	for _, s := range filmstrip(paint) {
		got = append(got, s.Time)
	}
	if diff := cmp.Diff([]result.Millis{2, 3, 5, 100, 200, 300, 400, 501}, got); diff != "" {
		t.Error(diff)
	}
}
