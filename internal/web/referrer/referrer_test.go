package referrer

import (
	"testing"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

func TestPolicies(t *testing.T) {
	from, _ := weburl.Parse("https://me:pw@a.test/page?q#frag")
	const page, root = "https://a.test/page?q", "https://a.test/"
	for header, want := range map[string][3]string{ // to itself, to another origin, to plain HTTP
		"":                           {page, root, ""},
		"No-Referrer":                {},
		"same-origin":                {page, "", ""},
		"strict-origin":              {root, root, ""},
		"unsafe-url, origin, future": {root, root, root},
		"origin-when-cross-origin":   {page, root, root},
		"no-referrer-when-downgrade": {page, page, ""},
		"unsafe-url":                 {page, page, page},
	} {
		var got [3]string
		for i, to := range []origin.Origin{from.Origin(), origin.New("https", "b.test", ""), origin.New("http", "a.test", "")} {
			if u := Parse(header).For(from, to); u != nil {
				got[i] = u.Public()
			}
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", header, got, want)
		}
	}
}
