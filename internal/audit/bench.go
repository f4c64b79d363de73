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
)

const (
	// A load spends most of its time waiting for the link, so runs overlap. They do not disturb each other
	// as long as they keep the processors busy for no more than this share of the time.
	maxBusy = 0.4

	// maxAtOnce bounds the browsers, and so the memory.
	maxAtOnce = 24
)

// A Bench repeats loads of one page, each in a cold browser.
type Bench struct {
	URL     string
	Runs    int
	Timeout time.Duration

	// Progress, if set, is told how many runs have ended, of how many that are known so far.
	Progress func(done, planned int)

	stagger time.Duration // between two starts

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
	page, err := b.load(ctx, t, 0)
	b.stagger = time.Duration(float64(cpuTime()-before) / maxBusy / float64(runtime.GOMAXPROCS(0)))
	return page, err
}

// run takes the trials in turns, so that the nth runs of all are made under the same conditions, and lose the same packets.
func (b *Bench) run(ctx context.Context, trials ...*Trial) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	b.count(0, b.Runs*len(trials))
	var running sync.WaitGroup
	slots := make(chan struct{}, maxAtOnce)
	for _, t := range trials {
		t.Pages = make([]result.Page, b.Runs)
	}
	for n := 0; n < b.Runs*len(trials) && ctx.Err() == nil; n++ {
		round := n / len(trials)
		t := trials[(n+round)%len(trials)] // no trial always follows the same other
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			var err error
			if t.Pages[round], err = b.load(ctx, t, round); err != nil {
				cancel(err)
			}
			b.count(1, 0)
		})
		select {
		case <-time.After(b.stagger):
		case <-ctx.Done():
		}
	}
	running.Wait()
	return context.Cause(ctx)
}

func (b *Bench) count(done, planned int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.done, b.planned = b.done+done, b.planned+planned; b.Progress != nil {
		b.Progress(b.done, b.planned)
	}
}

func (b *Bench) load(ctx context.Context, t *Trial, round int) (result.Page, error) {
	config := t.Config
	if config.Network.Link.Loss > 0 {
		config.Network.Link.Seed += uint64(round)
	}
	instance, err := browser.New(config)
	if err != nil {
		return result.Page{}, err
	}
	defer instance.Close()
	tab := instance.NewTab()
	page, err := b.visit(ctx, tab, b.URL)
	if err == nil && t.Learned {
		instance.ClearCache()
		instance.ClearSockets()
		instance.ClearDNS()
	}
	if err == nil && (t.Learned || t.Next != "") {
		page, err = b.visit(ctx, tab, cmp.Or(t.Next, b.URL))
	}
	return page, err
}

// visit loads url in a tab, and gives the page the rest of the time to fall idle.
func (b *Bench) visit(ctx context.Context, tab *browser.Tab, url string) (result.Page, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, b.Timeout, fmt.Errorf("timed out after %v", b.Timeout))
	defer cancel()
	page, err := tab.Navigate(ctx, url)
	if err != nil {
		return result.Page{}, &LoadError{url, err}
	}
	const afterLoad = 10 * time.Second // a page that polls is never idle
	idle, cancel := context.WithTimeout(ctx, afterLoad)
	defer cancel()
	last, _ := tab.WaitIdle(idle)
	return cmp.Or(last, page).Report(), nil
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

// Samples returns the metric of each run, or nil if some run lacks it.
func (t *Trial) Samples(metric Metric) (samples []result.Millis) {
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
