package report

import (
	"fmt"
	"math"
	"strconv"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
)

// figure writes a number with its unit.
func figure(n float64, unit budget.Unit) string {
	switch unit {
	case budget.Millis:
		return duration(result.Millis(n))
	case budget.Bytes:
		return size(int64(math.Ceil(n)))
	case budget.Requests:
		return count(int(math.Ceil(n)), "request")
	case budget.Hints:
		return count(int(math.Ceil(n)), "hint")
	}
	return strconv.FormatFloat(n, 'f', -1, 64) // the report of an earlier release has no units
}

// Excess says how a page breaks a rule, as the end of a sentence. The check must be over.
func Excess(c budget.Check) string {
	if c.Never {
		return "it has no such paint"
	}
	verb := "has"
	if c.Unit == budget.Millis {
		verb = "takes"
	}
	return fmt.Sprintf("it %s %s, which is %s over", verb, figure(c.Actual, c.Unit), figure(c.Actual-c.Limit, c.Unit))
}

// budgetSection has each rule's outcome on one page.
func budgetSection(checks []budget.Check) section {
	s := section{Title: "Budget", Columns: []column{{"", verdictColumn}, {"rule", literalColumn}, {"actual", numberColumn}, {"over by", numberColumn}}}
	passed, unknown := 0, false
	for _, c := range checks {
		outcome, tone, actual, over := "OVER", red, figure(c.Actual, c.Unit), ""
		switch {
		case c.Passed:
			outcome, tone = "ok", green
			passed++
		case c.Never:
			actual = "never"
		case c.Over():
			over = figure(c.Actual-c.Limit, c.Unit)
		default:
			outcome, tone = "UNKNOWN", yellow
			unknown = true
		}
		s.Rows = append(s.Rows, row{Cells: []string{outcome, c.Rule, actual, over}, tone: tone})
	}
	s.Detail = fmt.Sprintf("%d of %s met", passed, count(len(checks), "rule"))
	if unknown {
		s.Remarks = []string{"The page did not load, or has missed its own files, so figures within a limit prove nothing."}
	}
	return s.withoutEmptyColumns()
}
