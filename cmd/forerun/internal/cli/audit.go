package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
)

// watchTime is how long an audit on the virtual clock watches a page after its load event, for the tags that timers load.
const watchTime = 5 * time.Second

type auditor struct {
	measurer
	list
	gate
	patch string

	batch      *batch
	howToApply string // the plan of the page that is being reported
}

func auditCommand() *cobra.Command {
	a := new(auditor)
	cmd := &cobra.Command{
		Use:   "audit TARGET...",
		Short: "Find the changes that make a page paint sooner, and what each of its hints is worth",
		Long: `Load the target with and without each of its hints, and with changes that might help, and
plan those that are best together. Each is tried on a desktop and on a phone.
A live site is visited once on each, with a few of the pages that its hints are for.
All that is measured comes from a replay of that.

Several targets end in one table, the worst first, and --json prints a line for each.`,
		Example: `  forerun audit example.com
  forerun audit --patch hints.patch dist/ && patch -d dist -p1 < hints.patch
  forerun audit --network cable --html audit.html --root dist dist/blog/`,
		RunE: func(cmd *cobra.Command, args []string) error { return explain(cmd, a.run(cmd, args)) },
	}
	f := cmd.Flags()
	f.StringVar(&a.patch, "patch", "", "write the plan to this `FILE` as a diff, for patch -p1 in the target's folder or its --root")
	a.measurer.register(cmd, 3)
	f.Lookup("linger").Usage = fmt.Sprintf("on the virtual clock, record and watch the page for this long after it has loaded (default %v)", watchTime)
	f.StringVar(&a.next, "next", "", "the `URL` of the page that prefetched resources are for (default: found among its links)")
	a.gate.register(cmd)
	a.list.register(cmd)
	a.documents.register(cmd)
	a.exports.register(cmd)
	a.access.register(cmd)
	a.registerJourney(cmd)
	return cmd
}

func (a *auditor) run(cmd *cobra.Command, args []string) error {
	if !cmd.Flags().Changed("linger") {
		a.linger = watchTime
	}
	device, err := a.chooseDevice()
	if err != nil {
		return err
	}
	other, err := a.onOtherDevice(browser.Config{Device: device})
	if err != nil {
		return err
	}
	a.devices = []browser.Device{other.Device}
	many := a.namesMany(args)
	if many && a.patch+a.next+a.record != "" {
		return errors.New("--patch, --next and --record are for one page: plans that were measured apart may not hold together")
	}
	config, err := a.prepare(cmd)
	if err == nil {
		err = a.readBudget(cmd, a.warnings)
	}
	if err != nil {
		return err
	}
	targets, err := a.gather(cmd, &a.access, args, config.Network, a.timeout)
	if err != nil {
		return err
	}
	readTarget, err := a.signInFor(cmd, &a.options, &config, targets)
	if err != nil {
		return err
	}
	a.report.Shard = a.shard
	a.batch = &batch{
		cmd: cmd, json: a.json, many: many, access: &a.access, gate: &a.gate, exports: &a.exports,
		show: func(t *report.Terminal, r *report.Report) { t.Audit(r, a.howToApply) },
		all:  a.report, terminal: report.NewTerminal(cmd.OutOrStdout()), progress: a.progress,
	}
	for i, text := range targets {
		a.countPage(i, len(targets))
		t, err := readTarget(text)
		if err == nil {
			err = a.audit(cmd, config, other, text, t)
		}
		a.progress.clear()
		if err != nil && (!many || cmd.Context().Err() != nil) {
			return err
		} else if err != nil {
			a.batch.reject(text, err, explain(cmd, err))
		}
	}
	return a.batch.finish()
}

// audit hands the report of one target to the batch. other has the policy and the device that a plan must not harm.
func (a *auditor) audit(cmd *cobra.Command, config, other browser.Config, text string, t target) error {
	s, err := a.open(cmd.Context(), &a.access, config, t, true)
	if err != nil {
		return err
	}
	defer s.close()
	subject := audit.Subject{Survey: s.survey, Config: s.config, Other: s.config, Folder: a.folderOf(s)}
	subject.Other.Device, subject.Other.Policy = other.Device, other.Policy
	r := a.batch.newReport(text, t.folder != "" && a.root == "")
	if r.Audit, err = s.bench.Audit(cmd.Context(), subject); err != nil {
		return err
	}
	misplaced := a.noteMisplaced(&r.Page, t, s.where.sites)
	r.Pages, r.ThirdParties = append(r.Pages, r.Page), r.Audit.ThirdParties
	if a.html+a.har+a.netlog != "" { // which show one more run
		if err := a.visitForFiles(cmd.Context(), s); err != nil {
			return err
		}
	}
	unwritten := writeFile(a.patch, func(w io.Writer) error { // first, since the report's reader may stop reading
		_, err := w.Write(r.Plan.Patch)
		return err
	})
	a.howToApply = ""
	if subject.Folder != "" && unwritten == nil && len(r.Plan.Changes) > 0 && !a.batch.many {
		a.howToApply = a.patchCommand(subject.Folder)
	}
	a.batch.add(r, misplaced, func() error {
		if misplaced != "" {
			complain(cmd, "these figures are not the site's: "+misplaced)
		}
		if a.patch != "" && subject.Folder == "" {
			complain(cmd, "a live site has no files to patch, so "+a.patch+" is empty: the plan gives the tags, and where they go")
		}
		if unwritten != nil {
			complain(cmd, unwritten.Error())
			return exitUsage
		}
		return nil
	})
	return nil
}

func (a *auditor) patchCommand(folder string) string {
	if a.patch == "" {
		return "--patch FILE writes these changes as a diff."
	}
	return fmt.Sprintf("To make them: patch -d %s -p1 < %s", shellWord(folder), shellWord(a.patch))
}

// shellWord quotes a path if a shell would not take it as it is.
func shellWord(path string) string {
	if !strings.ContainsAny(path, " \t'\"\\$&;|<>()*?[]#~!`") {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

func (a *auditor) visitForFiles(ctx context.Context, s *stage) error {
	logged := s.config
	logged.Network.Log = a.tape.Log
	return s.where.play(ctx, logged, func(ctx context.Context, config browser.Config) error {
		if err := s.bench.Admit(&config.Network); err != nil {
			return err
		}
		flags := a.options
		flags.linger = s.bench.Linger
		_, err := flags.visit(ctx, config, s.bench.URL, a.look)
		return err
	})
}
