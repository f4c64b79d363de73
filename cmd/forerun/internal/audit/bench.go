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
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/net/stack"
)

const (
	// A load spends most of its time waiting for the link, so runs overlap. They do not disturb each other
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
}

// warmUp makes a run that does not count, and learns from its cost how closely the others may follow each other.
func (b *Bench) warmUp(ctx context.Context, t *Trial) (result.Page, error) {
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
// A busy machine only ever makes a run slower, so one that lags behind the others of its trial gets another chance or two.
func (b *Bench) run(ctx context.Context, trials ...*Trial) error {
	var slots []slot
	for _, t := range trials {
		t.Pages = make([]result.Page, b.Runs)
	}
	for n := range b.Runs * len(trials) {
		round := n / len(trials)
		slots = append(slots, slot{trials[(n+round)%len(trials)], round}) // no trial always follows the same other
	}
	for range 1 + maxRepeats {
		if err := b.fill(ctx, slots); err != nil {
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
	return s.trial.Config.Network.Link.Loss == 0 && cost(s.trial.Pages[s.round])-fastest > max(20, fastest/50)
}

// fill makes a run for each slot, and keeps it unless the slot has a faster one.
func (b *Bench) fill(ctx context.Context, slots []slot) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var running sync.WaitGroup
	browsers := make(chan struct{}, maxAtOnce)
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
			page, err := b.load(ctx, s.trial, s.round, shortTail+b.tail)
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
	if config.Network.Link.Loss > 0 {
		config.Network.Link.Seed += uint64(round)
	}
	if b.Admit != nil {
		if err := b.Admit(&config.Network); err != nil {
			return result.Page{}, err
		}
	}
	instance, err := browser.New(config)
	if err != nil {
		return result.Page{}, err
	}
	defer instance.Close()
	tab := instance.NewTab()
	if !t.Learned && t.Next == "" {
		return b.visit(ctx, tab, b.URL, tail)
	}
	if _, err := b.visit(ctx, tab, b.URL, longTail); err != nil {
		return result.Page{}, err
	}
	if t.Learned {
		instance.ClearCache()
		instance.ClearSockets()
		instance.ClearDNS()
	}
	return b.visit(ctx, tab, cmp.Or(t.Next, b.URL), tail)
}

// How long a page gets to fall idle after its load event: for its verdicts, or only to be timed. One that polls never does.
const longTail, shortTail = 10 * time.Second, 300 * time.Millisecond

func (b *Bench) visit(ctx context.Context, tab *browser.Tab, url string, tail time.Duration) (result.Page, error) {
	ctx, cancel := wait.WithTimeout(ctx, b.Timeout)
	defer cancel()
	page, err := tab.Navigate(ctx, url)
	if err != nil {
		return result.Page{}, &LoadError{url, err}
	}
	idle, cancel := context.WithTimeout(ctx, tail)
	defer cancel()
	if last, _ := tab.WaitIdle(idle); last != nil && last.Report().Navigation.LoadEventEnd > 0 {
		page = last
	}
	return page.Report(), nil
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

// Typical returns the page whose load time is the median.
func Typical(pages []result.Page) result.Page {
	return slices.SortedStableFunc(slices.Values(pages), func(a, b result.Page) int {
		return cmp.Compare(a.Navigation.LoadEventStart, b.Navigation.LoadEventStart)
	})[(len(pages)-1)/2]
}
