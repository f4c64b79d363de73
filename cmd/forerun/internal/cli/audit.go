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
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// watchTime is how long an audit on the virtual clock watches a page after its load event, for the tags that timers load.
const watchTime = 5 * time.Second

type auditor struct {
	measurer
	patch string
}

func auditCommand() *cobra.Command {
	a := new(auditor)
	cmd := &cobra.Command{
		Use:   "audit TARGET",
		Short: "Find the changes that make a page paint sooner, and what each of its hints is worth",
		Long: `Load the target with and without each of its hints, and with changes that might help, and
plan those that are best together. Each is tried on a desktop and on a phone.
A live site is visited once on each, with a few of the pages that its hints are for.
All that is measured comes from a replay of that.`,
		Example: `  forerun audit example.com
  forerun audit --patch hints.patch dist/ && patch -d dist -p1 < hints.patch
  forerun audit --network cable --html audit.html --root dist dist/blog/`,
		RunE: func(cmd *cobra.Command, args []string) error { return explain(cmd, a.run(cmd, args)) },
	}
	f := cmd.Flags()
	f.StringVar(&a.patch, "patch", "", "write the plan to this `FILE` as a diff, for patch -p1 in the target's folder or its --root")
	a.register(cmd, 3)
	f.Lookup("linger").Usage = fmt.Sprintf("on the virtual clock, record and watch the page for this long after it has loaded (default %v)", watchTime)
	f.StringVar(&a.next, "next", "", "the `URL` of the page that prefetched resources are for (default: found among its links)")
	a.exports.register(cmd)
	a.access.register(cmd)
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
	config, stop, err := a.prepare(cmd, args, true)
	if err != nil {
		return err
	}
	defer stop()
	subject := audit.Subject{Survey: a.survey, Config: config, Other: config, Folder: a.folder()}
	subject.Other.Device, subject.Other.Policy = other.Device, other.Policy
	if a.report.Audit, err = a.bench.Audit(cmd.Context(), subject); err != nil {
		return err
	}
	misplaced := a.noteMisplaced(&a.report.Page, a.subject, a.where.sites)
	a.report.Pages = append(a.report.Pages, a.report.Page)
	if a.html+a.har+a.netlog != "" { // which show one more run
		config.Network.Log = a.tape.Log
		if err := a.where.play(cmd.Context(), config, a.visitForFiles); err != nil {
			return err
		}
	}
	unwritten := errors.Join(writeFile(a.patch, a.writePatch), a.write(a.report)) // first, since the report's reader may stop reading
	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !a.json {
		terminal.Audit(a.report, a.howToApply(subject.Folder, unwritten))
	}
	if misplaced != "" {
		complain(cmd, "these figures are not the site's: "+misplaced)
	}
	if a.patch != "" && subject.Folder == "" {
		complain(cmd, "a live site has no files to patch, so "+a.patch+" is empty: the plan gives the tags, and where they go")
	}
	return errors.Join(a.finish(cmd, a.report, terminal), unwritten)
}

// folder returns the one that a patch is for, or "" if the page comes from none.
func (a *auditor) folder() string {
	u, err := weburl.Parse(a.survey.Page.URL)
	if err != nil {
		return ""
	}
	folder, _ := a.where.sites[u.Origin().Host].(*lab.Folder)
	switch {
	case folder == nil:
		return ""
	case folder.Dir == a.subject.folder:
		return folder.Dir
	}
	return a.site
}

func (a *auditor) howToApply(folder string, unwritten error) string {
	switch {
	case folder == "" || unwritten != nil || len(a.report.Plan.Changes) == 0:
		return ""
	case a.patch == "":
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

func (a *auditor) writePatch(w io.Writer) error {
	_, err := w.Write(a.report.Plan.Patch)
	return err
}

func (a *auditor) visitForFiles(ctx context.Context, config browser.Config) error {
	if err := a.bench.Admit(&config.Network); err != nil {
		return err
	}
	flags := a.options
	flags.linger = a.bench.Linger
	_, err := flags.visit(ctx, config, a.bench.URL, a.look)
	return err
}
