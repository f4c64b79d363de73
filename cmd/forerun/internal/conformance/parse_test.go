package conformance

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"unicode/utf16"

	"github.com/forerun-project/forerun/testpages"
)

const preamble = "rule It holds.\nsource a test\nopen https://a.test/\n"

func TestMalformedCaseNamesItsLine(t *testing.T) {
	const expects = "must see request a.test/\n"
	for text, want := range map[string]string{
		"":                                                                                  ":1: a case needs a line that begins with rule",
		"rule x\nsource y\nmust see dns a.test":                                             ":1: the case has no steps",
		preamble:                                                                            ":1: the case expects nothing",
		preamble + "expect dns a.test":                                                      `:4: "expect" begins no line`,
		preamble + "must dns a.test":                                                        `:4: want "must see" or`,
		preamble + "must see lookup a.test":                                                 `:4: "lookup" is no kind of event`,
		preamble + "must see request a.test":                                                ":4: request needs a host and a path",
		preamble + "must see dns a.test/":                                                   ":4: dns takes no path",
		preamble + "must see request https://a.test/":                                       ":4: leave out the scheme",
		preamble + "must see request a.test/#0":                                             ":4: a.test/#0: want a number",
		preamble + "must see dns a.test 0 times":                                            ":4: a count is",
		preamble + "must see dns a.test at most":                                            ":4: a count is",
		preamble + "must see dns a.test soon":                                               `:4: "soon" is out of place`,
		preamble + "must see dns a.test with x=1":                                           ":4: dns has no field x",
		preamble + "must see request a.test/ with":                                          ":4: with needs a condition",
		preamble + "must see request a.test/ with a: b":                                     `:4: "a:" is none of`,
		preamble + "must not see request a.test/x":                                          ":4: this would hold if the page never ran",
		preamble + "must see dns a.test at most once":                                       ":4: this would hold if the page never ran",
		preamble + "control dns a.test at most once":                                        ":4: a control is something that must be seen",
		preamble + expects + "must see dns typo.test":                                       ":5: no file or step names the host of typo.test",
		preamble + "must see dns a.test after step click":                                   ":4: the journey has no step click",
		preamble + expects + "hold b.test/":                                                 ":5: no file or step names the host",
		preamble + "hold a.test/ till dns a.test":                                           `:4: want "until"`,
		preamble + "wait for dns a.test at most once":                                       ":4: there is no waiting",
		preamble + "open https://example.com/":                                              ":4: the hosts of a case end in .test",
		preamble + "control step open":                                                      ":4: this is seen even if the page never runs",
		preamble + "control request a.test/*":                                               ":4: this is seen even if the page never runs",
		preamble + "must see prerender a.test/ with state=hiden":                            `:4: state is never "hiden"`,
		preamble + "must see request a.test/ with method=get":                               `:4: method is never "get"`,
		preamble + "twins a.test b.test\nmust see connect b.test":                           ":5: the connections of b.test count as",
		preamble + expects + "-- a.test/ --\n<p>\nmust see dns a.test":                      ":7: this would be a part of the file",
		preamble + "wait soon":                                                              ":4: wait needs a time",
		preamble + "set pool.nothing=1":                                                     ":4: unknown setting",
		preamble + "twins a.test":                                                           ":4: want such as: twins",
		preamble + "twins a.test b.test\ntwins c.test b.test":                               ":5: b.test has a twin already",
		preamble + "under firefox: why":                                                     `:4: "firefox" is none of`,
		preamble + "under classic":                                                          ":4: want such as",
		preamble + "under classic: x\nunder classic: y":                                     ":5: the case has said already",
		preamble + "under classic: x\nmetered":                                              ":5: metered is for the whole case",
		preamble + expects + "-- example.com/ --":                                           ":5: a file is named by a host",
		preamble + expects + "-- a.test/ --\nHTTP 99":                                       ":6: a status is",
		preamble + expects + "-- a.test/ --\nHTTP 200\n<p>":                                 `:7: want "Name: value"`,
		preamble + expects + "-- a.test/ --\n" + strings.Repeat("x", 2000) + "{1..999}\n\n": "at most 1 MB",
	} {
		if _, err := Parse("my.txt", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), "my.txt:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q gives %v, want %s", text, err, want)
		}
	}
}

func TestCaseReadsAlikeFromAnyEditor(t *testing.T) {
	const text = preamble + "# a comment\n\n  MUST  See\tRequest A.test/X with Urgency=1 Once\n-- a.test/ --\nHTTP/1.1 404 Not Found\nA: b\n\n<p id={8..9}>\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(text, "\n", "\r\n"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, data := range [][]byte{[]byte(text), []byte("\ufeff" + text), wide} {
		c, err := Parse("my.txt", data)
		if err != nil {
			t.Fatal(err)
		}
		x, f := c.script.expectations[0], c.files[0]
		if x.line != 6 || x.target.text != "a.test/X" || x.most != 1 || f.heads[0].status != 404 || f.heads[0].header.Get("A") != "b" || f.body != "<p id=8>\n<p id=9>" {
			t.Errorf("got %+v and %+v", x, f)
		}
	}
}

func TestFiltersPreferWholeNames(t *testing.T) {
	files := fstest.MapFS{"notes.md": {}, ".git/x.txt": {}}
	for _, name := range []string{"preload/font.txt", "preload/font-cors.txt", "modulepreload/import.txt"} {
		files[name] = &fstest.MapFile{Data: []byte(preamble + "must see dns a.test")}
	}
	cases, err := Load(files)
	if err != nil {
		t.Fatal(err)
	}
	for filter, want := range map[string]int{"preload": 2, "Preload/": 2, "preload/font": 1, "font": 2, "load": 3, "m*/i": 1, "prefetch": 0} {
		if got := Select(cases, filter); len(got) != want {
			t.Errorf("%s picks %d, want %d", filter, len(got), want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, name := range []string{"prerender/by-rule", "early-hints/only-the-first", "pool/http2-serves-a-twin", "pool/in-all"} {
		data, err := fs.ReadFile(testpages.Conformance(), name+Extension)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("my.txt", data)
		if err != nil {
			return
		}
		// Whatever is accepted must fail on a browser that does nothing.
		for _, s := range []Subject{Classic, Modern, Chromium} {
			if !slices.ContainsFunc(c.scriptFor(s).expectations, func(x expectation) bool { return x.judge(nil) != nil }) {
				t.Errorf("under %s it cannot fail", s)
			}
		}
	})
}
