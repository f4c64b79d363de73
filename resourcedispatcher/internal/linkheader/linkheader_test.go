package linkheader

import (
	"fmt"
	"strings"
	"testing"
)

var headers = map[string]string{
	`</a.js>; rel=preload; as=script, <https://b.test>; rel="dns-prefetch"`: "[{/a.js map[as:script rel:preload]} {https://b.test map[rel:dns-prefetch]}]",
	`</a,b;c>;REL = "preload prefetch" ;crossorigin;rel=other`:              "[{/a,b;c map[crossorigin: rel:preload prefetch]}]",
	`<>; imagesrcset="a.png 1x, b.png 2x"; title="\"x\""`:                   `[{ map[imagesrcset:a.png 1x, b.png 2x title:"x"]}]`,
	`/bare; rel=preload, </a> junk; rel=x, </ok>; rel=x,, <open`:            "[{/ok map[rel:x]}]",
}

func TestParse(t *testing.T) {
	for header, want := range headers {
		if got := fmt.Sprint(Parse([]string{header})); got != want {
			t.Errorf("%s:\n got %s\nwant %s", header, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for header := range headers {
		f.Add(header)
	}
	f.Fuzz(func(t *testing.T, header string) {
		for _, link := range Parse([]string{header}) {
			if !strings.Contains(header, link.Target) || strings.Contains(link.Target, ">") {
				t.Errorf("made up the target %q", link.Target)
			}
		}
	})
}
