package pool

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// Random requests, cancellations and failures never break a limit, starve a request or leak a socket.
// The bubble itself fails on a leaked goroutine.
func TestRandomWorkload(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			config := Config{PerGroup: 1 + random.IntN(3), PerProxy: 1 + random.IntN(4), Total: 1 + random.IntN(8), LazyClose: seed%5 == 0}
			run(t, config, func(w *world) {
				load := workload{world: w, random: random}
				for range 150 {
					load.step()
					load.checkLimits()
				}
				load.drain()
			})
		})
	}
}

type workload struct {
	*world
	random *rand.Rand
	open   []request
}

func pick[T any](random *rand.Rand, items ...T) T { return items[random.IntN(len(items))] }

func (l *workload) want() Want {
	return Want{
		Key: Key{
			Host:  pick(l.random, "a", "b", "c", "h2", "h2x.cdn", "h2y.cdn", "lan", "gone", "shut"),
			Proxy: pick(l.random, "", "", "p", "q"),
		},
		Priority:   pick(l.random, Idle, Low, Low, Highest),
		PublicOnly: l.random.IntN(2) == 0,
	}
}

func (l *workload) step() {
	switch n := l.random.IntN(20); {
	case n < 7 || len(l.open) == 0:
		l.open = append(l.open, l.ask(l.want()))
	case n < 8:
		l.Preconnect(l.want(), 1+l.random.IntN(3))
	case n < 9:
		l.delayConnects(pick(l.random, ms, time.Second, 3*time.Second))
	case n < 12:
		time.Sleep(pick(l.random, ms, connectTime, 300*ms, 70*time.Second))
	case n < 13:
		pick(l.random, l.CloseIdle, l.CloseIdle, l.Flush)()
	default:
		l.disturb(l.random.IntN(len(l.open)))
	}
}

func (l *workload) disturb(i int) {
	r := l.open[i]
	var conn *fakeConn
	if !r.waiting() {
		lease, _ := r.Result()
		conn, _ = lease.Conn.(*fakeConn)
	}
	switch n := l.random.IntN(9); {
	case n == 0:
		r.SetPriority(pick(l.random, Idle, Highest), l.random.IntN(2) == 0)
	case n == 1:
		r.Sent()
	case n == 2 && conn != nil:
		conn.capacity.Store(0)
		l.Changed(conn)
	case n == 3 && conn != nil && conn.Multiplexed():
		ctx, cancel := context.WithTimeout(l.t.Context(), pick(l.random, ms, time.Second))
		go func() {
			defer cancel()
			l.Race(ctx, conn)
		}()
	case n == 4 && conn != nil && conn.key != r.want.Key:
		r.Misdirected()
	default:
		r.Release()
		l.open = slices.Delete(l.open, i, i+1)
	}
}

func (l *workload) checkLimits() {
	l.t.Helper()
	groups, proxies := map[Key]int{}, map[string]int{}
	total := l.sockets(func(k Key) bool {
		groups[k]++
		proxies[k.Proxy]++
		return true
	})
	for key, n := range groups {
		if n > l.config.PerGroup || key.Proxy != "" && proxies[key.Proxy] > l.config.PerProxy || total > l.config.Total {
			l.t.Fatalf("%v has %d sockets, its proxy %d and the pool %d, under %+v", key, n, proxies[key.Proxy], total, l.config)
		}
	}
}

// drain ends each request as it is served. All must be, well before any idle socket times out.
func (l *workload) drain() {
	l.t.Helper()
	for lastServed := time.Now(); len(l.open) > 0; time.Sleep(connectTime) {
		l.open = slices.DeleteFunc(l.open, func(r request) bool {
			if r.waiting() {
				return false
			}
			r.Release()
			lastServed = time.Now()
			return true
		})
		l.checkLimits()
		if time.Since(lastServed) > 10*time.Second {
			l.t.Fatalf("%d requests starve, the first for %v", len(l.open), l.open[0].want.Key)
		}
	}
	time.Sleep(10 * time.Second)
	l.CloseIdle()
	left := l.sockets(func(Key) bool { return true })
	l.Pool.mu.Lock()
	defer l.Pool.mu.Unlock()
	if left+l.total+len(l.groups)+len(l.needy)+len(l.perProxy) != 0 {
		l.t.Errorf("left behind: %d sockets, a count of %d, groups %v, proxies %v", left, l.total, l.groups, l.perProxy)
	}
}
