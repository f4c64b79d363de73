package urlpattern

import (
	"strings"
	"testing"
)

func TestLooseMatchesWhatPeopleMean(t *testing.T) {
	const url = "https://cdn.ads.example/js/Tag.js?id=7&from=shop.example/"
	for patterns, want := range map[string]bool{
		"ads.example cdn.ads.example *.ads.example ADS.example https://cdn.ads.example //cdn.ads.example/js/": true,
		"tag.js *.js /js/tag.js /js/ *ads* cdn.ads.example/* *://*.ads.example/* wss://cdn.ads.example":       true,
		"s.example shop.example ads http://cdn.ads.example ag.js /tag.js *.css ads.example/js/*":              false,
	} {
		for pattern := range strings.FieldsSeq(patterns) {
			p, err := Loose(pattern)
			if err != nil || p.Match(url) != want {
				t.Errorf("%s: want the match %v, got the error %v", pattern, want, err)
			}
		}
	}
	if _, err := Loose(" "); err == nil {
		t.Error("an empty pattern is accepted")
	}
}

func TestRobotsPatternIsAPrefix(t *testing.T) {
	for pattern, want := range map[string]bool{"/": true, "/blog": true, "/*.html$": true, "/blog$": false, "/a.html": false} {
		if Robots(pattern).Match("https://a.test/blog/a.html") != want {
			t.Errorf("%s: want %v", pattern, want)
		}
	}
}
