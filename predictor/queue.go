package predictor

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"sort"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/net/netlog"
)

const (
	// hitWindow is how soon a real request must follow a guess to prove it right.
	hitWindow = time.Minute

	// A motivation with at least minTries, and a hit rate under poorRate, gets lookups where it asks for sockets.
	// Its counts are halved at maxTries, so that it can recover.
	minTries, maxTries = 20, 200
	poorRate           = 0.1
)

var (
	errShed     = errors.New("the network was too busy for guesses")
	errDisabled = errors.New("the predictor is switched off")
)

// A guess is a lookup, or with sockets a preconnect. It expires with its context.
type guess struct {
	ctx        context.Context // nil for the predictor's own
	page       netlog.Source   // whose report shows it, if any
	motivation Motivation
	likelihood float64
	url        *url.URL
	sockets    int
	outcome    chan<- error // may be nil; has room
	queued     time.Time
}

func (g guess) report(err error) {
	if g.outcome != nil {
		g.outcome <- err
	}
}

type queue struct {
	waiting  []guess // the likeliest first
	inFlight int
}

// A Score is how often a motivation has been right.
type Score struct{ Tries, Hits int }

// rate begins at a half.
func (s Score) rate() float64 { return float64(s.Hits+1) / float64(s.Tries+2) }

// A wager is a guess that has yet to be proved right.
type wager struct {
	motivation Motivation
	until      time.Time
}

func (p *Predictor) guess(g guess) {
	if p.config.Disabled {
		g.report(errDisabled)
		return
	}
	g.queued = time.Now()
	if g.ctx == nil {
		g.ctx = p.life
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	score := p.scores[g.motivation]
	g.likelihood *= min(1, 2*score.rate())
	if score.Tries >= minTries && score.rate() < poorRate {
		g.sockets = 0
	}
	p.waiting = slices.Insert(p.waiting, sort.Search(len(p.waiting), func(i int) bool { return p.waiting[i].likelihood < g.likelihood }), g)
	p.dispatch()
}

func (p *Predictor) dispatch() {
	for len(p.waiting) > 0 && p.inFlight < p.config.MaxInFlight {
		g := p.waiting[0]
		switch {
		case time.Since(g.queued) >= p.config.MaxQueueDelay || p.life.Err() != nil:
			for _, g := range p.waiting {
				g.report(errShed)
			}
			p.waiting = nil
			return
		case g.ctx.Err() != nil:
			g.report(context.Cause(g.ctx))
		default:
			p.start(g)
		}
		p.waiting = p.waiting[1:]
	}
}

func (p *Predictor) start(g guess) {
	var wait func() error
	ctx, cancel := context.WithCancel(g.ctx)
	unbind := context.AfterFunc(p.life, cancel)
	if g.sockets > 0 {
		wait = p.env.Stack.Preconnect(ctx, g.url, g.sockets)
		p.announce(g.page, g.motivation, "preconnect", g.url.Scheme+"://"+g.url.Host)
	} else {
		wait = p.env.Stack.Preresolve(ctx, g.url)
		p.announce(g.page, g.motivation, "resolve", g.url.Hostname())
	}
	p.outstanding.Put(g.url.Hostname(), wager{g.motivation, time.Now().Add(hitWindow)})
	p.count(g.motivation, 1, 0)
	p.inFlight++
	p.working.Go(func() {
		defer cancel()
		defer unbind()
		g.report(wait())
		p.mu.Lock()
		defer p.mu.Unlock()
		p.inFlight--
		p.dispatch()
	})
}

func (p *Predictor) announce(page netlog.Source, motivation Motivation, action, target string) {
	p.env.Log.Add(page, pagelog.Predicted{Motivation: string(motivation), Action: action, URL: target})
}

func (p *Predictor) count(motivation Motivation, tries, hits int) {
	s := p.scores[motivation]
	s.Tries, s.Hits = s.Tries+tries, s.Hits+hits
	if s.Tries > maxTries {
		s.Tries, s.Hits = s.Tries/2, s.Hits/2
	}
	p.scores[motivation] = s
}

// needed settles the wager on a host that a real request has gone to.
func (p *Predictor) needed(u *url.URL) {
	if w, ok := p.outstanding.Get(u.Hostname()); ok {
		p.outstanding.Delete(u.Hostname())
		if time.Now().Before(w.until) {
			p.count(w.motivation, 0, 1)
		}
	}
}
