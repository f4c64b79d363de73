package cookies

import (
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// A Saved is a cookie with an expiry, as it is kept between runs. Those without one end with the session.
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
		j.tick++
		c := &cookie{
			name: s.Name, value: s.Value, domain: origin.CanonicalHost(s.Domain), path: s.Path, partition: s.Partition,
			hostOnly: s.HostOnly, secure: s.Secure, httpOnly: s.HTTPOnly, partitioned: s.Partitioned, sameSite: sameSite(s.SameSite),
			created: s.Created, expires: s.Expires, order: j.tick, access: j.tick,
		}
		site := origin.RegistrableDomain(c.domain)
		if !slices.ContainsFunc(j.sites[site], func(o *cookie) bool {
			return o.name == c.name && o.domain == c.domain && o.path == c.path && o.partition == c.partition
		}) {
			j.sites[site] = append(j.sites[site], c)
			j.total++
		}
	}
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
				lasting = append(lasting, Saved{
					c.name, c.value, c.domain, c.path, c.partition, c.hostOnly, c.secure, c.httpOnly, c.partitioned, int(c.sameSite), c.created, c.expires,
				})
			}
		}
		j.save(site, lasting)
	}
	clear(j.dirty)
}
