// Package predictor turns signs of what will be needed into lookups, connections and fetches ahead of need.
//
// Some signs are a page's own hints. The others are its guesses, from the user's moves and from what it has learned
// by watching every request. Guesses wait in one queue, and those of a kind that keeps missing get less.
//
// It is a part of the browser, and not meant for use by other programs.
package predictor

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

// Config holds the predictor's tunable values. A zero field takes its value from [DefaultConfig].
type Config struct {
	// Disabled leaves only the pages' own hints.
	Disabled bool

	// MaxInFlight bounds the guessed lookups and connects. Once one has waited MaxQueueDelay, all that wait are dropped.
	MaxInFlight   int
	MaxQueueDelay time.Duration

	// A page is expected to need some number of connections to each origin. These say what that number is worth.
	PreconnectAbove, ResolveAbove, ForgetBelow float64

	// HalfLife is that of an expectation which no visit renews.
	HalfLife time.Duration

	// MaxPages bounds each table, and MaxOrigins what is kept of one page.
	MaxPages, MaxOrigins int

	// GuessSecondConnection opens two to a page of which nothing is known.
	GuessSecondConnection bool

	// The confidence in the omnibox's suggestion at which it is connected to, and, after OmniboxHits, prerendered.
	OmniboxPreconnect, OmniboxPrerender float64
	OmniboxHits                         int

	// A resource is prefreshed once PrefreshVisits have needed it, and at least PrefreshConfidence of all.
	NoPrefresh                        bool
	PrefreshVisits                    int
	PrefreshConfidence                float64
	MaxPrefreshes, PrefreshesInFlight int
}

// DefaultConfig returns the values of the modern policy.
func DefaultConfig() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.MaxInFlight = cmp.Or(c.MaxInFlight, 24)
	c.MaxQueueDelay = cmp.Or(c.MaxQueueDelay, 1333*time.Millisecond)
	c.PreconnectAbove = cmp.Or(c.PreconnectAbove, 0.8)
	c.ResolveAbove = cmp.Or(c.ResolveAbove, 0.1)
	c.ForgetBelow = cmp.Or(c.ForgetBelow, 0.05)
	c.HalfLife = cmp.Or(c.HalfLife, 24*time.Hour)
	c.MaxPages, c.MaxOrigins = cmp.Or(c.MaxPages, 500), cmp.Or(c.MaxOrigins, 24)
	c.OmniboxPreconnect = cmp.Or(c.OmniboxPreconnect, 0.3)
	c.OmniboxPrerender = cmp.Or(c.OmniboxPrerender, 0.5)
	c.OmniboxHits = cmp.Or(c.OmniboxHits, 3)
	c.PrefreshVisits = cmp.Or(c.PrefreshVisits, 2)
	c.PrefreshConfidence = cmp.Or(c.PrefreshConfidence, 0.7)
	c.MaxPrefreshes = cmp.Or(c.MaxPrefreshes, 100)
	c.PrefreshesInFlight = cmp.Or(c.PrefreshesInFlight, 48)
	return c
}

// An Environment is what a predictor works with.
type Environment struct {
	Stack *stack.Stack
	Log   *netlog.Log

	// Referrals lists, for a page's host, the hosts that it is known to need.
	Referrals map[string][]string

	// Search is any URL of the search provider, or nil.
	Search *url.URL
}

// A Motivation is the reason for a guess.
type Motivation string

// The motivations.
const (
	PageLink        Motivation = "link"
	Hover           Motivation = "hover"
	ButtonDown      Motivation = "button-down"
	Omnibox         Motivation = "omnibox"
	Startup         Motivation = "startup"
	EarlyLoad       Motivation = "early-load" // where this URL redirected to the last time
	StaticReferral  Motivation = "static-referral"
	LearnedReferral Motivation = "learned-referral"
	SelfReferral    Motivation = "self-referral"
	Prefresh        Motivation = "prefresh"
)

// startupHosts is how many of the hosts that follow a start are resolved at the next.
const startupHosts = 10

// A Predictor is safe for concurrent use.
type Predictor struct {
	config  Config
	env     Environment
	life    context.Context
	end     context.CancelFunc
	working sync.WaitGroup

	mu sync.Mutex
	queue
	scores           map[Motivation]Score
	outstanding      *lru.Map[string, wager] // by host
	started, earlier []string                // the first hosts of this run, and of those before
	referrals        *lru.Map[string, Referrer]
	pages            *lru.Map[string, LearnedPage]
	history          *lru.Map[string, Visited]
	prefixes         *lru.Map[choice, Prefix]
}

// New returns a predictor that knows what an earlier one had learned, and resolves the hosts that followed its start.
// The caller must close it.
func New(config Config, env Environment, known Knowledge) *Predictor {
	p := &Predictor{config: config.withDefaults(), env: env}
	p.life, p.end = context.WithCancel(context.Background())
	p.restore(known)
	for _, host := range known.Startup {
		p.guess(guess{motivation: Startup, likelihood: 0.5, url: hostURL(host)})
	}
	return p
}

func hostURL(host string) *url.URL { return &url.URL{Scheme: "https", Host: host, Path: "/"} }

// Close returns when all its work has ended.
func (p *Predictor) Close() {
	p.mu.Lock()
	p.end()
	p.mu.Unlock()
	p.working.Wait()
}

// hintTimeout is how long a page's load waits to learn how a hint's work ended. The work itself goes on.
const hintTimeout = 3 * time.Second

var errUnfinished = errors.New("it had not finished after " + hintTimeout.String())

// A Signal is a hint, as the predictor sees it.
type Signal interface {
	URL() *url.URL
	Context() context.Context

	// Go runs work for which the signal's page waits.
	Go(work func())

	// One of these is called, with the outcome.
	Done(err error)
	Ignore(reason string)
}

// Resolve looks up the signal's host. Like all the methods that take a sign, it does not block.
func (p *Predictor) Resolve(s Signal) {
	follow(s, func(ctx context.Context) func() error { return p.env.Stack.Preresolve(ctx, s.URL()) })
}

// Connect opens a socket to the signal's origin.
func (p *Predictor) Connect(s Signal) {
	follow(s, func(ctx context.Context) func() error { return p.env.Stack.Preconnect(ctx, s.URL(), 1) })
}

// Link takes the host of one of a page's links, which is only a guess.
func (p *Predictor) Link(s Signal) {
	follow(s, func(ctx context.Context) func() error {
		outcome := make(chan error, 1)
		p.guess(guess{ctx: ctx, motivation: PageLink, likelihood: 0.05, url: s.URL(), outcome: outcome})
		return func() error {
			select {
			case err := <-outcome:
				return err
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	})
}

func follow(s Signal, start func(context.Context) (wait func() error)) {
	ctx, cancel := context.WithTimeoutCause(s.Context(), hintTimeout, errUnfinished)
	wait := start(ctx)
	s.Go(func() {
		defer cancel()
		if err := wait(); errors.Is(err, stack.ErrProxied) || errors.Is(err, errShed) || errors.Is(err, errDisabled) {
			s.Ignore(err.Error())
		} else {
			s.Done(err)
		}
	})
}

// Point takes a link of a page that the pointer is over, or that the button has gone down on.
func (p *Predictor) Point(page netlog.Source, u *url.URL, pressed, publicOnly bool) {
	g := p.navigationTo(u, Hover, 0.5, publicOnly)
	g.page = page
	if pressed {
		g.motivation, g.likelihood = ButtonDown, 0.95
	}
	p.guess(g)
}

// navigationTo returns the guess that a tab is about to go to u.
func (p *Predictor) navigationTo(u *url.URL, motivation Motivation, likelihood float64, publicOnly bool) guess {
	ctx := stack.WithOptions(p.life, stack.Options{Partition: origin.Of(u).Site(), PublicOnly: publicOnly})
	return guess{ctx: ctx, motivation: motivation, likelihood: likelihood, url: u, sockets: 1}
}
