package weburl

import (
	"encoding/json"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"

	"github.com/forerun-project/forerun/internal/testsuite"
)

func mustParse(t *testing.T, raw string) *URL {
	t.Helper()
	u, err := Parse(raw)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func TestRequestLineKeepsTheBrowsersBytes(t *testing.T) {
	for raw, want := range map[string]string{
		"https://a.test":               "/",
		"https://a.test/café x?é y#z":  "/caf%C3%A9%20x?%C3%A9%20y",
		"https://a.test/100%/a[0]?%zz": "/100%/a[0]?%zz",
		"https://a.test/a%2Fb?":        "/a%2Fb?",
		`https://a.test\a\..\b`:        "/b",
	} {
		if got := mustParse(t, raw).NetURL().RequestURI(); got != want {
			t.Errorf("%s is sent as %s, want %s", raw, got, want)
		}
	}
}

func TestQueriesUseTheDocumentsEncoding(t *testing.T) {
	base := mustParse(t, "https://a.test/")
	latin, _ := base.ResolveIn(charmap.Windows1252, "é?é☃#é")
	if want := "https://a.test/%C3%A9?%E9%26%239731%3B#%C3%A9"; latin.String() != want {
		t.Errorf("got %s, want %s", latin, want)
	}
	sjis, _ := base.ResolveIn(japanese.ShiftJIS, "?ア")
	if want := "https://a.test/?%83A"; sjis.String() != want {
		t.Errorf("got %s, want %s", sjis, want)
	}
}

func TestPublicFormHidesCredentials(t *testing.T) {
	if got := mustParse(t, "https://me:secret@a.test/x?y#z").Public(); got != "https://a.test/x?y" {
		t.Errorf("got %s", got)
	}
}

func TestWebPlatformCases(t *testing.T) {
	var entries []json.RawMessage
	if err := json.Unmarshal(testsuite.Read(t, "whatwg-url/urltestdata.json"), &entries); err != nil {
		t.Fatal(err)
	}
	passed, total := 0, 0
	for _, entry := range entries {
		var c struct {
			Input, Href string
			Base        *string
			Failure     bool
		}
		if json.Unmarshal(entry, &c) != nil {
			continue // a comment
		}
		total++
		u, err := Parse(c.Input)
		if c.Base != nil {
			if u, err = Parse(*c.Base); err == nil {
				u, err = u.ResolveIn(nil, c.Input)
			}
		}
		if c.Failure && err != nil || !c.Failure && err == nil && u.String() == c.Href {
			passed++
		} else {
			t.Logf("%q: got %v, %v; want %q", c.Input, u, err, c.Href)
		}
	}
	t.Logf("%d of %d URL cases pass", passed, total)
	if want := 876; passed < want {
		t.Errorf("want at least %d", want)
	}
}
