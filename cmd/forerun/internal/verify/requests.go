package verify

import (
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// Requests says which URLs the browsers have asked for in any of their runs. Queries are left out, since many hold a random number or the date.
type Requests struct {
	Both         int      `json:"both"`
	OnlyForerun  []string `json:"onlyForerun"`
	OnlyChromium []string `json:"onlyChromium"`
}

type requestSet map[string]bool

// A requestLog has those of one run, as the servers have seen them. It is safe for concurrent use.
type requestLog struct {
	mu   sync.Mutex
	seen requestSet
}

// observe begins the log of the next run.
func (v *Verifier) observe() *requestLog {
	log := &requestLog{seen: requestSet{}}
	v.Bench.World.Observe = func(r *http.Request) {
		scheme := "https://"
		if r.TLS == nil {
			scheme = "http://"
		}
		log.add(scheme + r.Host + r.URL.RequestURI())
	}
	return log
}

// keyOf returns "" for a URL that is not on the network.
func keyOf(url string) string {
	u, err := weburl.Parse(url)
	if err != nil || !u.IsHTTP() {
		return ""
	}
	return u.Origin().String() + u.Path()
}

func (l *requestLog) add(url string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.seen[keyOf(url)] = true
}

// unserved returns those of a browser's own requests that are for hosts without a server here.
func (v *Verifier) unserved(urls []string) requestSet {
	set := requestSet{}
	for _, url := range urls {
		if u, err := weburl.Parse(url); err == nil && u.IsHTTP() && v.Bench.World.Site(u.Origin().Host) == nil {
			set[keyOf(url)] = true
		}
	}
	return set
}

func (l *requestLog) requests() requestSet {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.seen)
}

func allRequests(runs []run) (served, unserved requestSet) {
	served, unserved = requestSet{}, requestSet{}
	for _, r := range runs {
		maps.Copy(served, r.requests)
		maps.Copy(unserved, r.unserved)
	}
	return served, unserved
}

// compareRequests passes over what Chromium fetches for its own user interface.
// A request that reaches no server counts only if Chromium has it, since its timeline leaves some such out.
func compareRequests(s *series) Requests {
	ours, oursUnserved := allRequests(s.forerun)
	theirs, theirsUnserved := allRequests(s.chromium)
	for url := range theirsUnserved {
		theirs[url] = true
		if oursUnserved[url] {
			ours[url] = true
		}
	}
	for _, r := range s.chromium {
		for _, icon := range r.icons {
			if !ours[keyOf(icon)] {
				delete(theirs, keyOf(icon))
			}
		}
	}
	requests := Requests{OnlyForerun: ours.without(theirs), OnlyChromium: theirs.without(ours)}
	requests.Both = len(ours) - len(requests.OnlyForerun)
	return requests
}

func (s requestSet) without(other requestSet) []string {
	urls := slices.AppendSeq([]string{}, maps.Keys(s))
	slices.Sort(urls)
	return slices.DeleteFunc(urls, func(url string) bool { return other[url] })
}
