package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/inspect"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
)

func inspectCommand() *cobra.Command {
	var o options
	var config browser.Config
	cmd := &cobra.Command{
		Use:   "inspect VIEW --profile DIR",
		Short: "Show what a profile holds",
		Long: `Show one view of a profile:

  dns          the hosts to resolve at the next start, and learned connections
  predictors   hit rates, the omnibox's table, and the learned resources
  cache [URL]  all entries, or the headers and bytes of one

As a step of a journey, inspect also has sockets, prerender, histograms and events.`,
		ValidArgs: inspect.Stored,
		RunE: func(cmd *cobra.Command, args []string) error {
			view, err := inspect.Parse(args)
			switch {
			case err != nil:
				return err
			case !slices.Contains(inspect.Stored, view.Name):
				return fmt.Errorf("a profile keeps no %s: make it a step of a journey", view.Name)
			case config.Profile == "":
				return errors.New("inspect needs --profile")
			case !exists(filepath.Join(config.Profile, "version")):
				return fmt.Errorf("%s is no profile", config.Profile)
			}
			config.Policy.Predictor.Disabled, config.Policy.Cache.DiskBytes = true, 1<<60 // so that to look changes nothing
			b, err := browser.New(config)
			if err != nil {
				return err
			}
			defer b.Close()
			r, terminal := report.New("", ""), report.NewTerminal(cmd.OutOrStdout())
			r.Inspections = []journey.Inspection{{View: view.Name, Tables: view.Tables(b, new(trace.Trace), trace.Redactor{})}}
			if !o.json {
				terminal.Journey(r)
			}
			return finishReport(cmd, r, o.json, terminal)
		},
	}
	cmd.Flags().StringVar(&config.Profile, "profile", "", "the profile's `DIR`")
	cmd.Flags().BoolVar(&o.json, "json", false, "print the tables as JSON")
	return cmd
}
