package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"
)

// This file writes --help.

// A flagGroup has the names of its flags, in their order and with spaces between them.
type flagGroup struct{ title, names string }

// flagGroups leaves out the flags that are one command's own. Those come first.
var flagGroups = []flagGroup{
	{"Limits", "budget threshold size-threshold report-only"},
	{"Output", "json html markdown har netlog record show-secrets"},
	{"Conditions", "network clock cpu device viewport runs block no-scripts metered timeout linger"},
	{"Many pages", "urls sitemap shard jobs"},
	{"Folders and recordings", "root base spa site no-compression lab-priorities replay offline"},
	{"Signing in", "journey storage-state cookie-file cookie header user cert key"},
	{"Reaching a site", "resolve dns-server doh-url proxy pac ca-file insecure allow-private user-agent"},
	{"The browser", "profile referrals policy set process-model disable-extensions-http-throttling no-sandbox require-sandbox"},
}

const (
	usualWidth, widest = 80, 110

	// usageColumn is where the text about a flag begins. A longer name gets a line of its own.
	usageColumn = 28

	// fewFlags is as many as are easier to read without titles.
	fewFlags = 10
)

type helpWriter struct {
	io.Writer
	width int
}

func writeHelp(cmd *cobra.Command, _ []string) {
	w := helpWriter{cmd.OutOrStdout(), usualWidth}
	if columns, _, err := term.GetSize(int(os.Stdout.Fd())); err == nil && columns > 2*usageColumn {
		w.width = min(columns, widest)
	}
	description := cmd.Long
	if description == "" {
		description = cmd.Short
	}
	w.description(description)
	usage := cmd.UseLine()
	if cmd.HasAvailableSubCommands() {
		usage = cmd.CommandPath() + " COMMAND [flags]"
	}
	fmt.Fprintf(w, "\nUsage:\n  %s\n", usage)
	if cmd.HasExample() {
		fmt.Fprintf(w, "\nExamples:\n%s\n", cmd.Example)
	}
	w.commands(cmd)
	w.flags(cmd.Flags())
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "\n%s COMMAND --help says more.\n", cmd.CommandPath())
	}
}

// description fills its paragraphs anew. One that is indented stays as it is.
func (w helpWriter) description(text string) {
	for i, paragraph := range strings.Split(strings.TrimSpace(text), "\n\n") {
		if i > 0 {
			fmt.Fprintln(w)
		}
		if strings.HasPrefix(paragraph, " ") || strings.HasPrefix(paragraph, "\t") {
			fmt.Fprintln(w, paragraph)
		} else {
			w.entry("", 0, paragraph)
		}
	}
}

func (w helpWriter) commands(parent *cobra.Command) {
	const nameColumn = 14
	if parent.HasAvailableSubCommands() {
		fmt.Fprint(w, "\nCommands:\n")
	}
	for _, cmd := range parent.Commands() {
		if cmd.IsAvailableCommand() {
			w.entry("  "+cmd.Name(), nameColumn, cmd.Short)
		}
	}
}

func (w helpWriter) flags(set *pflag.FlagSet) {
	var ungrouped []*pflag.Flag
	set.VisitAll(func(f *pflag.Flag) {
		if !f.Hidden && f.Name != "help" {
			ungrouped = append(ungrouped, f)
		}
	})
	if len(ungrouped) <= fewFlags {
		w.group("Flags", ungrouped)
		return
	}
	grouped := make([][]*pflag.Flag, len(flagGroups))
	for i, group := range flagGroups {
		for name := range strings.FieldsSeq(group.names) {
			if at := slices.Index(ungrouped, set.Lookup(name)); at >= 0 {
				grouped[i] = append(grouped[i], ungrouped[at])
				ungrouped = slices.Delete(ungrouped, at, at+1)
			}
		}
	}
	w.group("Flags", ungrouped)
	for i, group := range flagGroups {
		w.group(group.title, grouped[i])
	}
}

func (w helpWriter) group(title string, flags []*pflag.Flag) {
	if len(flags) > 0 {
		fmt.Fprintf(w, "\n%s:\n", title)
	}
	for _, f := range flags {
		value, usage := pflag.UnquoteUsage(f)
		name := "--" + f.Name
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		w.entry(strings.TrimRight("  "+name+" "+value, " "), usageColumn, usage)
	}
}

// entry writes a name, and a text from some column on. It breaks lines only between words.
func (w helpWriter) entry(name string, column int, text string) {
	line := fmt.Sprintf("%-*s", column, name)
	if name != "" && len(name)+2 > column {
		fmt.Fprintln(w, name)
		line = strings.Repeat(" ", column)
	}
	for word := range strings.FieldsSeq(text) {
		switch {
		case len(line) == column:
		case len(line)+1+len(word) > w.width:
			fmt.Fprintln(w, line)
			line = strings.Repeat(" ", column)
		default:
			line += " "
		}
		line += word
	}
	fmt.Fprintln(w, line)
}
