package resolver

import "time"

const (
	// popularHits is how many uses within one TTL earn a name a refresh before it expires.
	popularHits = 2

	// maxTTL guards against a record that would outlive any renumbering.
	maxTTL = 24 * time.Hour
)

// An entry is a finished lookup in the cache.
type entry struct {
	*lookup
	expires time.Time
	hits    int
	refresh *time.Timer
}

func (r *Resolver) store(l *lookup) {
	if l.ttl <= 0 {
		return // a failed refresh leaves the old answer its time
	}
	if old, ok := r.cache.Get(l.host); ok {
		old.stopRefresh()
	}
	e := &entry{lookup: l, expires: time.Now().Add(min(l.ttl, maxTTL))}
	if evicted, ok := r.cache.Put(l.host, e); ok {
		evicted.stopRefresh()
	}
}

// noteUse counts a hit, and books a refresh in the last tenth of the TTL once the name is popular.
// The new entry starts from no hits, so a name that has fallen out of use is left to expire.
//
// An entry that lacks one family's answer is refreshed at every use, since it does not say that there are no such addresses.
func (r *Resolver) noteUse(e *entry) {
	if e.incomplete && r.pending[e.host] == nil {
		r.run(r.newLookup(e.host, true))
	}
	e.hits++
	if e.hits != popularHits || e.err != nil {
		return
	}
	e.refresh = time.AfterFunc(time.Until(e.expires)-e.ttl/10, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if e.refresh != nil && r.pending[e.host] == nil {
			r.run(r.newLookup(e.host, true))
		}
	})
}

func (e *entry) stopRefresh() {
	if e.refresh != nil {
		e.refresh.Stop()
		e.refresh = nil
	}
}
