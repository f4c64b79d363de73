package stack

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
)

// The stand-in times of addresses that have none of their own. They sort after every real one.
const (
	untriedConnect = time.Hour + iota
	claimedConnect // being tried for the first time
	failedConnect
)

// A ranking remembers how fast each address connected.
type ranking struct {
	mu    sync.Mutex
	times *lru.Map[netip.Addr, time.Duration]
}

func newRanking() *ranking { return &ranking{times: lru.New[netip.Addr, time.Duration](1000)} }

// order returns addrs, the fastest first. To explore, it leads with an untried address of the same family,
// which is how a host's second connection finds a nearer server, and a backup connect avoids a dead one.
func (r *ranking) order(addrs []netip.Addr, explore bool) []netip.Addr {
	if len(addrs) == 1 {
		return addrs
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	addrs = slices.Clone(addrs)
	slices.SortStableFunc(addrs, func(a, b netip.Addr) int {
		rank := func(t time.Duration) time.Duration { // a claim must not change which family leads
			if t == claimedConnect {
				return untriedConnect
			}
			return t
		}
		return cmp.Compare(rank(r.time(a)), rank(r.time(b)))
	})
	if explore {
		if i := slices.IndexFunc(addrs, func(a netip.Addr) bool { return r.time(a) == untriedConnect && a.Is4() == addrs[0].Is4() }); i > 0 {
			addrs[0], addrs[i] = addrs[i], addrs[0]
		}
	}
	if r.time(addrs[0]) == untriedConnect {
		r.times.Put(addrs[0], claimedConnect)
	}
	return addrs
}

func (r *ranking) time(addr netip.Addr) time.Duration {
	if t, ok := r.times.Get(addr); ok {
		return t
	}
	return untriedConnect
}

func (r *ranking) note(addr netip.Addr, took time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if before := r.time(addr); before < untriedConnect && took < untriedConnect {
		took = (before + took) / 2
	}
	r.times.Put(addr, took)
}

func (r *ranking) clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.times.Clear()
}
