package pool

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestGroupHasSixSockets(t *testing.T) {
	run(t, Config{}, func(w *world) {
		for range 6 {
			w.request("a", Low)
		}
		seventh := w.request("a", Low)
		time.Sleep(time.Second)
		seventh.wantWaiting()
		w.wantSockets("a", 6)
	})
}

func TestPoolHas256SocketsAndAProxy32(t *testing.T) {
	for proxy, want := range map[string]int{"": 256, "http://proxy:3128": 32} {
		run(t, Config{}, func(w *world) {
			for i := range 300 {
				w.ask(Want{Key: Key{Host: fmt.Sprint("n", i), Proxy: proxy}})
			}
			time.Sleep(time.Second)
			w.wantDials(want)
		})
	}
}

func TestFullProxyDoesNotHoldUpOthers(t *testing.T) {
	run(t, Config{PerProxy: 1}, func(w *world) {
		w.ask(Want{Key: Key{Host: "a", Proxy: "p"}})
		stalled := w.ask(Want{Key: Key{Host: "b", Proxy: "p"}, Priority: Highest})
		w.request("c", Idle).wantServedAfter(connectTime)
		stalled.wantWaiting()
	})
}

func TestFreedSocketGoesToHighestPriority(t *testing.T) {
	run(t, Config{PerGroup: 1}, func(w *world) {
		busy := w.mustGet("a")
		image, style, laterStyle := w.request("a", Low), w.request("a", Highest), w.request("a", Highest)

		busy.Release()

		style.wantSocket(busy)
		image.wantWaiting()
		laterStyle.wantWaiting()
	})
}

func TestWaitersCanMoveUpOrLeave(t *testing.T) {
	run(t, Config{PerGroup: 1}, func(w *world) {
		busy := w.mustGet("a")
		cancelled, first, second := w.request("a", Highest), w.request("a", Low), w.request("a", Low)

		cancelled.Release()
		second.SetPriority(Medium, false)
		busy.Release()

		second.wantSocket(busy)
		first.wantWaiting()
	})
}

func TestRequestTakesTheFirstSocketThatIsReady(t *testing.T) {
	run(t, Config{}, func(w *world) {
		first := w.mustGet("a")
		second := w.request("a", Low)
		time.Sleep(10 * ms)

		first.Release()
		second.wantSocket(first)

		time.Sleep(connectTime) // the socket that was dialled for it is kept
		w.request("a", Low).wantServedAfter(0)
		w.wantDials(2)
	})
}

func TestAtTheLimitAnotherGroupsIdleSocketIsClosed(t *testing.T) {
	run(t, Config{Total: 2}, func(w *world) {
		w.mustGet("oldest").Release()
		w.mustGet("newer").Release()
		w.request("c", Idle).wantServedAfter(connectTime)
		w.wantSockets("oldest", 0)
		w.wantSockets("newer", 1)
	})
}

func TestAtTheLimitAnUnwantedJobIsCancelled(t *testing.T) {
	run(t, Config{Total: 1}, func(w *world) {
		w.request("a", Low).Release()
		w.request("b", Low).wantServedAfter(connectTime)
		w.wantSockets("a", 0)
	})
}

func TestFreedSlotGoesToHighestPriorityOfAllGroups(t *testing.T) {
	run(t, Config{Total: 1}, func(w *world) {
		busy := w.mustGet("a")
		sameGroup, low, high := w.request("a", Low), w.request("b", Low), w.request("c", Highest)

		busy.Release()

		high.wantServedAfter(connectTime)
		sameGroup.wantWaiting()
		low.wantWaiting()
	})
}

func TestBusyGroupDoesNotStarveAnother(t *testing.T) {
	run(t, Config{Total: 1}, func(w *world) {
		busy := w.mustGet("a")
		other, later := w.request("b", Low), w.request("a", Low)
		busy.Release()
		other.wantServedAfter(connectTime)
		later.wantWaiting()
	})
}

func TestBackupConnect(t *testing.T) {
	t.Run("races a lost SYN", func(t *testing.T) {
		run(t, Config{}, func(w *world) {
			w.delayConnects(time.Second + connectTime)
			w.request("a", Low).wantServedAfter(250*ms + connectTime)
		})
	})
	t.Run("is one to a group", func(t *testing.T) {
		run(t, Config{}, func(w *world) {
			w.delayConnects(3*time.Second, 3*time.Second)
			w.request("a", Low).wantServedAfter(3 * time.Second)
			w.wantDials(2)
		})
	})
	t.Run("waits for a request", func(t *testing.T) {
		run(t, Config{}, func(w *world) {
			w.delayConnects(3 * time.Second)
			w.Preconnect(Want{Key: Key{Host: "a"}}, 1)
			time.Sleep(900 * ms)
			w.wantDials(1)
			w.request("a", Low).wantServedAfter(100*ms + connectTime)
		})
	})
	t.Run("does not count the lookup", func(t *testing.T) {
		run(t, Config{}, func(w *world) {
			w.resolveTime = time.Second
			w.mustGet("a")
			w.wantDials(1)
		})
	})
	t.Run("can be switched off", func(t *testing.T) {
		run(t, Config{NoBackup: true}, func(w *world) {
			w.delayConnects(time.Second)
			w.request("a", Low).wantServedAfter(time.Second)
		})
	})
}

func TestPreconnect(t *testing.T) {
	t.Run("tops up to its count", func(t *testing.T) {
		run(t, Config{}, func(w *world) {
			w.mustGet("a")
			w.preconnect("a", 3)
			w.wantDials(3)
			if lease := w.request("a", Low).wait(); lease.Reused || !lease.WasIdle {
				w.t.Errorf("got %+v, want an unused idle socket", lease)
			}
			w.preconnect("a", 50)
			w.wantSockets("a", 6)
		})
	})
	t.Run("opens one to a known HTTP/2 server", func(t *testing.T) {
		run(t, Config{}, func(w *world) {
			w.mustGet("h2").Release()
			w.CloseIdle()
			w.preconnect("h2", 4)
			w.wantDials(2)
		})
	})
	t.Run("gives up at the limit", func(t *testing.T) {
		run(t, Config{Total: 1}, func(w *world) {
			w.mustGet("a")
			if err := w.Preconnect(Want{Key: Key{Host: "b"}}, 1)(w.t.Context()); !errors.Is(err, ErrNoRoom) {
				w.t.Errorf("got %v", err)
			}
		})
	})
	t.Run("resolves speculatively until a request comes", func(t *testing.T) {
		run(t, Config{}, func(w *world) {
			w.resolveTime = time.Second
			w.Preconnect(Want{Key: Key{Host: "a"}}, 1)
			w.wantLookups(true)
			w.request("a", Low)
			w.wantLookups(true, false)
		})
	})
}

func TestIdleSocketsExpire(t *testing.T) {
	classic := Config{UnusedTimeout: 10 * time.Second, UsedTimeout: 360 * time.Second, SweepInterval: 10 * time.Second}
	for name, tt := range map[string]struct {
		config       Config
		unused, used time.Duration // since the start; the sockets go idle after 0.1 s and 3.2 s
	}{
		"each at its time": {Config{}, 63200 * ms, 300100 * ms},
		"at a sweep":       {classic, 20100 * ms, 360100 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, tt.config, func(w *world) {
				start := time.Now()
				w.mustGet("used").Release()
				time.Sleep(3 * time.Second)
				w.preconnect("unused", 1)
				for _, end := range []struct {
					host string
					at   time.Duration
				}{{"unused", tt.unused}, {"used", tt.used}} {
					time.Sleep(time.Until(start.Add(end.at - ms)))
					w.wantSockets(end.host, 1)
					time.Sleep(ms)
					w.wantSockets(end.host, 0)
				}
			})
		})
	}
}

func TestLazyCloseWaitsForTheNextRequest(t *testing.T) {
	run(t, Config{LazyClose: true}, func(w *world) {
		w.mustGet("a").Release()
		time.Sleep(time.Hour)
		w.wantSockets("a", 1)
		w.request("b", Low)
		w.wantSockets("a", 0)
	})
}

func TestChoiceOfIdleSocket(t *testing.T) {
	sockets := []struct {
		read int64
		rest time.Duration
	}{{1000_000, 200 * time.Second}, {900_000, 2 * time.Second}, {1000, time.Second}}
	for reuse, want := range map[Reuse]int{Warmest: 0, Warm: 1, Recent: 2} {
		run(t, Config{Reuse: reuse, UnusedTimeout: time.Hour}, func(w *world) {
			held := []request{w.mustGet("a"), w.mustGet("a"), w.mustGet("a")}
			w.preconnect("a", 4)
			for i, s := range sockets {
				held[i].conn().read = s.read
				held[i].Release()
				time.Sleep(s.rest)
			}
			w.request("a", Low).wantSocket(held[want])
		})
	}
}

func TestDeadSocketIsDropped(t *testing.T) {
	run(t, Config{}, func(w *world) {
		r := w.mustGet("a")
		r.Release()
		r.conn().capacity.Store(0)
		w.Changed(r.conn())
		w.wantSockets("a", 0)
	})
}

func TestFlushSparesRequestsInFlight(t *testing.T) {
	run(t, Config{}, func(w *world) {
		busy := w.mustGet("h2")
		w.mustGet("idle").Release()
		w.Flush()
		w.wantSockets("idle", 0)
		w.mustGet("h2")
		w.wantSockets("h2", 2)
		busy.Release()
		w.wantSockets("h2", 1)
	})
}

func TestFailuresReachAllWaiters(t *testing.T) {
	for _, host := range []string{"gone", "shut"} {
		run(t, Config{PerGroup: 2}, func(w *world) {
			for _, r := range []request{w.request(host, Low), w.request(host, Low), w.request(host, Low)} {
				r.wantError(errRefused)
			}
		})
	}
}

func TestPublicOnlyNeverReachesAPrivateAddress(t *testing.T) {
	run(t, Config{}, func(w *world) {
		guarded := Want{Key: Key{Host: "lan"}, PublicOnly: true}
		w.ask(guarded).wantError(ErrNotPublic)
		if err := w.Preconnect(guarded, 1)(w.t.Context()); !errors.Is(err, ErrNotPublic) {
			w.t.Errorf("preconnect: %v", err)
		}
		w.wantDials(0)

		w.mustGet("lan").Release()
		w.ask(guarded).wantError(ErrNotPublic)
	})
}

func TestFirstMultiplexedConnectionTakesAllWaitersInOrder(t *testing.T) {
	run(t, Config{}, func(w *world) {
		w.delayConnects(200*ms, 50*ms, 200*ms)
		low, high, medium := w.request("h2", Low), w.request("h2", Highest), w.request("h2", Medium)
		high.wantServedAfter(50 * ms)
		medium.wantWaiting()
		high.Sent()
		medium.wantSocket(high)
		low.wantWaiting()
		medium.Sent()
		low.wantSocket(high)
		w.wantSockets("h2", 1)
	})
}

func TestStreamLimitQueuesRatherThanConnects(t *testing.T) {
	run(t, Config{}, func(w *world) {
		first := w.mustGet("h2")
		first.conn().capacity.Store(1)
		second := w.request("h2", Low)
		time.Sleep(time.Second)
		second.wantWaiting()
		first.Release()
		second.wantSocket(first)
	})
}

func TestIPPooling(t *testing.T) {
	run(t, Config{}, func(w *world) {
		x := w.mustGet("h2x.cdn")
		y := w.mustGet("h2y.cdn")
		y.wantSocket(x)
		w.wantDials(1)

		w.mustGet("h2-neighbour") // the same address, but not in the certificate
		w.ask(Want{Key: Key{Host: "h2z.cdn", Anonymous: true}}).wait()
		w.wantDials(3)

		y.Misdirected()
		w.mustGet("h2y.cdn")
		w.wantDials(4)
	})
}

func TestRace(t *testing.T) {
	for name, answerAfter := range map[string]time.Duration{"won": time.Second, "lost": 10 * ms} {
		t.Run(name, func(t *testing.T) {
			run(t, Config{}, func(w *world) {
				stuck := w.mustGet("h2")
				ctx, cancel := context.WithTimeout(w.t.Context(), answerAfter)
				defer cancel()
				replaced := w.Race(ctx, stuck.conn())
				moved := w.mustGet("h2").conn() != stuck.conn()
				if want := name == "won"; replaced != want || moved != want {
					w.t.Errorf("replaced %v, new requests moved %v", replaced, moved)
				}
				stuck.Release()
				w.wantSockets("h2", 1)
			})
		})
	}
}
