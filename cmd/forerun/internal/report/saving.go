package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file puts differences into words. None has a minus sign.

// amount gives the size of an estimate, without its sign. It leaves out an interval of nothing, as a single run has.
func amount(e stats.Estimate) string {
	size := math.Abs(float64(e.MS))
	if e.High == e.Low {
		return fmt.Sprintf("%.0f ms", size)
	}
	return fmt.Sprintf("%.0f ± %.0f ms", size, e.High-e.MS)
}

// difference takes a saving.
func difference(e stats.Estimate) string {
	switch {
	case e.MS >= 0.5:
		return amount(e) + " less"
	case e.MS <= -0.5:
		return amount(e) + " more"
	}
	return amount(e)
}

// between gives the ends of a saving's interval.
func between(e stats.Estimate) string {
	change := func(saving result.Millis) string {
		if saving < 0 {
			return fmt.Sprintf("%.0f ms slower", -saving)
		}
		return fmt.Sprintf("%.0f ms faster", saving)
	}
	return "between " + change(e.Low) + " and " + change(e.High)
}

// inconclusiveAdvice is for a report that has such a result.
func inconclusiveAdvice(r *Report) string {
	if r.Clock == VirtualClock {
		return "Where a result is inconclusive, the seeds differ too much to tell. More --runs narrow it."
	}
	return "Where a result is inconclusive, the runs differ too much to tell. --clock virtual gives figures that repeat."
}

// list joins some phrases as a sentence does.
func list(phrases []string) string {
	if len(phrases) < 2 {
		return strings.Join(phrases, "")
	}
	last := len(phrases) - 1
	return strings.Join(phrases[:last], ", ") + " and " + phrases[last]
}

// moved lists by how much the milestones move that have an effect. It returns "" if none has.
func moved(s audit.Saving, effect stats.Effect) string {
	var phrases []string
	for _, m := range s.Milestones() {
		if m.Effect == effect {
			phrases = append(phrases, amount(m.Estimate)+" on "+m.Name)
		}
	}
	return list(phrases)
}

// savings says what something saves and costs, beginning with the side that decides. Its subject is in the singular.
func savings(s audit.Saving) string {
	var unsure []string
	for _, m := range s.Milestones() {
		if m.Effect == stats.Inconclusive {
			unsure = append(unsure, m.Name+" "+between(m.Estimate))
		}
	}
	saves, costs := moved(s, stats.Helps), moved(s, stats.Harmful)
	switch deciding := s.Deciding().Effect; {
	case deciding == stats.Inconclusive:
		return "makes " + strings.Join(unsure, "; ")
	case saves == "" && costs == "":
		return "moves no milestone"
	case costs == "":
		return "saves " + saves
	case saves == "":
		return "costs " + costs
	case deciding == stats.Helps:
		return "saves " + saves + ", but costs " + costs
	}
	return "costs " + costs + ", but saves " + saves
}
