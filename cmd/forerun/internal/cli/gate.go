package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/thirdparty"
)

// A gate is the flags that hold pages to a budget.
type gate struct {
	budgetFile string
	reportOnly bool

	budget *budget.Budget // nil without a file
}

func (g *gate) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&g.budgetFile, "budget", "", "exit with 1 if a page is over the limits in this `FILE`, which may be Lighthouse's budget.json")
	registerReportOnly(cmd, &g.reportOnly)
}

func registerReportOnly(cmd *cobra.Command, reportOnly *bool) {
	cmd.Flags().BoolVar(reportOnly, "report-only", false, "report what is over a limit, but do not exit with 1 for it")
}

// exitFor returns the code for a limit that may have been broken.
func exitFor(broken, reportOnly bool) exitCode {
	if broken && !reportOnly {
		return exitCheckFailed
	}
	return 0
}

func (g *gate) readBudget(cmd *cobra.Command, w *warnings) error {
	if g.budgetFile == "" {
		return nil
	}
	data, err := readText(g.budgetFile, cmd.InOrStdin())
	if err != nil {
		return fmt.Errorf("--budget: %w", err)
	}
	if g.budget, err = budget.Parse(data); err != nil {
		return fmt.Errorf("%s: %w", g.budgetFile, err)
	}
	w.warnOf(g.budgetFile, g.budget.Unchecked)
	return nil
}

// check holds the page where a report's tab has ended to the budget, and returns a sentence for each fault.
// misplaced, unless it is empty, says why the page has not found its own files. Its figures then prove nothing.
func (g *gate) check(r *report.Report, misplaced string, w *warnings) (faults []string) {
	if g.budget == nil {
		return nil
	}
	page := r.Measured()
	r.Budget = g.budget.Check(page)
	for _, use := range thirdparty.Of(page) {
		if use.Failed > 0 && len(r.Budget) > 0 {
			w.warn(use.Site + " has not answered, so the budget counts neither its bytes nor its time")
		}
	}
	if misplaced != "" && len(r.Budget) > 0 {
		faults = append(faults, fmt.Sprintf("%.200s cannot pass its budget: %s", page.URL, misplaced))
	}
	for i, c := range r.Budget {
		r.Budget[i].Passed = c.Passed && misplaced == ""
		if c.Over() {
			faults = append(faults, fmt.Sprintf("%.200s is over its budget: %s:%d has %q, and %s", c.URL, g.budgetFile, c.Line, c.Rule, report.Excess(c)))
		}
	}
	return faults
}
