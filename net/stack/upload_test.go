package stack

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2"

	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/shaper"
)

const largeBody = 600_000

func (r *rig) uploadLarge(method string) result {
	return r.send(r.request(method, "https://a.test/", bytes.NewReader(make([]byte, largeBody))))
}

func countBody(w http.ResponseWriter, req *http.Request) {
	n, _ := io.Copy(io.Discard, req.Body)
	fmt.Fprint(w, n)
}

func TestSlowUplinkIsNoBlackHole(t *testing.T) {
	for name, handler := range map[string]http.HandlerFunc{
		"the server reads at once": countBody,
		"the server says nothing until it has all": func(w http.ResponseWriter, req *http.Request) {
			if req.ContentLength > 0 {
				time.Sleep(time.Minute)
			}
			countBody(w, req)
		},
	} {
		for _, method := range []string{"POST", "PUT"} {
			t.Run(name+"/"+method, func(t *testing.T) {
				run(t, func(r *rig) {
					r.config.Link = shaper.Profile{RTT: rtt, Up: 128_000}
					var received atomic.Int32
					addr := r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
						if req.Method == method {
							received.Add(1)
						}
						handler(w, req)
					})
					r.get("https://a.test/")
					upload := r.start(func() result { return r.uploadLarge(method) })
					time.Sleep(3 * time.Second)
					r.get("https://a.test/").want("0") // whose PING waits behind the body too
					upload().want(fmt.Sprint(largeBody))
					if name == "the server reads at once" { // or else the GET may have moved to a connection of its own
						r.wantDials(addr, 1)
					}
					if received.Load() != 1 {
						t.Errorf("the upload began %d times", received.Load())
					}
				})
			})
		}
	}
}

func TestBlackHoleIsFoundAsSoonWithALargeBody(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.site("a.test", countBody)
		r.get("https://a.test/")
		r.BlackHole(addr)
		r.uploadLarge("POST").wantError(ErrBlackHole).after(11 * time.Second)
	})
}

func TestPastUploadDoesNotSlowTheCheckForABlackHole(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.site("a.test", countBody)
		r.uploadLarge("POST").want(fmt.Sprint(largeBody))
		time.Sleep(rtt)
		r.BlackHole(addr)
		r.get("https://a.test/").want("0").after(time.Second + 250*ms + 3*rtt)
	})
}

func TestRequestBehindABlackHoledUploadMovesOn(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.site("a.test", countBody)
		r.get("https://a.test/")
		ctx, cancel := context.WithCancel(r.t.Context())
		defer cancel()
		r.start(func() result { return r.do(ctx, "POST", "https://a.test/", strings.Repeat("x", largeBody)) })
		time.Sleep(2 * rtt)
		r.BlackHole(addr)
		time.Sleep(2 * rtt)
		r.get("https://a.test/").want("0").after(11*time.Second + 250*ms + 3*rtt)
	})
}

// lateReader serves a.test, and ends its side of each stream with a 202 before it reads the body.
// The function that it returns waits for the number of bytes that it has then had.
func (r *rig) lateReader() (received func() int) {
	addr, total := netip.MustParseAddrPort("203.0.113.5:443"), make(chan int, 1)
	r.Name("a.test", addr.Addr())
	r.accept(tls.NewListener(r.Listen(addr), r.TLSConfig("a.test")), func(conn net.Conn) {
		n := 0
		defer func() { total <- n }()
		_, _ = io.CopyN(io.Discard, conn, prefaceLength)
		f := http2.NewFramer(conn, conn)
		_ = f.WriteSettings()
		for {
			frame, err := f.ReadFrame()
			if err != nil {
				return
			}
			switch frame := frame.(type) {
			case *http2.HeadersFrame:
				writeStatus(f, frame.StreamID, "202")
			case *http2.DataFrame:
				n += len(frame.Data())
				if frame.StreamEnded() {
					return
				}
			}
		}
	})
	return func() int { return <-total }
}

func TestUploadAfterAWholeResponseLosesNothing(t *testing.T) {
	for name, pause := range map[string]time.Duration{"when its connection ends with it": time.Second, "when its body pauses": 10 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			run(t, func(r *rig) {
				received := r.lateReader()
				body, feed := io.Pipe()
				req := r.request("POST", "https://a.test/", body)
				req.Close = true
				r.send(req).want("")
				time.Sleep(pause)
				fmt.Fprint(feed, "order")
				feed.Close()
				if n := received(); n != len("order") {
					t.Errorf("the server got %d bytes", n)
				}
			})
		})
	}
}

func TestEarlyEmptyAnswerLeavesTheServerAtWork(t *testing.T) {
	run(t, func(r *rig) {
		outcome := make(chan error, 1)
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/done" {
				return
			}
			w.Header().Set("Content-Length", "0")
			w.(http.Flusher).Flush()
			time.Sleep(time.Second)
			outcome <- req.Context().Err()
		})
		resp, err := r.stack().RoundTrip(r.request("POST", "https://a.test/", nil))
		if err != nil {
			t.Fatal(err)
		}
		resp.Body.Close()
		if err := <-outcome; err != nil {
			t.Error("the handler was stopped:", err)
		}
		if r.get("https://a.test/done").resp.Body != http.NoBody {
			t.Error("a response that has ended with its header has a body")
		}
	})
}

func TestEarlyAnswerOverHTTP2LetsTheUploadFinish(t *testing.T) {
	for name, answer := range map[string]func(http.ResponseWriter){
		"202 without a body": func(w http.ResponseWriter) {
			w.Header().Set("Content-Length", "0")
			w.WriteHeader(http.StatusAccepted)
		},
		"204": func(w http.ResponseWriter) { w.WriteHeader(http.StatusNoContent) },
	} {
		for _, reads := range []bool{true, false} {
			t.Run(fmt.Sprint(name, "/", reads), func(t *testing.T) {
				run(t, func(r *rig) {
					r.config.Link.Up = 1_000_000
					received := make(chan int64, 1)
					addr := r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
						answer(w)
						w.(http.Flusher).Flush()
						n, _ := io.Copy(io.Discard, req.Body)
						received <- n
					})
					resp, err := r.stack().RoundTrip(r.request("POST", "https://a.test/", bytes.NewReader(make([]byte, largeBody))))
					if err != nil {
						t.Fatal(err)
					}
					if reads {
						_, err = io.ReadAll(resp.Body)
					}
					resp.Body.Close()
					if n := <-received; n != largeBody || err != nil {
						t.Errorf("the server got %d bytes, and the client %v", n, err)
					}

					// The connection is free again afterwards.
					time.Sleep(time.Second)
					r.stack().CloseIdleConnections()
					time.Sleep(time.Second)
					if r.Open(addr) != 0 {
						t.Error("the connection is still in use")
					}
				})
			})
		}
	}
}

func TestResponseOutlivesAnAbortedUpload(t *testing.T) {
	runBoth(t, func(r *rig) {
		explanation := strings.Repeat("too large ", 5000)
		r.site("a.test", func(w http.ResponseWriter, _ *http.Request) {
			_ = http.NewResponseController(w).EnableFullDuplex()
			w.WriteHeader(http.StatusRequestEntityTooLarge)
			fmt.Fprint(w, explanation)
		})
		body, feed := io.Pipe()
		go fmt.Fprint(feed, "the start")
		resp, err := r.stack().RoundTrip(r.request("POST", "https://a.test/", body))
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		feed.CloseWithError(errors.New("the caller has seen enough"))
		time.Sleep(rtt)
		if text, err := io.ReadAll(resp.Body); string(text) != explanation || err != nil {
			t.Errorf("got %d bytes, and %v", len(text), err)
		}
	})
}

func TestStallTimerRunsAfterAnInterimResponse(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Link.RTT = 0
		r.site("a.test", func(_ http.ResponseWriter, req *http.Request) {
			_, _ = io.Copy(io.Discard, req.Body) // which sends 100 Continue
			time.Sleep(30 * time.Minute)
		})
		req := r.request("POST", "https://a.test/", oneOff("order"))
		req.Header.Set("Expect", "100-continue")
		r.send(req).wantError(ErrStalled).after(5 * time.Minute)
	})
}

func TestEachRequestOnAConnectionHasItsWholeTimeToStall(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Link.RTT = 0
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/stalls" {
				time.Sleep(30 * time.Minute)
			}
			fmt.Fprint(w, "ok")
		})
		r.get("https://a.test/").want("ok")
		time.Sleep(5 * time.Second)
		r.get("https://a.test/stalls").wantError(ErrStalled).after(5 * time.Minute)
	})
}

func TestNeitherASlowCallerNorAServerThatReportsIsAStall(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			body, _ := io.ReadAll(req.Body)
			for range 120 {
				w.WriteHeader(http.StatusProcessing)
				time.Sleep(10 * time.Second)
			}
			_, _ = w.Write(body)
		})
		body, feed := io.Pipe()
		time.AfterFunc(10*time.Minute, func() {
			fmt.Fprint(feed, "order")
			feed.Close()
		})
		r.send(r.request("POST", "https://a.test/", body)).want("order")
	})
}

func TestFloodOfInterimResponsesEnds(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.site("a.test", func(w http.ResponseWriter, _ *http.Request) {
			for range 200 {
				w.WriteHeader(http.StatusProcessing)
			}
			time.Sleep(time.Minute)
		})
		r.get("https://a.test/").wantError(ErrProtocol)
	})
}

func TestBlockedBodyHoldsUpNoFailure(t *testing.T) {
	for name, tt := range map[string]struct {
		happen func(*rig)
		want   error
	}{
		"Close": {func(r *rig) { r.stack().Close() }, pool.ErrClosed},
		"reset": {func(r *rig) { r.Reset(r.Addr("a.test")) }, ErrNoResponse},
	} {
		for _, deaf := range []bool{false, true} { // to being closed
			t.Run(fmt.Sprint(name, "/", deaf), func(t *testing.T) {
				runBoth(t, func(r *rig) {
					r.site("a.test", countBody)
					blocked, feed := io.Pipe()
					defer feed.Close()
					var body io.Reader = blocked
					if deaf {
						body = io.NopCloser(blocked)
					}
					ctx, cancel := context.WithTimeout(r.t.Context(), 2*time.Second)
					defer cancel()
					post := r.start(func() result { return r.send(r.request("POST", "https://a.test/", body).WithContext(ctx)) })
					time.Sleep(time.Second)
					tt.happen(r)
					if got := post().wantError(tt.want); got.took > time.Second+2*rtt {
						t.Errorf("it took %v", got.took)
					}
				})
			})
		}
	}
}

func TestSmallPOSTTakesOneWrite(t *testing.T) {
	run(t, func(r *rig) {
		var writes atomic.Int32
		r.wrapSockets(func(conn net.Conn) net.Conn { return countedWrites{conn, &writes} })
		r.site("a.test", mirror)
		r.get("http://a.test/")
		writes.Store(0)
		r.order("http://a.test/").want("order")
		if writes.Load() != 1 {
			t.Errorf("it took %d", writes.Load())
		}
	})
}
