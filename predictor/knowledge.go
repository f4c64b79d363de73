package predictor

import (
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/stack"
)

// The bounds of the omnibox's tables, as in Chromium.
const (
	maxHistory, maxPrefixes = 2000, 2000
	prefixLife              = 14 * 24 * time.Hour
)

// Knowledge is all that a predictor has learned. Profiles store it, so its fields are a format.
// Each list has the most recently used last.
type Knowledge struct {
	Startup   []string
	Scores    map[Motivation]Score
	Referrers []Referrer
	Pages     []LearnedPage
	History   []Visited
	Prefixes  []Prefix
}

// A Referrer is the origin of some pages, with the connections that those have needed.
type Referrer struct {
	Origin    string
	Updated   time.Time
	Referrals []Referral
}

// A Referral is the number of connections that a page is expected to need in one group.
type Referral struct {
	Group
	Expected float64
}

// A Group is the requests that can share sockets.
type Group struct {
	Origin, Partition     string
	Anonymous, PublicOnly bool
}

func (g Group) options() stack.Options {
	return stack.Options{Partition: g.Partition, Anonymous: g.Anonymous, PublicOnly: g.PublicOnly}
}

// A LearnedPage is one URL: where it redirects to, or else what it loads.
type LearnedPage struct {
	URL, RedirectsTo string
	Resources        []Resource
}

// A Resource is a request that a page has made, with all that it takes to make it again.
type Resource struct {
	URL            string
	Group          Group
	CachePartition string
	Cookies        cookies.Context
	Header         http.Header
	Priority       stack.Priority

	Hits, Misses, MissesInARow int
}

// A Visited is a page in the history.
type Visited struct {
	URL    string
	Visits int
	Last   time.Time
}

// A Prefix says how often text in the omnibox has led to the URL that was suggested for it.
type Prefix struct {
	Text, URL    string
	Hits, Misses int
	Last         time.Time
}

// Confidence is the share of hits.
func (p Prefix) Confidence() float64 { return float64(p.Hits) / float64(max(p.Hits+p.Misses, 1)) }

type choice struct{ text, url string }

func table[K comparable, V any](limit int, rows []V, key func(V) K) *lru.Map[K, V] {
	m := lru.New[K, V](limit)
	for _, row := range rows {
		m.Put(key(row), row)
	}
	return m
}

func rows[K comparable, V any](m *lru.Map[K, V]) (all []V) {
	for _, row := range m.OldestFirst() {
		all = append(all, row)
	}
	return all
}

func (p *Predictor) restore(k Knowledge) {
	p.earlier = k.Startup
	p.scores = map[Motivation]Score{}
	p.outstanding = lru.New[string, wager](1000)
	maps.Copy(p.scores, k.Scores)
	p.referrals = table(p.config.MaxPages, k.Referrers, func(r Referrer) string { return r.Origin })
	p.pages = table(p.config.MaxPages, k.Pages, func(page LearnedPage) string { return page.URL })
	p.history = table(maxHistory, k.History, func(v Visited) string { return v.URL })
	recent := slices.DeleteFunc(slices.Clone(k.Prefixes), func(x Prefix) bool { return time.Since(x.Last) > prefixLife })
	p.prefixes = table(maxPrefixes, recent, func(x Prefix) choice { return choice{x.Text, x.URL} })
}

// Knowledge returns what has been learned so far. The caller must not change what its rows refer to.
func (p *Predictor) Knowledge() Knowledge {
	p.mu.Lock()
	defer p.mu.Unlock()
	startup := slices.Clone(p.started)
	for _, host := range p.earlier {
		if len(startup) < startupHosts && !slices.Contains(startup, host) {
			startup = append(startup, host)
		}
	}
	return Knowledge{startup, maps.Clone(p.scores), rows(p.referrals), rows(p.pages), rows(p.history), rows(p.prefixes)}
}
