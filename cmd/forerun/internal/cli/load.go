package cli

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/thirdparty"
	"github.com/forerun-project/forerun/net/stack"
)

type loader struct {
	options
	access
	memory
	exports
	list
	gate
	runs, jobs int

	batch      *batch
	readTarget func(text string) (target, error)
}

func loadCommand() *cobra.Command {
	l := new(loader)
	cmd := &cobra.Command{
		Use:   "load TARGET...",
		Short: "Load pages, and show their timing, waterfall and hint verdicts",
		Long: `Load each target in a new browser, and show its timing, its waterfall and a
verdict for each of its hints. Several targets end in one table, the worst first, and --json prints a line for each.

A target is a URL, an HTML file or a folder. A file or folder is served as
https://site.test/, over real DNS, TCP and TLS on loopback.`,
		Example: `  forerun load example.com
  forerun load --network slow-4g --html report.html dist/
  forerun load --budget budget.txt --sitemap dist/sitemap.xml dist`,
		RunE: l.run,
	}
	l.options.register(cmd, "", report.RealClock)
	f := cmd.Flags()
	f.IntVar(&l.runs, "runs", 1, "load each target `N` times, and give the median and the spread")
	l.gate.register(cmd)
	f.IntVar(&l.jobs, "jobs", 1, "load `N` targets at a time")
	l.list.register(cmd)
	l.documents.register(cmd)
	l.exports.register(cmd)
	l.memory.register(cmd)
	l.access.register(cmd)
	l.registerJourney(cmd)
	return cmd
}

func (l *loader) prepare(cmd *cobra.Command, args []string) (config browser.Config, targets []string, err error) {
	if l.runs < 1 || l.jobs < 1 {
		return config, nil, errors.New("--runs and --jobs must be at least 1")
	} else if l.jobs > 1 && l.profile != "" {
		return config, nil, errors.New("a profile serves one browser at a time, so --jobs must be 1")
	}
	config, conditions, err := l.config(cmd)
	if err != nil {
		return config, nil, err
	}
	if err := errors.Join(l.checkOutput(l.json), l.access.apply(cmd, &config, conditions), l.memory.apply(&config), l.readBudget(cmd, l.warnings)); err != nil {
		return config, nil, err
	}
	if targets, err = l.gather(cmd, &l.access, args, config.Network, l.timeout); err != nil {
		return config, nil, err
	}
	if l.readTarget, err = l.signInFor(cmd, &l.options, &config, targets); err != nil {
		return config, nil, err
	}
	if l.virtual() {
		l.recordLive(&l.access)
	}
	l.attach(&config, &l.credentials, false)
	conditions.Shard = l.shard
	l.batch = &batch{
		cmd: cmd, json: l.json, many: l.namesMany(args), access: &l.access, gate: &l.gate, exports: &l.exports,
		show: (*report.Terminal).Load, all: conditions, terminal: report.NewTerminal(cmd.OutOrStdout()), progress: newProgress("loads"),
	}
	return config, targets, nil
}

func (l *loader) run(cmd *cobra.Command, args []string) error {
	config, targets, err := l.prepare(cmd, args)
	if err != nil {
		return err
	}
	var done atomic.Int64
	count := func(loads int) {
		if planned := len(targets) * l.runs; planned > 1 {
			l.batch.count(int(done.Add(int64(loads))), planned)
		}
	}
	count(0)
	queue := make(chan string)
	var workers sync.WaitGroup
	for range min(l.jobs, len(targets)) {
		workers.Go(func() {
			for text := range queue {
				counted := 0
				l.report(cmd, config, text, func() {
					counted++
					count(1)
				})
				count(l.runs - counted)
			}
		})
	}
	for _, text := range targets {
		if cmd.Context().Err() == nil {
			queue <- text
		}
	}
	close(queue)
	workers.Wait()
	return l.batch.finish()
}

// report loads one target, and hands the outcome to the batch. It calls loaded after each run.
func (l *loader) report(cmd *cobra.Command, config browser.Config, text string, loaded func()) {
	t, err := l.readTarget(text)
	if err != nil {
		l.batch.reject(text, err, err)
		return
	}
	v, spread, err := l.repeat(cmd.Context(), config, t, loaded)
	if err != nil {
		l.batch.reject(text, err, err)
		return
	}
	last := &v.pages[len(v.pages)-1]
	if signedOut := l.checkSignedIn(t, *last); signedOut != nil && v.failure == nil {
		v.failure, last.Error = signedOut, signedOut.Error()
	}
	r := l.batch.newReport(text, t.folder != "" && l.root == "")
	r.Pages, r.Spread = v.pages, spread
	r.MeasuredOn(v.clock)
	for _, use := range thirdparty.Of(*last) {
		r.ThirdParties = append(r.ThirdParties, audit.ThirdParty{Use: use})
	}
	l.batch.add(r, v.misplaced, func() error { return v.tell(cmd) })
}

// repeat returns the first visit that fails, or else the median one.
func (l *loader) repeat(ctx context.Context, config browser.Config, t target, loaded func()) (visit, *report.Spread, error) {
	where, err := l.venue(l.timing, &config.Network, t, l.live)
	if err != nil {
		return visit{}, nil, err
	}
	defer where.close()
	if l.runs > 1 {
		config.Renderers = new(browser.RendererPool)
		defer config.Renderers.Close()
	}
	var visits []visit
	var pages []result.Page
	for range l.runs {
		v, err := l.loadAt(ctx, where, config, &t)
		loaded()
		if err != nil || v.failure != nil || l.runs == 1 {
			return v, nil, err
		}
		if l.virtual() && config.Network.Link.Loss > 0 {
			config.Network.Link.Seed++
		}
		visits, pages = append(visits, v), append(pages, v.pages[len(v.pages)-1])
	}
	typical := audit.Typical(pages)
	median := slices.IndexFunc(pages, func(p result.Page) bool { return p.Navigation.LoadEventStart == typical.Navigation.LoadEventStart })
	return visits[median], report.SpreadOf(pages, visits[median].clock), nil
}

// loadAt is load at a venue. If the recording has had to fall back to http, so does the target from then on.
func (l *loader) loadAt(ctx context.Context, where venue, config browser.Config, t *target) (v visit, err error) {
	err = where.play(ctx, config, func(ctx context.Context, config browser.Config) (err error) {
		v, err = l.load(ctx, config, *t)
		switch {
		case err != nil || !where.recording(config):
			return err
		case !hasLoaded(v.failure):
			return replay.ErrNothingToReplay
		case strings.HasPrefix(v.pages[0].Navigation.Name, "http:"):
			t.url = t.url.WithScheme("http")
		}
		return nil
	})
	if errors.Is(err, replay.ErrNothingToReplay) {
		return v, nil
	}
	for i := range v.pages {
		where.world.NoteGaps(&v.pages[i])
		v.misplaced = l.noteMisplaced(&v.pages[i], *t, where.sites)
	}
	return v, err
}

// load visits a target in a browser of its own. Its error is about the input, and not about the page.
func (l *loader) load(ctx context.Context, config browser.Config, t target) (visit, error) {
	if err := l.admit(&config.Network, t.url.NetURL()); err != nil {
		return visit{}, err
	}
	v, err := l.visit(ctx, config, t.url.String(), l.look)
	if err == nil && replay.Live(config) && l.mayTryHTTP(t, v.failure) && v.pages[0].Navigation.RedirectCount == 0 {
		return l.visit(ctx, config, t.url.WithScheme("http").String(), l.look)
	}
	return v, err
}

// mayTryHTTP reports whether https was only our guess, and has failed. What the user supplied for it must not go out in the clear.
func (a *access) mayTryHTTP(t target, failure error) bool {
	return t.guessed && !a.hasSecrets() && (errors.Is(failure, stack.ErrRefused) || errors.Is(failure, stack.ErrTLS))
}
