package cli

import (
	"strings"
	"testing"
)

func TestTargetsAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]string{
		"example.test":                "https://example.test/",
		" Example.test/a b.html ":     "https://example.test/a%20b.html",
		"bücher.test":                 "https://xn--bcher-kva.test/",
		"example.test:443":            "https://example.test/",
		"example.test:8080/x":         "http://example.test:8080/x",
		"localhost":                   "http://localhost/",
		"localhost:3000":              "http://localhost:3000/",
		"[::1]:3000":                  "http://[::1]:3000/",
		"192.0.2.1":                   "http://192.0.2.1/",
		"HTTP://example.test":         "http://example.test/",
		"ftp://example.test":          "cannot load ftp: URLs",
		"javascript:alert(1)":         "cannot load javascript: URLs",
		"https://me:secret@a b.test/": "the target is not a valid URL",
		"missing.html":                "missing.html is no file or folder",
		"dist/page.html":              "dist/page.html is no file or folder",
		"./dist.v2":                   "./dist.v2 is no file or folder",
		"":                            "the target is empty",
	} {
		target, err := parseTarget(text)
		if err == nil && target.url.String() != want || err != nil && !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want %s", text, target.url, err, want)
		}
	}
}
