package media

import "testing"

func TestCombinedQueriesMatchAsTheirPartsDo(t *testing.T) {
	lists := []string{
		"(max-width:767px)", "only screen and (min-width: 500px) and (max-width: 900px)", "print", "screen", "not all and (min-width: 1000px)",
		"(max-width: 400px), (min-width: 1200px)", "not (orientation: portrait)", "(width >= calc(600px + 1em))", "not print",
	}
	for width := 300.0; width < 1500; width += 150 {
		v := Viewport{Width: width, Height: 800, Scale: 1}
		for _, a := range lists {
			for _, b := range lists {
				combined := All(a, "", Not(b))
				if got, want := v.Matches(combined), v.Matches(a) && !v.Matches(b); got != want {
					t.Errorf("at %g px %q matches: %v", width, combined, got)
				}
			}
		}
	}
}
