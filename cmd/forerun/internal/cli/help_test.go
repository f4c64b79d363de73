package cli

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func TestHelpHasEachFlagOnceAndBreaksNoWord(t *testing.T) {
	for _, command := range newRoot().Commands() {
		var out strings.Builder
		command.SetOut(&out)
		writeHelp(command, nil)
		help := out.String()
		command.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Hidden {
				return
			}
			_, usage := pflag.UnquoteUsage(f)
			listings := regexp.MustCompile(`(?m)^  (-., )?--`+f.Name+`\s`).FindAllString(help, -1)
			if len(listings) != 1 || !strings.Contains(strings.Join(strings.Fields(help), " "), usage) {
				t.Errorf("%s --help has --%s %d times, or its text in pieces", command.Name(), f.Name, len(listings))
			}
		})
		for line := range strings.Lines(help) {
			if len(line) > usualWidth+1 {
				t.Errorf("%s --help has a line of %d columns: %s", command.Name(), len(line)-1, line)
			}
		}
		if command.Name() == "load" && strings.Contains(help, "\nFlags:") {
			t.Errorf("some flag of load is in no group:\n%s", help)
		}
	}
}

func TestEachGroupedFlagExists(t *testing.T) {
	flags := flagsOfAllCommands()
	for _, group := range flagGroups {
		for name := range strings.FieldsSeq(group.names) {
			if !slices.ContainsFunc(flags, func(line string) bool { return strings.Contains(line, " --"+name+" ") }) {
				t.Errorf("no command has --%s", name)
			}
		}
	}
}
