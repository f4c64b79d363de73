package cookies

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// A Saved is a cookie as it is kept between runs. One without an expiry ends with the session, and Persist does not save it.
type Saved struct {
	Name, Value, Domain, Path, Partition    string
	HostOnly, Secure, HTTPOnly, Partitioned bool
	SameSite                                int
	Created, Expires                        time.Time
}

// Persist adds the cookies of an earlier run, unless the jar has newer ones in their place. From then on it calls
// save with all of a site's whenever they change, before any request can see the change. save must not use the jar.
func (j *Jar) Persist(earlier []Saved, save func(site string, lasting []Saved)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.sites == nil {
		j.sites = map[string][]*cookie{}
	}
	j.save, j.dirty = save, map[string]bool{}
	for _, s := range slices.SortedStableFunc(slices.Values(earlier), func(a, b Saved) int { return a.Created.Compare(b.Created) }) {
		c := j.restored(s)
		site := origin.RegistrableDomain(c.domain)
		if !slices.ContainsFunc(j.sites[site], c.sharesPlaceWith) {
			j.sites[site] = append(j.sites[site], c)
			j.total++
		}
	}
}

// All returns the cookies that have not expired, those of the session too, the oldest first.
func (j *Jar) All() []Saved {
	j.mu.Lock()
	defer j.mu.Unlock()
	now := time.Now()
	cookies := slices.Concat(slices.Collect(maps.Values(j.sites))...)
	slices.SortFunc(cookies, func(a, b *cookie) int { return cmp.Compare(a.order, b.order) })
	var all []Saved
	for _, c := range cookies {
		if !c.expired(now) {
			all = append(all, c.saved())
		}
	}
	return all
}

// Add takes in what All of some jar has returned. Each cookie replaces any that has its name and its scope.
func (j *Jar) Add(cookies []Saved) {
	j.mu.Lock()
	defer j.mu.Unlock()
	defer j.flush()
	if j.sites == nil {
		j.sites = map[string][]*cookie{}
	}
	for _, s := range cookies {
		c := j.restored(s)
		site := origin.RegistrableDomain(c.domain)
		j.remove(site, func(old *cookie) bool { return old.sharesPlaceWith(c) && old.hostOnly == c.hostOnly })
		j.sites[site] = append(j.sites[site], c)
		j.touch(site, c)
		j.total++
	}
}

// restored returns a saved cookie as the jar's newest.
func (j *Jar) restored(s Saved) *cookie {
	j.tick++
	return &cookie{
		name: s.Name, value: s.Value, domain: origin.CanonicalHost(s.Domain), path: s.Path, partition: s.Partition,
		hostOnly: s.HostOnly, secure: s.Secure, httpOnly: s.HTTPOnly, partitioned: s.Partitioned, sameSite: sameSite(s.SameSite),
		created: s.Created, expires: s.Expires, order: j.tick, access: j.tick,
	}
}

func (c *cookie) saved() Saved {
	return Saved{c.name, c.value, c.domain, c.path, c.partition, c.hostOnly, c.secure, c.httpOnly, c.partitioned, int(c.sameSite), c.created, c.expires}
}

func (c *cookie) sharesPlaceWith(other *cookie) bool {
	return c.name == other.name && c.domain == other.domain && c.path == other.path && c.partition == other.partition
}

func (j *Jar) touch(site string, changed *cookie) {
	if j.save != nil && !changed.expires.IsZero() {
		j.dirty[site] = true
	}
}

func (j *Jar) flush() {
	for site := range j.dirty {
		var lasting []Saved
		for _, c := range j.sites[site] {
			if !c.expires.IsZero() {
				lasting = append(lasting, c.saved())
			}
		}
		j.save(site, lasting)
	}
	clear(j.dirty)
}
