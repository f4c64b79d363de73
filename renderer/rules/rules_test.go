package rules

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

var base, _ = weburl.Parse("https://a.test/dir/page?q")

func TestConditions(t *testing.T) {
	link := &html.Node{Type: html.ElementNode, Data: "a", Attr: []html.Attribute{{Key: "class", Val: "go"}}}
	for where, links := range map[string]string{ // a link that must not match has a - before it
		`{"href_matches": "/*"}`:                                                  "/ /a/b?c#d -//b.test/ -http://a.test/ -//a.test:1/",
		`{"href_matches": "next"}`:                                                "/dir/next /dir/next?x -/next -/dir/next2",
		`{"href_matches": ["/a.html", "/b/:id"]}`:                                 "/a.html /b/1 -/aXhtml -/b/1/2 -/b/",
		`{"href_matches": "/b/:id?"}`:                                             "/b /b/1 -/b/1/2",
		`{"href_matches": "/b{/c}?/(\\d+)"}`:                                      "/b/1 /b/c/22 -/b/c/x",
		`{"href_matches": "/*\\?*(^|&)cart=*"}`:                                   "/x?cart=1 /?a&cart=2 -/x?mycart=1 -/x",
		`{"href_matches": "/out?a=*"}`:                                            "/out?a=1 -/out",
		`{"href_matches": "https://*.test/*"}`:                                    "//b.test/x -http://b.test/",
		`{"href_matches": {"pathname": "/b/*"}}`:                                  "/b/c -/c -//b.test/b/c",
		`{"not": {"href_matches": "/b"}}`:                                         "/a -/b",
		`{"or": []}`:                                                              "-/a",
		`{"and": [{"selector_matches": [".no", ".go"]}, {"href_matches": "/a"}]}`: "/a -/b",
	} {
		valid, faults := Parse(`{"prefetch": [{"where": `+where+`}]}`, base, base)
		if len(valid) != 1 || valid[0].Eagerness != Conservative {
			t.Fatal(where, valid, faults)
		}
		for ref := range strings.FieldsSeq(links) {
			ref, excluded := strings.CutPrefix(ref, "-")
			if u, _ := base.Resolve(ref); valid[0].Covers(link, u) == excluded {
				t.Errorf("%s on %s gives %v", where, ref, excluded)
			}
		}
	}
}

func TestInvalidRuleTakesNoOtherWithIt(t *testing.T) {
	for _, rule := range []string{
		`7`, `{}`, `{"urls": "/a"}`, `{"urls": [], "where": {"or": []}}`, `{"urls": [], "typo": 1}`, `{"urls": [], "eagerness": "soon"}`,
		`{"where": {"selector_matches": "["}}`, `{"where": {"href_matches": "/(["}}`, `{"where": {"nor": []}}`, `{"urls": [], "requires": ["x"]}`,
	} {
		if valid, faults := Parse(`{"prerender": [`+rule+`, {"urls": ["b"]}]}`, base, base); len(faults) != 1 || len(valid) != 1 || valid[0].URLs[0].Path() != "/dir/b" {
			t.Errorf("%s gives %v and %v", rule, valid, faults)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`{"tag": "t", "prefetch": [{"urls": ["/a"], "eagerness": "eager", "referrer_policy": "origin"}]}`)
	f.Add(`{"prerender": [{"where": {"and": [{"href_matches": ["/b{/c}?/:id(\\d+)*\\?x", {"hostname": "*.test"}]}, {"not": {"selector_matches": "nav > a:is(.x)"}}]}}]}`)
	link := &html.Node{Type: html.ElementNode, Data: "a"}
	f.Fuzz(func(t *testing.T, text string) {
		valid, _ := Parse(text, base, base)
		for _, rule := range valid {
			rule.Covers(link, base)
			rule.Covers(nil, base)
			if slices.ContainsFunc(rule.URLs, func(u *weburl.URL) bool { return !u.IsHTTP() }) {
				t.Errorf("it asks for %v", rule.URLs)
			}
		}
	})
}
