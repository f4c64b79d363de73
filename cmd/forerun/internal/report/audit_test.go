package report

import (
	"strings"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// words returns what write puts on a terminal, however its lines are broken.
func words(write func(*Terminal)) string {
	var out strings.Builder
	write(NewTerminal(&out))
	return strings.Join(strings.Fields(out.String()), " ")
}

func TestDifferencesHaveNoMinusSign(t *testing.T) {
	for want, got := range map[string]string{
		"268 ms more":                            difference(stats.Estimate{MS: -268, Low: -268, High: -268}),
		"40 ± 5 ms less":                         difference(stats.Estimate{MS: 40, Low: 35, High: 45}),
		"0 ms":                                   difference(stats.Estimate{MS: -0.2, Low: -0.2, High: -0.2}),
		"between 632 ms slower and 96 ms faster": between(stats.Estimate{MS: -268, Low: -632, High: 96}),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestInconclusiveResultNamesTheWayOut(t *testing.T) {
	r := &Report{Clock: RealClock, Audit: &audit.Audit{Plan: new(audit.Plan), Hints: []audit.Finding{{Effect: stats.Inconclusive}}}}
	got := words(func(t *Terminal) { t.Audit(r, "") })
	for _, want := range []string{"Hints inconclusive", "--clock virtual"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}

func TestWideSpreadOnTheRealClockIsUnstable(t *testing.T) {
	for _, c := range []struct {
		clock       Clock
		least, most result.Millis
		unstable    bool
	}{
		{RealClock, 6400, 8200, true},
		{RealClock, 6400, 6800, false},
		{RealClock, 40, 80, false},
		{VirtualClock, 6400, 8200, false},
	} {
		pages := make([]result.Page, 2)
		pages[0].Navigation.LoadEventStart = c.least
		pages[1].Navigation.LoadEventStart = c.most
		s := SpreadOf(pages, c.clock)
		text := words(func(t *Terminal) { t.sections(spreadSection(s)) })
		if s.Unstable != c.unstable || strings.Contains(text, "--clock virtual") != c.unstable {
			t.Errorf("%+v gives %s", c, text)
		}
	}
}
