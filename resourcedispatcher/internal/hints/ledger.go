package hints

import (
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Ledger is one document's account of its hints and of its requests. F is a fetch, which the ledger only keeps.
//
// It is safe for concurrent use. The functions that its methods are given are called under its lock, so that a hint
// and a request for one URL are seen in one order. They must not block, or use the ledger.
type Ledger[F comparable] struct {
	noReuse bool

	mu        sync.Mutex
	first     map[workKey]*Link
	preloads  map[string][]preload[F] // by URL; not yet taken
	requested map[string][]Want       // by URL; one of each kind
	families  map[family]*relatives
}

type preload[F comparable] struct {
	offer
	fetch F
}

// A workKey is equal for hints that ask for the same work.
type workKey struct {
	rel       Rel
	target    string
	anonymous bool
}

func (l *Link) key() workKey {
	switch l.Rel {
	case DNSPrefetch, LinkHost:
		return workKey{rel: DNSPrefetch, target: l.URL.Origin().Host}
	case Preconnect:
		return workKey{l.Rel, l.URL.Origin().String(), l.Anonymous()}
	}
	return workKey{l.Rel, l.URL.WithoutFragment(), l.Anonymous()}
}

// NewLedger returns an empty one. If noReuse is set, no request gets what a preload has fetched.
func NewLedger[F comparable](noReuse bool) *Ledger[F] {
	return &Ledger[F]{
		noReuse: noReuse, first: map[workKey]*Link{}, preloads: map[string][]preload[F]{}, requested: map[string][]Want{},
		families: map[family]*relatives{},
	}
}

// Has reports whether an earlier hint has asked for the same work as l.
func (g *Ledger[F]) Has(l *Link) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.first[l.key()] != nil
}

// Add enters a hint that is not a preload, and reports whether it is new. One that is not is logged as redundant.
func (g *Ledger[F]) Add(l *Link) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if first := g.first[l.key()]; first != nil {
		l.Log(pagelog.HintRedundant{Reason: "it repeats " + first.describe()})
		return false
	}
	g.first[l.key()] = l
	return true
}

// Preload enters a hint that fetches, and calls start unless it is redundant. It returns the fetch that
// the hint's element should wait for, which is the zero value if the page had asked for the resource already.
func (g *Ledger[F]) Preload(l *Link, w Want, start func() F) (fetch F) {
	g.mu.Lock()
	defer g.mu.Unlock()
	url := w.URL.WithoutFragment()
	for _, p := range g.preloads[url] {
		if p.sameKind(w) && p.ForCache == w.ForCache {
			l.Log(pagelog.HintRedundant{Reason: "it repeats " + p.link.describe()})
			return p.fetch
		}
	}
	earlier := g.requested[url]
	if slices.ContainsFunc(earlier, w.sameKind) || l.Rel == Subresource && len(earlier) > 0 {
		l.Log(pagelog.HintRedundant{Reason: "the page had asked for it already"})
		return fetch
	}
	p := preload[F]{offer{w, l}, start()}
	g.preloads[url] = append(g.preloads[url], p)
	if len(earlier) > 0 {
		g.logMismatch(p.offer, earlier[0])
	}
	g.relativesOf(w).addOffer(p.offer)
	return p.fetch
}

// Request enters a GET of the page's. It returns a preload's fetch, which then serves no other, or else the one that start makes.
// allowed is asked only if there is a preload. That may have come before a policy, or have had a nonce.
func (g *Ledger[F]) Request(w Want, allowed func() bool, start func() F) (fetch F, preloaded bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	url := w.URL.WithoutFragment()
	if !slices.ContainsFunc(g.requested[url], w.sameKind) {
		g.requested[url] = append(g.requested[url], w)
		g.relativesOf(w).addRequest(w)
	}
	g.explainOtherCandidates(w)
	waiting := g.preloads[url]
	if len(waiting) == 0 || !allowed() {
		return start(), false
	}
	i := slices.IndexFunc(waiting, func(p preload[F]) bool { return !p.ForCache && g.mismatch(p.offer, w) == "" })
	if i < 0 {
		for _, p := range waiting {
			g.logMismatch(p.offer, w)
		}
		return start(), false
	}
	taken := waiting[i]
	g.preloads[url] = slices.Delete(waiting, i, i+1)
	if len(waiting) == 1 {
		delete(g.preloads, url)
	}
	taken.link.Log(pagelog.HintUsed{})
	return taken.fetch, true
}

func (g *Ledger[F]) relativesOf(w Want) *relatives {
	key := familyOf(w)
	if g.families[key] == nil {
		g.families[key] = new(relatives)
	}
	return g.families[key]
}

func (g *Ledger[F]) mismatch(o offer, w Want) string {
	if g.noReuse {
		return "the policy lets no request have a preloaded response"
	}
	return o.mismatch(w)
}

// logMismatch leaves alone a preload for the cache. Only the cache can tell whether that has served.
func (g *Ledger[F]) logMismatch(o offer, w Want) {
	if !o.ForCache {
		o.link.Log(pagelog.HintMismatched{Reason: g.mismatch(o, w), Fix: o.fixFor(w)})
	}
}

// explainOtherCandidates marks the preloads of images that a responsive image could have chosen, and did not.
func (g *Ledger[F]) explainOtherCandidates(w Want) {
	if w.Image == nil || len(g.preloads) == 0 {
		return
	}
	base, err := weburl.Parse(w.Image.GetBase())
	if err != nil {
		return
	}
	for ref := range media.Srcset(w.Image.GetSrcset() + " , " + strings.Join(w.Image.GetOthers(), " , ")) {
		u, err := base.Resolve(ref)
		if err != nil || u.WithoutFragment() == w.URL.WithoutFragment() {
			continue
		}
		for _, p := range g.preloads[u.WithoutFragment()] {
			p.link.Log(p.passedOver(w))
		}
	}
}

// Waiting returns the fetches of the preloads that no request has taken.
func (g *Ledger[F]) Waiting() (fetches []F) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, waiting := range g.preloads {
		for _, p := range waiting {
			fetches = append(fetches, p.fetch)
		}
	}
	return fetches
}

// TakeOver moves the hints of another ledger into g, which must not be in use yet.
func (g *Ledger[F]) TakeOver(from *Ledger[F]) {
	from.mu.Lock()
	defer from.mu.Unlock()
	g.first, from.first = from.first, g.first
	g.preloads, from.preloads = from.preloads, g.preloads
	g.families, from.families = from.families, g.families
}
