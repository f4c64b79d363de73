package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

const maxTextFile = 16 << 20

type runner struct {
	options
	access
	memory
	exports
	search string

	served target // the first that is opened from a folder
}

func runCommand() *cobra.Command {
	r := new(runner)
	cmd := &cobra.Command{
		Use:   "run JOURNEY|-",
		Short: "Take several steps in one browser, which gets faster as it goes",
		Long: `Play a journey from a file, or from standard input. It has one step a line,
and a line that begins with # is a comment. Steps that navigate wait for the load event.
open also takes a folder or an HTML file, and with --root a path such as /about.

  open URL              hover SELECTOR    type TEXT    tab
  reload                press SELECTOR    enter        restart
  wait 500ms            click SELECTOR    clear cache sockets dns
  scroll 800px          scroll bottom     scroll SELECTOR
  extension-fetch URL   inspect VIEW (see: forerun inspect --help)`,
		Example: `  forerun run --site hosts/ --network 3g journey.txt
  printf 'open example.com\nreload\n' | forerun run -`,
		RunE: r.run,
	}
	r.options.register(cmd, "", report.RealClock)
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
	name := args[0]
	data, err := readText(name, cmd.InOrStdin())
	if err != nil {
		return err
	}
	if name == "-" {
		name = "the journey"
	}
	if err := r.checkHosting(); err != nil {
		return err
	}
	parser := journey.Parser{Locate: r.locate}
	steps, err := parser.Parse(data)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	config, rep, err := r.config(cmd)
	if err != nil {
		return err
	}
	outcome, err := r.play(cmd.Context(), config, steps, rep)
	stopped, _ := errors.AsType[*journey.Error](err)
	if errors.Is(err, browser.ErrNoSandbox) {
		return noSandbox(err)
	} else if err != nil && stopped == nil {
		return err
	}

	rep.Add(outcome)
	terminal := report.NewTerminal(cmd.OutOrStdout())
	if !r.json {
		terminal.Journey(rep)
	}
	if err := errors.Join(r.finish(cmd, rep, terminal), r.write(rep)); err != nil {
		return err
	}
	var code error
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
		if code == nil {
			return exitUsage
		}
	}
	return code
}

// locate is a [journey.Parser]'s. It leaves alone what reads as an address, even if there is a folder of that name.
func (r *runner) locate(text string) (*weburl.URL, error) {
	_, _, notAddress := weburl.ParseTyped(text)
	isLocal := exists(text) && (notAddress != nil || pageFile.MatchString(text) && !strings.Contains(text, "/"))
	isFromRoot := r.root != "" && (notAddress != nil || r.served.url == nil)
	if !isLocal && !isFromRoot {
		return nil, nil
	}
	t, err := r.target(text)
	switch {
	case err != nil:
		return nil, err
	case r.served.url == nil:
		r.served = t
	case !sameFile(t.folder, r.served.folder):
		return nil, fmt.Errorf("a journey is served from one folder, and has opened %s already: pass --root with a folder that holds both", r.served.folder)
	}
	return t.url, nil
}

func (r *runner) play(ctx context.Context, config browser.Config, steps []journey.Step, rep *report.Report) (outcome journey.Outcome, err error) {
	config.SearchURL = r.search
	if err := errors.Join(r.access.apply(ctx, &config), r.memory.apply(&config)); err != nil {
		return journey.Outcome{}, err
	}
	if r.virtual() {
		r.recordLive(&r.access)
	}
	where, err := r.venue(r.timing, &config.Network, r.served, r.live)
	if err != nil {
		return journey.Outcome{}, err
	}
	defer where.close()
	for _, s := range steps {
		if s.Verb == journey.Open && !r.virtual() {
			where.sites.CompressAhead(s.URL.NetURL())
		}
	}
	r.attach(&config, r.headers, slices.ContainsFunc(steps, func(s journey.Step) bool { return s.Verb == journey.Inspect }))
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
		r.noteMisplaced(&outcome.Pages[i], r.served, where.sites)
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
	start := func() (*browser.Browser, error) {
		config := config // so that each has its own cookies
		config.Policy.Loader.AwaitServiceWorkers = true
		if first := slices.IndexFunc(steps, func(s journey.Step) bool { return s.URL != nil }); first >= 0 {
			if err := r.admit(&config.Network, steps[first].URL.NetURL()); err != nil {
				return nil, err
			}
		}
		return browser.New(config)
	}
	return journey.Player{Start: start, Tape: r.tape, Redactor: r.redactor, Closing: r.look, Timeout: r.timeout, Linger: r.linger}.Play(ctx, steps)
}
