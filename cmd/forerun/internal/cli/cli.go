// Package cli is the forerun command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/internal/tune"
)

// An exitCode is an error that has been explained already.
type exitCode int

const (
	exitCheckFailed exitCode = 1 // a budget, a diff or a case
	exitUsage       exitCode = 2 // wrong usage, or unreadable input
	exitPageFailed  exitCode = 3
	exitInterrupted exitCode = 130
)

func (c exitCode) Error() string { return fmt.Sprint("exit status ", int(c)) }

// orNil returns no error for success.
func (c exitCode) orNil() error {
	if c == 0 {
		return nil
	}
	return c
}

var errInterrupted = errors.New("interrupted")

// Main runs the command in os.Args and returns its exit code.
func Main() int {
	netns.Init()
	tune.Process()
	log.SetOutput(io.Discard) // net/http reports servers' oddities there, with their bytes
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		signal.Stop(signals) // a second one ends the program at once
		cancel(errInterrupted)
	}()

	root := newRoot()
	err := root.ExecuteContext(ctx)
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	} else if err != nil {
		complain(root, err.Error())
		return int(exitUsage)
	}
	return 0
}

func complain(cmd *cobra.Command, message string) {
	fmt.Fprintln(cmd.ErrOrStderr(), "forerun:", report.Clean(strings.Join(strings.Fields(message), " ")))
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "forerun",
		Short: "Find the changes that make a page paint sooner in Chrome",
		Long: `Forerun loads pages as Chrome does, but draws nothing. It shows where the
time went and what each resource hint did, and writes a patch that makes the page
paint sooner. Start with forerun audit FOLDER, or see it at work with forerun demo.

Exit codes: 0 done; 1 a budget, a diff or a conformance case failed;
2 wrong usage or unreadable input; 3 a page did not load.`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(explainFlagError)
	root.SetHelpFunc(writeHelp)
	root.AddCommand(
		demoCommand(), loadCommand(), runCommand(), auditCommand(), verifyCommand(), diffCommand(), compareCommand(), mergeCommand(),
		conformCommand(), inspectCommand(), serveCommand(), policiesCommand(),
	)
	return root
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func explainFlagError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && unknown.GetSpecifiedShortnames() == "" {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
		if name := nearest(unknown.GetSpecifiedName(), names); name != "" {
			return fmt.Errorf("%w: did you mean --%s?", err, name)
		}
	}
	return fmt.Errorf("%w: see %s --help", err, cmd.CommandPath())
}

// nearest returns the choice that word is a slip for, or "".
func nearest(word string, choices []string) (best string) {
	least := 3
	for _, choice := range choices {
		if d := editDistance(word, choice); d < least {
			best, least = choice, d
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
