package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
)

const maxTextFile = 16 << 20

type runner struct {
	options
	access
	memory
	exports
	search string
}

func runCommand() *cobra.Command {
	r := new(runner)
	cmd := &cobra.Command{
		Use:   "run JOURNEY|-",
		Short: "Take several steps in one browser, which gets faster as it goes",
		Long: `Play a journey from a file, or from standard input. It has one step a line,
and a line that begins with # is a comment. Steps that navigate wait for the load event.
open also takes a folder or an HTML file, and with --root a path such as /about.

  open URL              hover SELECTOR    fill SELECTOR VALUE
  reload                press SELECTOR    select SELECTOR VALUE
  wait 500ms            click SELECTOR    check SELECTOR
  tab                   type TEXT         uncheck SELECTOR
  restart               enter             clear cache sockets dns
  scroll 800px          scroll bottom     scroll SELECTOR
  extension-fetch URL   inspect VIEW (see: forerun inspect --help)

A value is one word, or is in quotes. $NAME in it stands for that variable of the environment, which appears in no output.`,
		Example: `  forerun run --site hosts/ --network 3g journey.txt
  printf 'open example.com\nreload\n' | forerun run -`,
		RunE: r.run,
	}
	r.options.register(cmd, "", report.RealClock)
	r.registerHTML(cmd)
	r.exports.register(cmd)
	r.memory.register(cmd)
	cmd.Flags().StringVar(&r.search, "search", "", "the omnibox's search provider: a `URL` with %s for the text")
	r.access.register(cmd)
	return cmd
}

func readText(name string, stdin io.Reader) ([]byte, error) {
	if name != "-" {
		f, err := os.Open(name)
		if err != nil {
			return nil, plainPathError(err)
		}
		defer f.Close()
		stdin = f
	}
	data, err := io.ReadAll(io.LimitReader(stdin, maxTextFile+1))
	if len(data) > maxTextFile {
		return nil, fmt.Errorf("%s is larger than %d MB", name, maxTextFile>>20)
	}
	return data, plainPathError(err)
}

func (r *runner) run(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return errors.New("run needs one journey: a file, or - for standard input")
	}
	if err := r.checkHosting(); err != nil {
		return err
	}
	located := &locator{hosting: &r.hosting}
	steps, name, err := r.readJourney(cmd, args[0], located)
	if err != nil {
		return err
	}
	config, rep, err := r.config(cmd)
	if err != nil {
		return err
	}
	config.SearchURL = r.search
	if err := errors.Join(r.access.apply(cmd, &config, rep), r.memory.apply(&config)); err != nil {
		return err
	}
	outcome, err := r.play(cmd.Context(), config, steps, located.served, rep)
	if _, stopped := errors.AsType[*journey.Error](err); err != nil && !stopped || errors.Is(err, browser.ErrNoSandbox) {
		return tellJourney(cmd, name, outcome, err)
	}

	rep.Add(outcome)
	rep.Warnings = r.lastWarnings()
	rep = secret.Hide(r.hidden, rep)
	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !r.json {
		terminal.Journey(rep)
	}
	if err := errors.Join(finishReport(cmd, rep, r.json, terminal), r.write(cmd, rep)); err != nil {
		return err
	}
	return tellJourney(cmd, name, outcome, err)
}

// readJourney also returns what messages call it.
func (c *credentials) readJourney(cmd *cobra.Command, file string, located *locator) (steps []journey.Step, name string, err error) {
	data, err := readText(file, cmd.InOrStdin())
	if err != nil {
		return nil, "", err
	}
	name = file
	if file == "-" {
		name = "the journey"
	}
	parser := journey.Parser{Locate: located.locate, Getenv: os.Getenv, Secrets: c.secrets}
	if steps, err = parser.Parse(data); err != nil {
		return nil, "", fmt.Errorf("%s: %w", name, err)
	}
	return steps, name, nil
}

// tellJourney takes what a journey's play has returned. It prints what went wrong, if anything, and returns the exit code for it.
func tellJourney(cmd *cobra.Command, name string, outcome journey.Outcome, err error) error {
	_, stopped := errors.AsType[*journey.Error](err)
	if errors.Is(err, browser.ErrNoSandbox) {
		return noSandbox(err)
	} else if err != nil && !stopped {
		return err
	}
	var code exitCode
	for _, warning := range outcome.Warnings {
		complain(cmd, warning.Error())
	}
	for _, failure := range outcome.Failures {
		complain(cmd, fmt.Sprintf("%s: %v%s", name, failure, wayOut(failure)))
		code = exitPageFailed
	}
	switch {
	case errors.Is(err, errInterrupted):
		complain(cmd, errInterrupted.Error())
		return exitInterrupted
	case err != nil:
		complain(cmd, fmt.Sprintf("%s: %v", name, err))
		return max(code, exitUsage)
	}
	return code.orNil()
}

func (r *runner) play(ctx context.Context, config browser.Config, steps []journey.Step, served target, rep *report.Report) (outcome journey.Outcome, err error) {
	if r.virtual() {
		r.recordLive(&r.access)
	}
	where, err := r.venue(r.timing, &config.Network, served, r.live)
	if err != nil {
		return journey.Outcome{}, err
	}
	defer where.close()
	for _, s := range steps {
		if s.Verb == journey.Open && !r.virtual() {
			where.sites.CompressAhead(s.URL.NetURL())
		}
	}
	r.attach(&config, &r.credentials, slices.ContainsFunc(steps, func(s journey.Step) bool { return s.Verb == journey.Inspect }))
	var clock report.Clock // of the last play
	err = where.play(ctx, config, func(ctx context.Context, config browser.Config) (err error) {
		clock = clockOf(config)
		if !where.recording(config) {
			outcome, err = r.playIn(ctx, config, steps)
			return err
		}
		outcome, err = r.playIn(ctx, config, withWaitsOfAtMost(steps, max(r.linger, recordedWait)))
		if err == nil && slices.ContainsFunc(outcome.Failures, func(e *journey.Error) bool { return !hasLoaded(e) }) {
			return replay.ErrNothingToReplay
		}
		return err
	})
	rep.MeasuredOn(clock)
	if errors.Is(err, replay.ErrNothingToReplay) {
		return outcome, nil
	}
	for i := range outcome.Pages {
		where.world.NoteGaps(&outcome.Pages[i])
		r.noteMisplaced(&outcome.Pages[i], served, where.sites)
	}
	return outcome, err
}

// recordedWait is the most that a wait takes while a journey is recorded, unless --linger is longer.
const recordedWait = 2 * time.Second

func withWaitsOfAtMost(steps []journey.Step, most time.Duration) []journey.Step {
	steps = slices.Clone(steps)
	for i := range steps {
		steps[i].Duration = min(steps[i].Duration, most)
	}
	return steps
}

func (r *runner) playIn(ctx context.Context, config browser.Config, steps []journey.Step) (journey.Outcome, error) {
	config.Policy.Loader.AwaitServiceWorkers = true
	player := journey.Player{Start: r.starter(config, steps), Tape: r.tape, Redactor: r.redactor, Closing: r.look, Timeout: r.timeout, Linger: r.linger}
	return player.Play(ctx, steps)
}

// starter returns how to start a journey's browsers. What the user has supplied goes to the origin of its first URL.
func (c *credentials) starter(config browser.Config, steps []journey.Step) func() (*browser.Browser, error) {
	return func() (*browser.Browser, error) {
		config := config // so that each has its own cookies
		if first := slices.IndexFunc(steps, func(s journey.Step) bool { return s.URL != nil }); first >= 0 {
			if err := c.admit(&config.Network, steps[first].URL.NetURL()); err != nil {
				return nil, err
			}
		}
		return browser.New(config)
	}
}
