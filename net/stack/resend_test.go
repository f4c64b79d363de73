package stack

import (
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/http2"

	"github.com/forerun-project/forerun/internal/memnet"
)

// oneOff returns a body that cannot be had again once it has been read.
func oneOff(text string) io.Reader { return struct{ io.Reader }{strings.NewReader(text)} }

func (r *rig) order(url string) result { return r.do(r.t.Context(), http.MethodPost, url, "order") }

func mirror(w http.ResponseWriter, req *http.Request) {
	body, _ := io.ReadAll(req.Body)
	_, _ = w.Write(body)
}

func TestWhichHTTP2FailuresAreResent(t *testing.T) {
	reset := func(code http2.ErrCode) func(*http2.Framer, uint32) {
		return func(f *http2.Framer, stream uint32) { _ = f.WriteRSTStream(stream, code) }
	}
	for name, tt := range map[string]struct {
		fail      func(f *http2.Framer, stream uint32)
		get, post bool // whether they are sent again
	}{
		"REFUSED_STREAM": {reset(http2.ErrCodeRefusedStream), true, true},
		"INTERNAL_ERROR": {reset(http2.ErrCodeInternal), false, false},
		"CANCEL":         {reset(http2.ErrCodeCancel), false, false},
		"PROTOCOL_ERROR": {reset(http2.ErrCodeProtocol), true, false},
		"GOAWAY before the stream": {func(f *http2.Framer, _ uint32) {
			_ = f.WriteGoAway(0, http2.ErrCodeNo, nil)
		}, true, true},
		"GOAWAY with an error before the stream": {func(f *http2.Framer, _ uint32) {
			_ = f.WriteGoAway(0, http2.ErrCodeEnhanceYourCalm, []byte("slow down"))
		}, true, true},
		"GOAWAY twice": {func(f *http2.Framer, _ uint32) {
			_ = f.WriteGoAway(1<<31-1, http2.ErrCodeNo, nil)
			_ = f.WriteGoAway(0, http2.ErrCodeNo, nil)
		}, true, true},
		"GOAWAY after the stream": {func(f *http2.Framer, stream uint32) {
			_ = f.WriteGoAway(stream, http2.ErrCodeNo, nil)
			runtime.Goexit() // which hangs up
		}, true, false},
	} {
		for method, resent := range map[string]bool{"GET": tt.get, "POST": tt.post} {
			t.Run(name+"/"+method, func(t *testing.T) {
				run(t, func(r *rig) {
					r.frameSite("a.test", func(n int32, f *http2.Framer, stream uint32) bool {
						if n == 1 {
							tt.fail(f, stream)
						}
						return n > 1
					})
					got := r.do(r.t.Context(), method, "https://a.test/", "order")
					if resent {
						got.want("")
					} else {
						got.wantError(ErrNoResponse)
					}
				})
			})
		}
	}
}

func TestServerThatKeepsRefusingIsGivenTimeAndThenGivenUp(t *testing.T) {
	const connected = 3 * rtt
	for refusals, took := range map[int32]time.Duration{2: 3 * rtt, 4: 5*rtt + 150*ms, 100: 9*rtt + 3150*ms} {
		run(t, func(r *rig) {
			addr := r.frameSite("a.test", func(n int32, f *http2.Framer, stream uint32) bool {
				return n > refusals || f.WriteRSTStream(stream, http2.ErrCodeRefusedStream) != nil
			})
			got := r.order("https://a.test/").after(connected + took)
			if refusals < 100 {
				got.want("")
			} else {
				got.wantError(ErrNoResponse)
			}
			r.wantDials(addr, 1)
		})
	}
}

func TestServerThatAlwaysGoesAwayIsGivenUp(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.frameSite("a.test", func(_ int32, f *http2.Framer, _ uint32) bool { return f.WriteGoAway(0, http2.ErrCodeNo, nil) != nil })
		r.order("https://a.test/").wantError(ErrNoResponse)
		r.wantDials(addr, 9)
	})
}

func TestBodyThatCannotBeHadAgainIsNotResent(t *testing.T) {
	run(t, func(r *rig) {
		r.frameSite("a.test", func(n int32, f *http2.Framer, stream uint32) bool {
			return n > 1 || f.WriteRSTStream(stream, http2.ErrCodeRefusedStream) != nil
		})
		r.send(r.request("POST", "https://a.test/", oneOff("order"))).wantError(ErrNoResponse)
	})
}

func TestBodyThatHasNotBeenReadGoesWithTheResend(t *testing.T) {
	run(t, func(r *rig) {
		r.frameSite("a.test", func(n int32, f *http2.Framer, stream uint32) bool {
			return n > 1 || f.WriteRSTStream(stream, http2.ErrCodeRefusedStream) != nil
		})
		body := &closeCounter{Reader: strings.NewReader("order")}
		req := r.request("POST", "https://a.test/", body)
		req.Header.Set("Expect", "100-continue")
		r.send(req).want("")
		time.Sleep(2 * continueTimeout)
		if body.closed.Load() != 1 {
			t.Errorf("the body was closed %d times", body.closed.Load())
		}
	})
}

// orders sends count POSTs at once.
func (r *rig) orders(count int, url string) {
	var all sync.WaitGroup
	for range count {
		all.Go(func() {
			if got := r.order(url); got.err != nil {
				r.t.Error(got.err)
			}
		})
	}
	all.Wait()
}

func TestFirstBurstSurvivesALowStreamLimit(t *testing.T) {
	run(t, func(r *rig) {
		var served atomic.Int32
		r.Serve(memnet.Site{Hosts: []string{"a.test"}, MaxStreams: 10, Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
			served.Add(1)
			time.Sleep(rtt)
		})})
		r.orders(50, "https://a.test/")
		if served.Load() != 50 {
			t.Errorf("the server processed %d", served.Load())
		}
	})
}

func TestProtocolErrorInAFirstBurstRepeatsNoPOST(t *testing.T) {
	run(t, func(r *rig) {
		var processed atomic.Int32
		r.frameSite("a.test", func(n int32, f *http2.Framer, stream uint32) bool {
			processed.Store(n)
			if n == 2 {
				_ = f.WriteSettings(http2.Setting{ID: http2.SettingMaxConcurrentStreams, Val: 1})
				_ = f.WriteRSTStream(stream, http2.ErrCodeProtocol)
			}
			return n != 2
		})
		first := r.start(func() result { return r.order("https://a.test/") })
		r.order("https://a.test/").wantError(ErrNoResponse)
		first().want("")
		if processed.Load() != 2 {
			t.Errorf("the server processed %d", processed.Load())
		}
	})
}

func TestNoStreamOpensWhileTheFirstSettingsAreApplied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, start := newSettingsGate(), time.Now()
		if !gate.enter(t.Context()) {
			t.Fatal("the first request has no turn")
		}
		time.AfterFunc(10*ms, gate.leave)
		gate.shut()
		if time.Since(start) != 10*ms {
			t.Errorf("the settings went on after %v", time.Since(start))
		}
		time.AfterFunc(10*ms, gate.open)
		if gate.enter(t.Context()) || time.Since(start) != 20*ms {
			t.Errorf("the second request went on after %v", time.Since(start))
		}
	})
}

func TestNoRequestRunsOutOfResendsWhileOthersAreServed(t *testing.T) {
	run(t, func(r *rig) {
		var served atomic.Int32
		r.frameSite("a.test", func(_ int32, f *http2.Framer, stream uint32) bool { // each connection serves one request
			if stream == 1 {
				served.Add(1)
				_ = f.WriteGoAway(1, http2.ErrCodeNo, nil)
			}
			return stream == 1
		})
		r.orders(30, "https://a.test/")
		if served.Load() != 30 {
			t.Errorf("the server processed %d", served.Load())
		}
	})
}

func TestNoRequestRunsOutOfResendsAmongStaleSockets(t *testing.T) {
	const stale = 2 * maxResends
	run(t, func(r *rig) {
		r.config.Policy.Pool.PerGroup = stale
		r.rawSite("a.test", dropping(1, new(atomic.Int32))) // each connection serves one request, and does not say so
		var first sync.WaitGroup
		for range stale {
			first.Go(func() { r.get("http://a.test/").want("") })
		}
		first.Wait()
		r.get("http://a.test/").want("")
	})
}

func TestPOSTIsNotLostToOurOwnSharing(t *testing.T) {
	for name, body := range map[string]io.Reader{"in memory": strings.NewReader("order"), "one-off": oneOff("order")} {
		t.Run(name, func(t *testing.T) {
			run(t, func(r *rig) {
				r.Serve(memnet.Site{Hosts: []string{"a.test", "b.test"}, Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
					if req.TLS.ServerName != req.Host {
						w.WriteHeader(http.StatusMisdirectedRequest)
						return
					}
					mirror(w, req)
				})})
				r.get("https://a.test/")
				r.send(r.request("POST", "https://b.test/", body)).want("order")
			})
		})
	}
}

func TestIdempotencyKeyMakesAPOSTRepeatable(t *testing.T) {
	for _, header := range []http.Header{{"Idempotency-Key": {"1"}}, {"X-Idempotency-Key": {"1"}}, {"Idempotency-Key": nil}} {
		run(t, func(r *rig) {
			r.rawSite("a.test", dropping(1, new(atomic.Int32)))
			r.get("http://a.test/")
			req := r.request("POST", "http://a.test/", strings.NewReader("order"))
			req.Header = header
			r.send(req).want("order")
		})
	}
}

// A failingWrites is a socket whose writes can be made to fail before any byte goes out.
type failingWrites struct {
	net.Conn
	fail *atomic.Bool
}

func (c failingWrites) Write(b []byte) (int, error) {
	if c.fail.Swap(false) {
		c.Close()
		return 0, syscall.EPIPE
	}
	return c.Conn.Write(b)
}

func TestPOSTOfWhichNothingWasWrittenIsResent(t *testing.T) {
	run(t, func(r *rig) {
		var fail atomic.Bool
		r.wrapSockets(func(conn net.Conn) net.Conn { return failingWrites{conn, &fail} })
		r.site("a.test", mirror)
		r.get("http://a.test/")
		fail.Store(true)
		r.order("http://a.test/").want("order")
	})
}

func TestHTTP11RequiredFallsBack(t *testing.T) {
	for name, refuse := range map[string]func(f *http2.Framer, stream uint32) error{
		"RST_STREAM": func(f *http2.Framer, stream uint32) error {
			return f.WriteRSTStream(stream, http2.ErrCodeHTTP11Required)
		},
		"GOAWAY": func(f *http2.Framer, _ uint32) error { return f.WriteGoAway(0, http2.ErrCodeHTTP11Required, nil) },
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(r *rig) {
				addr := r.frameSite("a.test", func(_ int32, f *http2.Framer, stream uint32) bool { return refuse(f, stream) != nil })
				r.order("https://a.test/").want("order over HTTP/1.1")
				r.stack().CloseIdleConnections()
				r.order("https://a.test/").want("order over HTTP/1.1").after(3 * rtt)
				r.wantDials(addr, 3)
			})
		})
	}
}
