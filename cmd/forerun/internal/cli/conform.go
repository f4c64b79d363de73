package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/conformance"
	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/testpages"
)

type conformer struct {
	peer
	browsers, policies, settings []string
	noSandbox                    bool
	chromium                     conformance.Installed
	runner                       conformance.Runner

	json, markdown, verbose, list, print bool
	junit                                string
}

func conformCommand() *cobra.Command {
	c := new(conformer)
	cmd := &cobra.Command{
		Use:   "conform [CASE...]",
		Short: "Run the hint conformance suite, on Forerun or on Chromium",
		Long: `Run conformance cases, which are judged by what the lab's DNS and web servers saw.
A CASE is a file of your own, a folder of them, or a part of the name of built-in
ones. Without any, all built-in cases run. For a folder that is named like a
built-in mechanism, write such as ./preload. It needs no network.`,
		Example: `  forerun conform
  forerun conform preload early-hints --junit results.xml
  forerun conform --print preload/needs-as > mine.txt
  forerun conform --browser forerun,chromium mine.txt`,
		RunE: c.run,
		ValidArgsFunction: func(_ *cobra.Command, _ []string, typed string) (names []string, _ cobra.ShellCompDirective) {
			cases, _ := conformance.Load(testpages.Conformance())
			for _, c := range cases {
				if strings.HasPrefix(c.Name, typed) {
					names = append(names, c.Name)
				}
			}
			return names, cobra.ShellCompDirectiveDefault
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringSliceVar(&c.browsers, "browser", []string{"forerun"}, "the `browsers` to run: forerun, chromium, or both")
	f.StringSliceVar(&c.policies, "policy", []string{"classic", "modern"}, "Forerun's `policies`")
	f.StringArrayVar(&c.settings, "set", nil, "change one `key=value` of those (see: forerun policies)")
	f.BoolVar(&c.noSandbox, "no-sandbox", false, "run Forerun's renderers unconfined")
	c.register(cmd)
	f.IntVar(&c.runner.Parallel, "parallel", 0, "run `N` cases at once (default: by the number of processors)")
	f.DurationVar(&c.runner.Patience, "timeout", 10*time.Second, "how long a case waits in silence for what has to happen")
	f.BoolVar(&c.json, "json", false, "print the results as JSON, and nothing else")
	f.BoolVar(&c.markdown, "markdown", false, "print tables of the mechanisms and the differences, as Markdown")
	f.StringVar(&c.junit, "junit", "", "also write the results to `FILE` as JUnit XML")
	f.BoolVarP(&c.verbose, "verbose", "v", false, "show the timeline of every case, and not only of those that fail")
	f.BoolVar(&c.list, "list", false, "list the cases and their rules, and run none")
	f.BoolVar(&c.print, "print", false, "print the text of one case, to copy and change")
	cmd.MarkFlagsMutuallyExclusive("json", "markdown", "list", "print")
	complete(cmd, "browser", "forerun", "chromium")
	completePolicy(cmd)
	return cmd
}

func (c *conformer) run(cmd *cobra.Command, args []string) error {
	cases, err := chooseCases(args, cmd.InOrStdin())
	if err != nil {
		return err
	} else if c.list || c.print {
		return c.show(cmd.OutOrStdout(), cases)
	}
	browsers, err := c.chooseBrowsers(cmd)
	if err != nil {
		return err
	}
	junit := io.Discard
	if c.junit != "" {
		f, err := os.Create(c.junit) // before the run, which would be lost otherwise
		if err != nil {
			return fmt.Errorf("--junit: %w", plainPathError(err))
		}
		defer f.Close()
		junit = f
	}

	results, stopped := c.runAll(cmd.Context(), cases, browsers)
	if errors.Is(stopped, browser.ErrNoSandbox) {
		return noSandbox(stopped)
	} else if stopped != nil && !errors.Is(stopped, errInterrupted) {
		return stopped
	}
	r := report.NewConformance(results, c.chromium.Version())
	switch err := errors.Join(c.write(cmd.OutOrStdout(), r), r.WriteJUnit(junit)); {
	case err != nil:
		return fmt.Errorf("cannot write the report: %w", err)
	case stopped != nil:
		complain(cmd, stopped.Error())
		return exitInterrupted
	case r.Failed():
		return exitCheckFailed
	case !slices.ContainsFunc(results, func(r conformance.Result) bool { return r.Timeline != nil }):
		complain(cmd, "none of these cases could be judged")
	}
	return nil
}

// runAll counts the cases on standard error, if someone is watching.
func (c *conformer) runAll(ctx context.Context, cases []*conformance.Case, browsers []conformance.Browser) ([]conformance.Result, error) {
	done := 0
	if term.IsTerminal(int(os.Stderr.Fd())) {
		defer fmt.Fprintf(os.Stderr, "\r%20s\r", "")
		c.runner.Done = func(conformance.Result) {
			done++
			fmt.Fprintf(os.Stderr, "\r%d of %d", done, len(cases)*len(browsers))
		}
	}
	return c.runner.Run(ctx, cases, browsers...)
}

func (c *conformer) write(w io.Writer, r *report.Conformance) error {
	switch {
	case c.json:
		return r.WriteJSON(w)
	case c.markdown:
		return r.WriteMarkdown(w)
	}
	terminal := report.NewTerminal(w)
	terminal.Conformance(r, c.verbose)
	return terminal.Err()
}

func (c *conformer) show(w io.Writer, cases []*conformance.Case) error {
	var text strings.Builder
	for _, one := range cases {
		fmt.Fprintf(&text, "%s\t%s\n", report.Clean(one.Name), report.Clean(one.Rule))
	}
	if c.print && len(cases) > 1 {
		return fmt.Errorf("--print takes one case, and these are %d: --list has their names", len(cases))
	} else if c.print {
		text.Reset()
		text.WriteString(cases[0].Text)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (c *conformer) chooseBrowsers(cmd *cobra.Command) (browsers []conformance.Browser, err error) {
	if c.runner.Parallel < 0 || c.runner.Patience <= 0 {
		return nil, errors.New("--parallel and --timeout must be above zero")
	}
	if !cmd.Flags().Changed("browser") && cmd.Flags().Changed("chromium") {
		c.browsers = []string{"chromium"}
	} else if cmd.Flags().Changed("chromium") && !slices.Contains(distinct(c.browsers), "chromium") {
		return nil, errors.New("--chromium needs chromium among the browsers of --browser")
	}
	atOnce := 3 * runtime.GOMAXPROCS(0) // a case spends most of its time waiting for quiet
	for _, name := range distinct(c.browsers) {
		switch name {
		case "forerun":
			more, err := c.foreruns()
			browsers = append(browsers, more...)
			if err != nil {
				return nil, err
			}
		case "chromium":
			if err := c.findChromium(cmd); err != nil {
				return nil, err
			}
			browsers, atOnce = append(browsers, &c.chromium), runtime.GOMAXPROCS(0)
		default:
			return nil, fmt.Errorf("unknown browser %q: use forerun or chromium, and --chromium for its program", name)
		}
	}
	if len(browsers) == 0 {
		return nil, errors.New("--browser and --policy leave nothing to run")
	} else if c.runner.Parallel == 0 {
		c.runner.Parallel = min(atOnce, 32)
	}
	return browsers, nil
}

func distinct(names []string) (all []string) {
	for _, name := range names {
		name = strings.ToLower(strings.TrimSpace(name))
		if !slices.Contains(all, name) {
			all = append(all, name)
		}
	}
	return all
}

func (c *conformer) foreruns() (browsers []conformance.Browser, err error) {
	for _, name := range distinct(c.policies) {
		var config browser.Config
		if config.Policy, err = namedPolicy(name); err != nil {
			return nil, err
		} else if err := applySettings(&config.Policy, c.settings); err != nil {
			return nil, err
		} else if c.noSandbox {
			config.Sandbox = browser.SandboxOff
		}
		browsers = append(browsers, conformance.Forerun(config))
	}
	return browsers, nil
}

func (c *conformer) findChromium(cmd *cobra.Command) error {
	if err := c.find(); err != nil {
		return err
	}
	c.chromium.Path, c.chromium.Mapped = c.program, c.noNamespace
	if c.isShell() {
		complain(cmd, "the headless shell ignores DNS and connection hints and prerenders nothing, so those cases will fail")
	}
	if !c.chromium.Mapped {
		if err := netns.Check(); err != nil {
			c.chromium.Mapped = true
			complain(cmd, fmt.Sprintf("Chromium's lookups cannot be seen: %v", err))
		}
	}
	return nil
}
