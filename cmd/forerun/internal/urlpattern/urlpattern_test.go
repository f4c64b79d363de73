package urlpattern

import (
	"strings"
	"testing"
	"unicode/utf8"
)

// FuzzPattern holds that any text is a pattern or an error, and that one without a star matches its own path.
func FuzzPattern(f *testing.F) {
	for _, seed := range []string{"*.js", "a(b[c$", "wss://ads.test", "//a.test:443", "\xff/"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		Robots(text)
		_, _ = Loose(text)
		isLiteral := utf8.ValidString(text) && !strings.Contains(text, "*")
		if pattern := Glob("/" + text); isLiteral && !pattern.Match("https://a.test/"+text) {
			t.Error("it does not match itself")
		}
	})
}
