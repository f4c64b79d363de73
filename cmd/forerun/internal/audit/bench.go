package audit

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/net/stack"
)

const (
	// On the real clock a load spends most of its time waiting for the link, so runs overlap. They do not disturb each other
	// as long as they keep the processors busy for no more than this share of the time.
	maxBusy = 0.4

	// maxAtOnce bounds the browsers, and so the memory.
	maxAtOnce = 24

	maxRepeats = 2
)

// A Bench repeats loads of one page, each in a cold browser.
type Bench struct {
	URL     string
	Runs    int
	Timeout time.Duration

	// World, if set, puts all runs on the virtual clock. A page is then watched for Linger after it has loaded.
	World  *replay.World
	Linger time.Duration

	// Admit, if set, gives each browser's network the user's cookies and headers.
	Admit func(*stack.Config) error

	// Progress, if set, is told how many runs have ended, of how many that are known so far.
	Progress func(done, planned int)

	stagger time.Duration // between two starts
	tail    time.Duration // more than shortTail, for what a page needs after its load event

	mu            sync.Mutex
	done, planned int
}

// A Trial is one way to load the page.
type Trial struct {
	Config browser.Config

	// Learned makes it the visit after one of which only the predictor remembers anything.
	Learned bool

	// Next, if set, is where the tab goes once the page is idle. It is then that page which is measured.
	Next string

	// Pages are the outcome, one for each run.
	Pages []result.Page

	// watch, if set, says whether a page that has fallen idle is to be watched further.
	watch func(result.Page) bool
}

// warmUp makes a first run. On the real clock that does not count, and its cost says how closely the others may follow each other.
func (b *Bench) warmUp(ctx context.Context, t *Trial) (result.Page, error) {
	if b.World != nil {
		page, err := b.load(ctx, t, 0, longTail)
		t.Pages = []result.Page{page}
		return page, err
	}
	before := cpuTime()
	page, err := b.load(ctx, t, 0, longTail)
	b.stagger = time.Duration(float64(cpuTime()-before) / maxBusy / float64(runtime.GOMAXPROCS(0)))
	return page, err
}

// A slot is one run of one trial.
type slot struct {
	trial *Trial
	round int
}

// run takes the trials in turns, so that the nth runs of all are made under the same conditions, and lose the same packets.
// On the real clock a busy machine only ever makes a run slower, so one that lags behind the others of its trial gets another chance or two.
func (b *Bench) run(ctx context.Context, trials ...*Trial) error {
	var slots []slot
	for _, t := range trials {
		t.Pages = append(t.Pages, make([]result.Page, b.Runs-len(t.Pages))...)
	}
	for n := range b.Runs * len(trials) {
		round := n / len(trials)
		slots = append(slots, slot{trials[(n+round)%len(trials)], round}) // no trial always follows the same other
	}
	if b.World != nil {
		slots = slices.DeleteFunc(slots, func(s slot) bool { return s.trial.Pages[s.round].URL != "" })
		return b.fill(ctx, slots, min(runtime.GOMAXPROCS(0), maxAtOnce), longTail)
	}
	for range 1 + maxRepeats {
		if err := b.fill(ctx, slots, maxAtOnce, shortTail+b.tail); err != nil {
			return err
		}
		slots = slices.DeleteFunc(slots, func(s slot) bool { return !s.lags() })
	}
	return nil
}

func cost(p result.Page) result.Millis {
	render, _ := RenderReady(p)
	load, _ := Load(p)
	return (render + load) / 2
}

func (s slot) lags() bool {
	fastest := cost(slices.MinFunc(s.trial.Pages, func(a, b result.Page) int { return cmp.Compare(cost(a), cost(b)) }))
	return !s.trial.lossy() && cost(s.trial.Pages[s.round])-fastest > max(20, fastest/50)
}

// fill makes a run for each slot, and keeps it unless the slot has a faster one.
func (b *Bench) fill(ctx context.Context, slots []slot, atOnce int, tail time.Duration) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var running sync.WaitGroup
	browsers := make(chan struct{}, atOnce)
	for i, s := range slots {
		if i == 0 {
			b.count(0, len(slots))
		} else {
			select {
			case <-time.After(b.stagger):
			case <-ctx.Done():
			}
		}
		if ctx.Err() != nil {
			break
		}
		browsers <- struct{}{}
		running.Go(func() {
			defer func() { <-browsers }()
			page, err := b.load(ctx, s.trial, s.round, tail)
			kept := &s.trial.Pages[s.round]
			if err != nil {
				cancel(err)
			} else if kept.URL == "" || cost(page) < cost(*kept) {
				*kept = page
			}
			b.count(1, 0)
		})
	}
	running.Wait()
	return context.Cause(ctx)
}

func (b *Bench) count(done, planned int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.done, b.planned = b.done+done, b.planned+planned
	if b.Progress != nil {
		b.Progress(b.done, b.planned)
	}
}

func (b *Bench) load(ctx context.Context, t *Trial, round int, tail time.Duration) (result.Page, error) {
	config := t.Config
	if t.lossy() {
		config.Network.Link.Seed += uint64(round)
	}
	var page result.Page
	err := b.play(ctx, config, func(ctx context.Context, config browser.Config) (err error) {
		page, err = b.loadIn(ctx, config, t, tail)
		return err
	})
	b.World.NoteGaps(&page)
	return page, err
}

func (b *Bench) play(ctx context.Context, config browser.Config, play replay.Play) error {
	if b.World == nil {
		return play(ctx, config)
	}
	return b.World.Play(ctx, config, play)
}

func (b *Bench) newBrowser(config browser.Config) (*browser.Browser, error) {
	if b.Admit != nil {
		if err := b.Admit(&config.Network); err != nil {
			return nil, err
		}
	}
	return browser.New(config)
}

func (b *Bench) loadIn(ctx context.Context, config browser.Config, t *Trial, tail time.Duration) (result.Page, error) {
	instance, err := b.newBrowser(config)
	if err != nil {
		return result.Page{}, err
	}
	defer instance.Close()
	tab := instance.NewTab()
	if !t.Learned && t.Next == "" {
		return b.visit(ctx, tab, b.URL, tail, t.watch)
	}
	if _, err := b.visit(ctx, tab, b.URL, longTail, always); err != nil {
		return result.Page{}, err
	}
	if t.Learned {
		instance.ClearCache()
		instance.ClearStorage()
		instance.ClearSockets()
		instance.ClearDNS()
	}
	return b.visit(ctx, tab, cmp.Or(t.Next, b.URL), tail, nil)
}

// How long a page gets to fall idle after its load event: for its verdicts, or only to be timed. One that polls never does.
const longTail, shortTail = 10 * time.Second, 300 * time.Millisecond

func always(result.Page) bool { return true }

// visit returns the report of the page where the tab has come to rest. watch is as in a trial.
func (b *Bench) visit(ctx context.Context, tab *browser.Tab, url string, tail time.Duration, watch func(result.Page) bool) (result.Page, error) {
	loading, cancel := wait.WithTimeout(ctx, b.Timeout)
	defer cancel()
	page, err := tab.Navigate(loading, url)
	if err != nil {
		return result.Page{}, &LoadError{url, err}
	}
	loaded := time.Now()
	idle, cancel := context.WithTimeout(loading, tail)
	defer cancel()
	if last, _ := tab.WaitPaints(idle); last != nil && last.Report().Navigation.LoadEventEnd > 0 {
		page = last
	}
	if b.Linger > 0 && watch != nil && watch(page.Report()) {
		wait.Sleep(ctx, b.Linger-time.Since(loaded))
		idle, cancel := context.WithTimeout(ctx, tail-time.Since(loaded.Add(b.Linger)))
		defer cancel()
		_, _ = tab.WaitIdle(idle) // for what its timers have asked for
	}
	return page.Report(), context.Cause(ctx)
}

// A LoadError is a page that did not load.
type LoadError struct {
	URL string
	Err error
}

func (e *LoadError) Error() string { return fmt.Sprintf("%.200s did not load: %v", e.URL, e.Err) }
func (e *LoadError) Unwrap() error { return e.Err }

// A Metric is a time that is read off a page. It reports false if the page does not have it.
type Metric func(result.Page) (result.Millis, bool)

// RenderReady and Load count from the user's click, which for a prerendered page is the swap.
func RenderReady(p result.Page) (result.Millis, bool) {
	return max(0, p.Navigation.RenderReady-p.Navigation.ActivationStart), true
}

// Load is the start of the load event.
func Load(p result.Page) (result.Millis, bool) {
	return max(0, p.Navigation.LoadEventStart-p.Navigation.ActivationStart), true
}

// FCP is the first contentful paint.
func FCP(p result.Page) (result.Millis, bool) {
	return p.Paint.FirstContentfulPaint, p.Paint.FirstContentfulPaint > 0
}

// LCP is the largest one.
func LCP(p result.Page) (result.Millis, bool) {
	return p.Paint.LargestContentfulPaint, p.Paint.LargestContentfulPaint > 0
}

// FirstByte is the mean time from a request's start to its first byte.
func FirstByte(p result.Page) (result.Millis, bool) {
	sum, n := p.Navigation.ResponseStart, result.Millis(1)
	for _, r := range p.Resources {
		if r.ResponseStart > 0 {
			sum, n = sum+r.ResponseStart-r.StartTime, n+1
		}
	}
	return sum / n, true
}

// samples returns the metric of each run, or nil if some run lacks it.
func (t *Trial) samples(metric Metric) (samples []result.Millis) {
	for _, p := range t.Pages {
		sample, ok := metric(p)
		if !ok {
			return nil
		}
		samples = append(samples, sample)
	}
	return samples
}

// lossy reports whether the trial's runs differ by the packets that they lose.
func (t *Trial) lossy() bool { return t.Config.Network.Link.Loss > 0 }

func (t *Trial) estimate(metric Metric) stats.Estimate {
	if t.lossy() {
		return stats.OfDraws(t.samples(metric))
	}
	return stats.Of(t.samples(metric))
}

// saves returns how much less the metric is in t than in another trial.
func (t *Trial) saves(metric Metric, against *Trial) (stats.Estimate, stats.Effect) {
	if t.lossy() || against.lossy() {
		return stats.SavingOfDraws(against.samples(metric), t.samples(metric))
	}
	return stats.Saving(against.samples(metric), t.samples(metric))
}

// Typical returns the page whose load time is the median.
func Typical(pages []result.Page) result.Page {
	return slices.SortedStableFunc(slices.Values(pages), func(a, b result.Page) int {
		return cmp.Compare(a.Navigation.LoadEventStart, b.Navigation.LoadEventStart)
	})[(len(pages)-1)/2]
}
