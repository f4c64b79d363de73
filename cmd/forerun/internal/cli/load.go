package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/stack"
)

type loader struct {
	options
	access
	memory
	exports
	list
	runs, jobs int
	budgetFile string

	cmd    *cobra.Command
	many   bool // each target gets a report of its own, and none stops the others
	budget *budget.Budget

	printing  sync.Mutex
	all       *report.Report
	terminal  *report.Terminal
	printed   int
	outcome   exitCode
	unwritten error
}

func loadCommand() *cobra.Command {
	l := new(loader)
	cmd := &cobra.Command{
		Use:   "load TARGET...",
		Short: "Load pages, and show their timing, waterfall and hint verdicts",
		Long: `Load each target in a new browser, and show its timing, its waterfall and a
verdict for each of its hints. With several targets, --json prints a line for each.

A target is a URL, an HTML file or a folder. A file or folder is served as
https://site.test/, over real DNS, TCP and TLS on loopback.`,
		Example: `  forerun load example.com
  forerun load --network slow-4g --html report.html dist/
  forerun load --json --budget budget.txt --sitemap https://example.com/sitemap.xml --jobs 4`,
		RunE: l.run,
	}
	l.options.register(cmd, "", report.RealClock)
	f := cmd.Flags()
	f.IntVar(&l.runs, "runs", 1, "load each target `N` times, and give the median and the spread")
	f.StringVar(&l.budgetFile, "budget", "", "exit with 1 if a page is over the limits in this `FILE`")
	f.IntVar(&l.jobs, "jobs", 1, "load `N` targets at a time")
	l.list.register(cmd)
	l.exports.register(cmd)
	l.memory.register(cmd)
	l.access.register(cmd)
	return cmd
}

func (l *loader) prepare(args []string) (config browser.Config, targets []string, err error) {
	if l.runs < 1 || l.jobs < 1 {
		return config, nil, errors.New("--runs and --jobs must be at least 1")
	} else if l.jobs > 1 && l.profile != "" {
		return config, nil, errors.New("a profile serves one browser at a time, so --jobs must be 1")
	}
	if config, l.all, err = l.config(l.cmd); err != nil {
		return config, nil, err
	}
	if err := errors.Join(l.access.apply(l.cmd.Context(), &config), l.memory.apply(&config)); err != nil {
		return config, nil, err
	}
	if l.budgetFile != "" {
		data, err := readText(l.budgetFile, l.cmd.InOrStdin())
		if err != nil {
			return config, nil, fmt.Errorf("--budget: %w", err)
		}
		if l.budget, err = budget.Parse(data); err != nil {
			return config, nil, fmt.Errorf("%s: %w", l.budgetFile, err)
		}
	}
	l.many = len(args) > 1 || l.list != (list{})
	if len(args) == 0 && !l.many {
		args = l.defaultTargets()
	}
	targets, err = l.gather(args, config.Network)
	if l.virtual() {
		l.recordLive(&l.access)
	}
	l.attach(&config, l.headers, false)
	return config, targets, err
}

// gather returns the targets. It reaches a sitemap as it would a page.
func (l *loader) gather(args []string, network stack.Config) ([]string, error) {
	if u, err := weburl.Parse(l.sitemap); err == nil && u.IsHTTP() {
		where, err := l.venue(timing{}, &network, target{}, nil)
		if err != nil {
			return nil, err
		}
		defer where.close()
		if err := l.admit(&network, u.NetURL()); err != nil {
			return nil, err
		}
	}
	if len(args) == 1 && l.root == "" && l.urls == "" && holds(args[0], l.sitemap) {
		l.root, args = args[0], nil
	}
	ctx, cancel := wait.WithTimeout(l.cmd.Context(), l.timeout)
	defer cancel()
	open := func(location string) (io.ReadCloser, error) {
		return openLocation(ctx, cmp.Or(l.fileFor(location), location), network)
	}
	return l.targets(l.cmd.InOrStdin(), args, open)
}

func (l *loader) run(cmd *cobra.Command, args []string) error {
	l.cmd, l.terminal = cmd, report.NewTerminal(cmd.OutOrStdout())
	config, targets, err := l.prepare(args)
	if err != nil {
		return err
	}
	queue := make(chan string)
	var workers sync.WaitGroup
	for range min(l.jobs, len(targets)) {
		workers.Go(func() {
			for text := range queue {
				v, spread, err := l.repeat(cmd.Context(), config, text)
				l.print(text, v, spread, err)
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

	if err := errors.Join(l.unwritten, l.write(l.all)); err != nil {
		return err
	}
	if l.budget != nil && l.shard == "" && l.outcome <= exitCheckFailed {
		if err := l.budget.Idle(); err != nil {
			return fmt.Errorf("%s: %w", l.budgetFile, err)
		}
	}
	if l.outcome != 0 {
		return l.outcome
	}
	return nil
}

// repeat returns the first visit that fails, or else the median one.
func (l *loader) repeat(ctx context.Context, config browser.Config, text string) (visit, *report.Spread, error) {
	t, err := l.target(text)
	if err != nil {
		return visit{}, nil, err
	}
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
	return visits[median], report.SpreadOf(pages, l.all.Clock), nil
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

// print reports on one target as soon as it is done.
func (l *loader) print(target string, v visit, spread *report.Spread, err error) {
	l.printing.Lock()
	defer l.printing.Unlock()
	r := l.all.Blank()
	if err != nil {
		complain(l.cmd, err.Error())
		l.outcome = max(l.outcome, exitUsage)
		if l.many && l.json {
			r.Pages = []result.Page{{URL: target[strings.LastIndexByte(target, '@')+1:], Error: err.Error(), Resources: []result.Resource{}, Hints: []result.Hint{}}}
			l.unwritten = cmp.Or(l.unwritten, r.WriteLine(l.cmd.OutOrStdout()))
		}
		return
	}
	r.Pages, r.Spread = v.pages, spread
	r.MeasuredOn(v.clock)
	if l.html != "" {
		l.all.Pages = append(l.all.Pages, v.pages...)
	}
	l.checkBudget(r, v.misplaced)
	switch {
	case l.json && l.many:
		l.unwritten = cmp.Or(l.unwritten, r.WriteLine(l.cmd.OutOrStdout()))
	case l.json:
		l.unwritten = l.finish(l.cmd, r, l.terminal)
	default:
		l.show(r)
		l.unwritten = l.finish(l.cmd, r, l.terminal)
	}
	if code, ok := errors.AsType[exitCode](v.tell(l.cmd)); ok {
		l.outcome = max(l.outcome, code)
	}
}

// checkBudget holds the page where the tab has ended to the budget. Over several runs each time is their median.
// misplaced, unless it is empty, says why the page has not found its own files. Its figures then prove nothing.
func (l *loader) checkBudget(r *report.Report, misplaced string) {
	if l.budget == nil {
		return
	}
	page := r.Pages[len(r.Pages)-1]
	if s := r.Spread; s != nil {
		n := &page.Navigation
		n.ResponseStart = s.FirstByte.Median
		n.RenderReady = s.RenderReady.Median
		n.DOMContentLoadedEventStart = s.DOMContentLoaded.Median
		n.LoadEventStart = s.Load.Median
		page.Paint.FirstContentfulPaint, page.Paint.LargestContentfulPaint = s.FCP.Median, s.LCP.Median
	}
	r.Budget = l.budget.Check(page)
	if misplaced != "" && len(r.Budget) > 0 {
		complain(l.cmd, fmt.Sprintf("%.200s cannot pass its budget: %s", page.URL, misplaced))
		l.outcome = max(l.outcome, exitCheckFailed)
	}
	for i, c := range r.Budget {
		r.Budget[i].Passed = c.Passed && misplaced == ""
		if c.Never {
			complain(l.cmd, fmt.Sprintf("%.200s is over its budget: %s:%d has %q, and it has no such paint", c.URL, l.budgetFile, c.Line, c.Rule))
			l.outcome = max(l.outcome, exitCheckFailed)
		}
		if !c.Passed && c.Actual > c.Limit {
			complain(l.cmd, fmt.Sprintf("%.200s is over its budget: %s:%d has %q, and it takes %s", c.URL, l.budgetFile, c.Line, c.Rule, strconv.FormatFloat(c.Actual, 'f', -1, 64)))
			l.outcome = max(l.outcome, exitCheckFailed)
		}
	}
}

func (l *loader) show(r *report.Report) {
	for _, page := range r.Pages {
		l.printed++
		if l.printed > 1 {
			l.terminal.Gap()
		}
		l.terminal.Page(r, page)
	}
	if r.Spread != nil {
		l.terminal.Spread(r.Spread)
	}
	if r.Budget != nil {
		l.terminal.Budget(r)
	}
}
