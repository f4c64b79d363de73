package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/cmd/forerun/internal/overview"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

type merger struct {
	documents
	json, reportOnly bool
}

func mergeCommand() *cobra.Command {
	m := new(merger)
	cmd := &cobra.Command{
		Use:   "merge REPORT...",
		Short: "Sum up the reports of several shards in one table",
		Long: `Read what load or audit has printed with --json, and show all its pages in one table, the worst first. A report is a file, a folder with .json or .jsonl files in it, or - for standard input.

It exits as one run of all the pages would have: with 1 if one is over its budget, and with 3 if one did not load.`,
		Example: "  forerun merge --html site.html shard-1.json shard-2.json",
		RunE:    m.run,
	}
	cmd.Flags().BoolVar(&m.json, "json", false, "print the report as JSON, and nothing else")
	m.register(cmd)
	registerReportOnly(cmd, &m.reportOnly)
	return cmd
}

func (m *merger) run(cmd *cobra.Command, args []string) error {
	if err := m.checkOutput(m.json); err != nil {
		return err
	}
	var parts []*report.Report
	for _, name := range args {
		read, err := readReports(name, cmd.InOrStdin())
		if err != nil {
			return err
		}
		parts = append(parts, read...)
	}
	if parts == nil {
		return errors.New("merge needs at least one report of load --json or audit --json")
	}
	w := &warnings{cmd: cmd}
	if missing := missingShards(parts); missing != nil {
		w.warn("no page is of shard " + strings.Join(missing, " or ") + ": its report is missing, or it had no targets")
	}
	all, err := merge(withoutRepeats(w, parts))
	if err != nil {
		return err
	}
	all.Warnings = w.all()
	if err := m.publish(cmd, all, m.json, trace.Redactor{}, (*report.Terminal).Overview); err != nil {
		return err
	}
	var outcome exitCode
	for _, p := range all.Overview.Pages {
		outcome = max(outcome, exitFor(p.Broken > 0, m.reportOnly))
		if p.Error != "" {
			outcome = exitPageFailed
		}
	}
	return outcome.orNil()
}

func readReports(name string, stdin io.Reader) (reports []*report.Report, err error) {
	if name == "-" {
		data, err := io.ReadAll(stdin)
		return parseReports("the standard input", data, err)
	}
	if info, err := os.Stat(name); err != nil || !info.IsDir() {
		data, err := os.ReadFile(name)
		return parseReports(name, data, err)
	}
	err = filepath.WalkDir(name, func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !slices.Contains([]string{".json", ".jsonl"}, strings.ToLower(filepath.Ext(file))) {
			return plainPathError(err)
		}
		read, err := readReports(file, stdin)
		reports = append(reports, read...)
		return err
	})
	return reports, err
}

// parseReports takes the outcome of reading a file.
func parseReports(name string, data []byte, unread error) ([]*report.Report, error) {
	if unread != nil {
		return nil, plainPathError(unread)
	}
	reports, err := report.ReadAll(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return reports, nil
}

// missingShards returns those that some report's total implies, and that none is of.
func missingShards(parts []*report.Report) (missing []string) {
	const mostNamed = 10
	seen, total := map[shard]bool{}, 0
	for _, r := range parts {
		if s, err := parseShard(r.Shard); err == nil && r.Shard != "" {
			seen[s], total = true, s.parts
		}
	}
	for part := 1; part <= total && len(missing) < mostNamed; part++ {
		if s := (shard{part, total}); !seen[s] {
			missing = append(missing, s.String())
		}
	}
	return missing
}

// withoutRepeats keeps the last report of each target, since a job that is run again leaves another.
func withoutRepeats(w *warnings, parts []*report.Report) (kept []*report.Report) {
	places := map[[3]string]int{}
	for _, r := range parts {
		key := [3]string{r.Target, r.Pages[0].Navigation.Name, r.Pages[0].URL}
		if place, repeated := places[key]; repeated && kept[place].Conditions() == r.Conditions() {
			kept[place] = r
			continue
		}
		places[key] = len(kept)
		kept = append(kept, r)
	}
	if repeats := len(parts) - len(kept); repeats > 0 {
		w.warn(fmt.Sprintf("%d of the reports are of a page that a later one has too, and are left out", repeats))
	}
	return kept
}

func merge(parts []*report.Report) (*report.Report, error) {
	// A page that did not load has no times, and may have been tried on another clock.
	loaded := slices.DeleteFunc(slices.Clone(parts), func(r *report.Report) bool { return r.Measured().Error != "" })
	all := append(loaded, parts[0])[0].Blank()
	all.Shard = ""
	for _, r := range loaded {
		if r.Conditions() != all.Conditions() {
			return nil, fmt.Errorf("the reports cannot be ranked together: some were measured under %q, and some under %q", all.Conditions(), r.Conditions())
		}
	}
	var table overview.Builder
	for _, r := range parts {
		table.Add(r.Entry())
		r.Audit = nil // JSON keeps too little of one to show it whole, so its page is shown as a load
		all.Pages = append(all.Pages, r.Pages...)
		all.Budget = append(all.Budget, r.Budget...)
	}
	all.Overview, all.Parts = table.Overview(), parts
	return all, nil
}
