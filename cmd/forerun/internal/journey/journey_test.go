package journey

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
)

func TestFilesReadAsCleanOnesDo(t *testing.T) {
	const clean = "# comment\nopen a.test/é\n\nhover #go > a\nwait 5ms\nclear cache dns\n"
	wide := "\xff\xfe"
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide += string([]byte{byte(unit), byte(unit >> 8)})
	}
	want, err := Parse([]byte(clean))
	if err != nil || len(want) != 4 || want[1].Text != "#go > a" {
		t.Fatal(want, err)
	}
	for _, text := range []string{
		"\ufeff" + clean, wide, strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", " \t\n  "), strings.TrimSpace(clean),
		strings.NewReplacer("open ", "OPEN\t", "wait", "Wait", "cache", "CACHE").Replace(clean),
	} {
		if got, err := Parse([]byte(text)); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%q reads as %v, %v", text, got, err)
		}
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":                    "the journey has no steps",
		"\n\nopne a.test":              `line 3: "opne" is no step`,
		"open":                         "line 1: open needs an http or https URL",
		"open file:///x":               "line 1: open needs an http or https URL",
		"wait 5":                       "line 1: wait needs a time with its unit",
		"open a.test\ntab\nclick a":    "line 3: click needs a page",
		"open a.test\nclick a[":        "line 2: click needs a CSS selector",
		"open a.test\nhover":           "line 2: hover needs a CSS selector",
		"type a\nenter\nenter":         "line 3: enter needs a type or a fill before it",
		"check #a":                     "line 1: check needs a page",
		"open a.test\nfill #a":         "line 2: fill needs a CSS selector, and then a value",
		"open a.test\nfill #a \"b c":   "line 2: fill needs a quote at the end of the line",
		"open a.test\nselect #a 1 2":   `line 2: select needs a CSS selector, and "#a 1" is none (a value with spaces`,
		"open a.test\nfill #a $UNSET":  "line 2: the environment variable UNSET is not set",
		"scroll 9px":                   "line 1: scroll needs a page",
		"open a.test\nscroll 50%":      "line 2: scroll needs a distance",
		"clear cookies":                "line 1: clear needs any of",
		"restart now":                  "line 1: restart takes nothing after it",
		"inspect everything":           "line 1: inspect needs one of dns,",
		"open a.test # and a comment ": "line 1: open needs an http or https URL, and nothing after it",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("open a.test\nhover a:not(.x)\nwait 1s\ntype x\nenter\nfill [a=\"b c\"] 'd e'\nclear dns, cache\ninspect cache https://a.test/\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		steps, err := Parse(data)
		if err == nil && len(steps) == 0 {
			t.Error("neither steps nor an error")
		}
		for _, s := range steps {
			if !s.Verb.Known() || s.Duration < 0 || s.Verb == Open && !s.URL.IsHTTP() {
				t.Errorf("it accepts %+v", s)
			}
		}
	})
}

func TestScrollTakesADistanceOrASelector(t *testing.T) {
	for text, want := range map[string]float64{"800": 800, "-20 PX": -20, "Bottom": farthest, "top": -farthest, "#top > a": 0} {
		if steps, err := Parse([]byte("open a.test\nscroll " + text)); err != nil || steps[1].Distance != want {
			t.Errorf("scroll %s reads as %+v, %v", text, steps, err)
		}
	}
}

func TestValueIsTheLastWordOrTheRestInQuotes(t *testing.T) {
	p := Parser{Getenv: func(name string) string { return "<" + name + ">\n" }, Secrets: new(secret.Set), hasPage: true}
	for text, want := range map[string][2]string{
		`#a b`:                     {"#a", "b"},
		"form  > input\tit's":      {"form  > input", "it's"},
		`[name="a b"] "c "d" e"`:   {`[name="a b"]`, `c "d" e`},
		`:not(.a, .b) ""`:          {":not(.a, .b)", ""},
		`"#a" $PASSWORD`:           {"#a", "<PASSWORD>"},
		`#a "${USER}_1 $$HOME $5"`: {"#a", "<USER>_1 $HOME $5"},
		`#a 'pa$word'`:             {"#a", "pa$word"},
	} {
		s, err := p.Step(1, "FILL "+text)
		if got := [2]string{s.selector, s.value}; err != nil || got != want {
			t.Errorf("%s reads as %q, %v", text, got, err)
		}
	}
	if !p.Secrets.In("<PASSWORD>") || p.Secrets.In("pa$word") {
		t.Error("the secrets are not those from the environment")
	}
}
