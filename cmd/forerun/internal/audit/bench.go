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
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/replay"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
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

	// World has the servers and the clock. Linger is how long a page may be watched after it has loaded.
	World  *replay.World
	Linger time.Duration

	// Admit, if set, gives each browser's network the user's cookies and headers.
	Admit func(*stack.Config) error

	// SignedIn says that those may hold a session, which a stray click could end or misuse.
	SignedIn bool

	// Secrets, if set, are the user's own. No hint is proposed for a URL that has one.
	Secrets *secret.Set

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

	url      string       // if set, it is loaded in place of the bench's
	link     string       // if set, the selector of the link by which the user goes to Next
	revision lab.Revision // of the sites
	mayFail  bool         // a page that does not load is an outcome, and no error

	// Pages are the outcome, one for each run.
	Pages []result.Page

	// watch, if set, says whether a page that has fallen idle is to be watched further.
	watch func(result.Page) bool
}

// Speak has all servers offer a protocol, and the browser use none that is newer.
func (t *Trial) Speak(p lab.Protocol) {
	t.revision.Protocol = p
	t.Config.Policy.HTTP.NoHTTP2 = p == lab.HTTP1
	t.Config.Policy.HTTP.NoHTTP3 = p != lab.HTTP3
}

// Unspoken returns how many of the page's responses from the network came by another protocol than that of Speak, and of how many.
func (t *Trial) Unspoken() (others, all int) {
	if t.revision.Protocol == "" {
		return 0, 0
	}
	for _, r := range t.page().Requests() {
		if r.NextHopProtocol == "" {
			continue
		}
		all++
		if r.NextHopProtocol != t.revision.Protocol.NextHop() {
			others++
		}
	}
	return others, all
}

// warmUp makes a run that does not count, if the clock is real. Its cost says how closely the others may follow each other.
func (b *Bench) warmUp(ctx context.Context, t *Trial) error {
	if !b.World.RealClock {
		return nil
	}
	before := cpuTime()
	_, err := b.load(ctx, t, 0, longTail)
	b.stagger = time.Duration(float64(cpuTime()-before) / maxBusy / float64(runtime.GOMAXPROCS(0)))
	return err
}

// Repeat returns the runs of the page as it is.
func (b *Bench) Repeat(ctx context.Context, config browser.Config) ([]result.Page, error) {
	t := &Trial{Config: config, watch: always}
	if err := b.warmUp(ctx, t); err != nil {
		return nil, err
	}
	err := b.run(ctx, t)
	return t.Pages, err
}

// Once makes the nth run of the page with some changes to its sites. It also returns the CPU time that
// this process and its ended children have taken meanwhile.
func (b *Bench) Once(ctx context.Context, config browser.Config, revision lab.Revision, n int) (result.Page, time.Duration, error) {
	before := cpuTime()
	page, err := b.load(ctx, &Trial{Config: config, revision: revision, watch: always}, n, longTail)
	return page, cpuTime() - before, err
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
		t.Pages = make([]result.Page, b.Runs)
	}
	for n := range b.Runs * len(trials) {
		round := n / len(trials)
		slots = append(slots, slot{trials[(n+round)%len(trials)], round}) // no trial always follows the same other
	}
	if !b.World.RealClock {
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

// A LoadError is a page that did not load.
type LoadError struct {
	URL string
	Err error
}

func (e *LoadError) Error() string { return fmt.Sprintf("%.200s did not load: %v", e.URL, e.Err) }
func (e *LoadError) Unwrap() error { return e.Err }
