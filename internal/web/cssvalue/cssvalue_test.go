package cssvalue

import "testing"

func TestTextSurvivesParsing(t *testing.T) {
	for text, want := range map[string]string{
		`a /* gone */b`:          "a b",
		`f(a, [b {c}]) d`:        "f(a, [b {c}]) d",
		`f(never closed [either`: "f(never closed [either])",
		`\41 b`:                  "Ab",
	} {
		if got := Parse(text).String(); got != want {
			t.Errorf("%s reads as %s, want %s", text, got, want)
		}
	}
}

func TestOnlyOuterCommasSplit(t *testing.T) {
	if parts := Parse(` a , f(b, c), "d,e", url(f,g)`).Split(); len(parts) != 4 || parts[0].Keyword() != "a" || parts[3][0].Kind != URL {
		t.Errorf("got %q", parts)
	}
}
