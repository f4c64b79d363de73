package cli

import (
	"fmt"
	"maps"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
)

func policiesCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "policies",
		Short: "List the keys that --set can change, with their values under each policy",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			classic := maps.Collect(browser.Classic().Settings())
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(w, "KEY\tMODERN\tCLASSIC")
			for key, modern := range browser.Modern().Settings() {
				fmt.Fprintf(w, "%s\t%s\t%s\n", key, modern, classic[key])
			}
			return w.Flush()
		},
	}
}
