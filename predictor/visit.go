package predictor

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

const (
	// weight is that of the latest visit in an expectation, as in Chromium.
	weight = 0.34

	// maxSockets is the most that a group can have.
	maxSockets = 6
)

// A Visit watches one page. It guesses from what earlier ones have taught, and teaches when it ends.
type Visit struct {
	predictor *Predictor
	ctx       context.Context
	source    netlog.Source
	from      string // the URL that was asked for
	ordinary  bool

	// Guarded by the predictor.
	expected   string // the URL whose needs have been guessed
	final      *url.URL
	sockets    map[Group]map[netlog.Source]bool
	asked      map[string]bool
	resources  []Resource
	prefreshed map[string]bool
	ended      bool
}

// address is a URL as the tables know it, without credentials or fragment.
func address(u *url.URL) string { return origin.Of(u).String() + u.RequestURI() }

// Visit returns the observer of a page that is to load u, and that closes with ctx. Only an ordinary page's resources
// are prefreshed: a POST may change them, and a prerender is in no hurry.
func (p *Predictor) Visit(ctx context.Context, page netlog.Source, u *url.URL, ordinary bool) *Visit {
	return &Visit{
		predictor: p, ctx: ctx, source: page, from: address(u), ordinary: ordinary,
		sockets: map[Group]map[netlog.Source]bool{}, asked: map[string]bool{}, prefreshed: map[string]bool{},
	}
}

// Begin starts on what the page is expected to need. The document's own request should be under way.
func (v *Visit) Begin(publicOnly bool) {
	p := v.predictor
	p.mu.Lock()
	page, _ := p.pages.Get(v.from)
	p.mu.Unlock()
	u, err := url.Parse(cmp.Or(page.RedirectsTo, v.from))
	if err != nil {
		return
	}
	if page.RedirectsTo != "" {
		g := p.navigationTo(u, EarlyLoad, 0.9, publicOnly)
		g.page = v.source
		p.guess(g)
	}
	v.anticipate(u, publicOnly)
}

func (v *Visit) anticipate(u *url.URL, publicOnly bool) {
	p, self := v.predictor, origin.Of(u)
	p.mu.Lock()
	again := v.expected == address(u)
	v.expected = address(u)
	referrer, known := p.referrals.Get(self.String())
	page, _ := p.pages.Get(address(u))
	p.mu.Unlock()
	if again || p.config.Disabled {
		return
	}
	if !known && p.config.GuessSecondConnection {
		referrer.Referrals = []Referral{{Group{Origin: self.String(), Partition: self.Site(), PublicOnly: publicOnly}, 2}}
		referrer.Updated = time.Now()
	}
	for _, r := range p.decayed(referrer) {
		to, err := url.Parse(r.Origin)
		if err != nil || r.Expected <= p.config.ResolveAbove {
			continue
		}
		g := guess{ctx: stack.WithOptions(v.ctx, r.options()), page: v.source, motivation: LearnedReferral, likelihood: min(r.Expected, 1), url: to}
		if r.Expected > p.config.PreconnectAbove {
			g.sockets = max(1, int(math.Round(r.Expected)))
		}
		if r.Origin == self.String() && !r.Anonymous {
			g.motivation = SelfReferral
			if g.sockets < 2 { // the document brings the first
				continue
			}
		}
		p.guess(g)
	}
	for _, host := range p.env.Referrals[self.Host] {
		p.guess(guess{ctx: v.ctx, page: v.source, motivation: StaticReferral, likelihood: 0.5, url: hostURL(host)})
	}
	v.prefresh(page.Resources)
}

// decayed returns a copy of the referrals, as they stand now.
func (p *Predictor) decayed(r Referrer) []Referral {
	referrals := slices.Clone(r.Referrals)
	for i := range referrals {
		referrals[i].Expected *= math.Exp2(-max(0, float64(time.Since(r.Updated))) / float64(p.config.HalfLife))
	}
	return referrals
}

// Asked is told of each request as soon as the page makes it.
func (v *Visit) Asked(u *url.URL) {
	p := v.predictor
	p.mu.Lock()
	defer p.mu.Unlock()
	if key := address(u); !v.asked[key] && v.prefreshed[key] {
		p.count(Prefresh, 0, 1)
	}
	v.asked[address(u)] = true
	p.needed(u)
}

// Answered is told of each response, those that redirect too.
func (v *Visit) Answered(s pagelog.Sighting) {
	p, u := v.predictor, s.Request.URL
	group := Group{origin.Of(u).String(), s.Options.Partition, s.Options.Anonymous, s.Options.PublicOnly}
	arrived := s.Document && s.Response.StatusCode < http.StatusMultipleChoices && s.Request.Method == http.MethodGet

	p.mu.Lock()
	p.needed(u)
	if len(p.started) < startupHosts && !slices.Contains(p.started, u.Host) {
		p.started = append(p.started, u.Host)
	}
	if s.Document { // it shares its sockets with requests that will be guarded
		group.PublicOnly = s.Peer.Proxied || origin.IsPublic(s.Peer.Addr)
		clear(v.sockets)
	}
	if arrived {
		v.final = u
	}
	if s.Peer.Socket != 0 {
		if v.sockets[group] == nil {
			v.sockets[group] = map[netlog.Source]bool{}
		}
		v.sockets[group][s.Peer.Socket] = true
	}
	v.notice(s, group)
	p.mu.Unlock()

	if arrived {
		v.anticipate(u, group.PublicOnly)
	}
}

// End teaches what the page has needed. It is for a page that has loaded and has been seen. Only the first call counts.
func (v *Visit) End() {
	p := v.predictor
	p.mu.Lock()
	defer p.mu.Unlock()
	if v.ended || v.final == nil {
		return
	}
	v.ended = true
	final := address(v.final)
	if v.from != final {
		p.pages.Put(v.from, LearnedPage{URL: v.from, RedirectsTo: final})
	}
	before, _ := p.pages.Get(final)
	p.pages.Put(final, LearnedPage{URL: final, Resources: v.relearn(before.Resources)})
	v.learnReferrals()
}

func (v *Visit) learnReferrals() {
	p, self := v.predictor, origin.Of(v.final).String()
	before, _ := p.referrals.Get(self)
	referrals := p.decayed(before)
	for i, r := range referrals {
		referrals[i].Expected = (1-weight)*r.Expected + weight*float64(min(len(v.sockets[r.Group]), maxSockets))
		delete(v.sockets, r.Group)
	}
	for group, sockets := range v.sockets {
		referrals = append(referrals, Referral{group, float64(min(len(sockets), maxSockets))})
	}
	referrals = slices.DeleteFunc(referrals, func(r Referral) bool { return r.Expected < p.config.ForgetBelow })
	slices.SortFunc(referrals, func(a, b Referral) int {
		return cmp.Or(cmp.Compare(b.Expected, a.Expected), cmp.Compare(a.Origin, b.Origin))
	})
	p.referrals.Put(self, Referrer{self, time.Now(), referrals[:min(len(referrals), p.config.MaxOrigins)]})
}
