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

func TestInconclusiveResultGivesItsIntervalAndTheWayOut(t *testing.T) {
	finding := audit.Finding{Effect: stats.Inconclusive, Saving: audit.Saving{Load: stats.Estimate{MS: -268, Low: -632, High: 96}}}
	r := &Report{Clock: RealClock, Audit: &audit.Audit{Hints: []audit.Finding{finding}}}
	got := words(func(t *Terminal) { t.Audit(r) })
	for _, want := range []string{"Hints inconclusive", "load between 632 ms slower and 96 ms faster", "--clock virtual"} {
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
		text := words(func(t *Terminal) { t.Spread(s) })
		if s.Unstable != c.unstable || strings.Contains(text, "--clock virtual") != c.unstable {
			t.Errorf("%+v gives %s", c, text)
		}
	}
}
