package cli

import (
	"cmp"
	"io/fs"
	"sync"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/internal/lab"
	"github.com/forerun-project/forerun/internal/report"
	"github.com/forerun-project/forerun/testpages"
)

const demoURL = "https://" + lab.DefaultHost + "/"

func demoCommand() *cobra.Command {
	o := new(options)
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Load a built-in site with and without its hints; needs no network",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return runDemo(cmd, o) },
	}
	o.register(cmd, "slow-4g")
	return cmd
}

func runDemo(cmd *cobra.Command, o *options) error {
	hinted, r, err := o.config(cmd)
	if err != nil {
		return err
	}
	files := testpages.Demo()
	sites, err := lab.Subfolders(files, func(name string) (fs.FS, error) { return fs.Sub(files, name) })
	if err != nil {
		return err
	}
	servers, err := lab.Start(sites, lab.Options{})
	if err != nil {
		return err
	}
	defer servers.Close()
	servers.Attach(&hinted.Network, true)
	bare := hinted
	bare.Policy.Loader.NoHints = true

	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !o.json {
		terminal.Say("Loading a built-in site of five hosts twice, over a modelled link (" + cmp.Or(r.Network, "none") + ").")
	}
	// Each browser has a link of its own, so they do not disturb each other.
	var without, with visit
	var errWithout, errWith error
	var visits sync.WaitGroup
	visits.Go(func() { without, errWithout = o.visit(cmd.Context(), bare, demoURL) })
	visits.Go(func() { with, errWith = o.visit(cmd.Context(), hinted, demoURL) })
	visits.Wait()
	if err := cmp.Or(errWithout, errWith); err != nil {
		return err
	}
	outcome := without.tell(cmd)
	if outcome == nil {
		outcome = with.tell(cmd)
	}
	before, after := without.pages[0], with.pages[0]
	if r.Pages = append(r.Pages, before, after); o.json {
		return cmp.Or(r.WriteJSON(cmd.OutOrStdout()), outcome)
	}
	end := max(report.End(before), report.End(after))
	terminal.Waterfall("Without its hints", before, end)
	terminal.Waterfall("With them", after, end)
	terminal.Hints(after)
	terminal.SideBySide(report.Column{Title: "without hints", Page: before}, report.Column{Title: "with hints", Page: after})
	terminal.Gap()
	terminal.Say("Now try your own: forerun load --network slow-4g URL, FILE or FOLDER")
	return outcome
}
