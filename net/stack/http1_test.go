package stack

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/klauspost/compress/gzip"
)

// scripted serves a.test, and has answer deal with each request as soon as its head has come.
func (r *rig) scripted(answer func(net.Conn, *http.Request)) netip.Addr {
	return r.rawSite("a.test", func(conn net.Conn) {
		for in := bufio.NewReader(conn); ; {
			req, err := http.ReadRequest(in)
			if err != nil {
				return
			}
			answer(conn, req)
		}
	})
}

const okResponse = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"

func TestOnlyAWholeExchangeLeavesItsConnectionFit(t *testing.T) {
	for response, dials := range map[string]int{
		okResponse:                               1,
		"HTTP/1.1 102 Wait\r\n\r\n" + okResponse: 1,
		"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nA: b\r\n\r\n": 1,
		"HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nContent-Length: 2\r\n\r\nok":          1,
		"HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\nok":                                    2,
		"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 2\r\n\r\nok":               2,
		okResponse + "HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nforged":                   2,
	} {
		run(t, func(r *rig) {
			addr := r.scripted(func(conn net.Conn, _ *http.Request) { fmt.Fprint(conn, response) })
			first := r.get("http://a.test/").want("ok")
			r.get("http://a.test/").want("ok")
			r.wantDials(addr, dials)
			if strings.Contains(response, "A: b") && first.resp.Trailer.Get("A") != "b" {
				t.Errorf("the trailer is %v", first.resp.Trailer)
			}
		})
	}
}

func TestWordsToAnIdleConnectionEndIt(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.scripted(func(conn net.Conn, _ *http.Request) {
			fmt.Fprint(conn, okResponse)
			time.Sleep(time.Second)
			fmt.Fprint(conn, "HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nforged")
		})
		r.get("http://a.test/").want("ok")
		time.Sleep(2 * time.Second)
		r.get("http://a.test/").want("ok")
		r.wantDials(addr, 2)
	})
}

// post sends a body of the given length, or of an unknown one for -1.
func (r *rig) post(body io.Reader, length int64, header http.Header) (status int, took time.Duration, err error) {
	start := time.Now()
	req, _ := http.NewRequestWithContext(r.t.Context(), http.MethodPost, "http://a.test/", body)
	req.ContentLength, req.Header = length, header
	resp, err := r.stack().RoundTrip(req)
	if err != nil {
		return 0, time.Since(start), err
	}
	defer resp.Body.Close()
	_, err = io.Copy(io.Discard, resp.Body)
	return resp.StatusCode, time.Since(start), err
}

func TestBodyWaitsForContinue(t *testing.T) {
	const connected = 2 * rtt
	for first, want := range map[string]struct {
		body   string
		status int
		took   time.Duration
	}{
		"HTTP/1.1 100 Continue\r\n\r\n": {"data", 200, connected + 2*rtt},
		"":                              {"data", 200, connected + continueTimeout + rtt},
		"HTTP/1.1 417 No\r\nConnection: close\r\nContent-Length: 0\r\n\r\n": {"", 417, connected + rtt},
	} {
		run(t, func(r *rig) {
			got := make(chan string, 1)
			r.scripted(func(conn net.Conn, req *http.Request) {
				fmt.Fprint(conn, first)
				body, _ := io.ReadAll(req.Body)
				got <- string(body)
				fmt.Fprint(conn, okResponse)
			})
			status, took, err := r.post(strings.NewReader("data"), 4, http.Header{"Expect": {"100-continue"}})
			if body := <-got; err != nil || body != want.body || status != want.status || took != want.took {
				t.Errorf("after %q the server got %q, and the client %d, %v after %v", first, body, status, err, took)
			}
		})
	}
}

func TestAnswerMayComeBeforeTheUploadEnds(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.scripted(func(conn net.Conn, req *http.Request) {
			fmt.Fprint(conn, "HTTP/1.1 413 Too Large\r\nContent-Length: 2\r\n\r\nno")
			_, _ = io.Copy(io.Discard, req.Body)
		})
		endless, feed := io.Pipe()
		defer feed.Close()
		if status, _, err := r.post(endless, -1, nil); status != http.StatusRequestEntityTooLarge || err != nil {
			t.Error(status, err)
		}
		r.get("http://a.test/").want("no")
		r.wantDials(addr, 2)
	})
}

func TestBrokenUploadIsTheCallersFault(t *testing.T) {
	run(t, func(r *rig) {
		r.scripted(func(_ net.Conn, req *http.Request) { _, _ = io.Copy(io.Discard, req.Body) })
		if _, _, err := r.post(iotest.ErrReader(io.ErrNoProgress), 4, nil); !errors.Is(err, io.ErrNoProgress) {
			t.Error("a body that fails:", err)
		}
		if _, _, err := r.post(strings.NewReader("short"), 9, nil); err == nil || !strings.Contains(err.Error(), "ContentLength=9") {
			t.Error("a body that is too short:", err)
		}
	})
}

func TestClientsTimeoutEndsABody(t *testing.T) {
	run(t, func(r *rig) {
		r.scripted(func(conn net.Conn, _ *http.Request) { fmt.Fprint(conn, strings.TrimSuffix(okResponse, "k")) })
		resp, err := (&http.Client{Transport: r.stack(), Timeout: time.Second}).Get("http://a.test/")
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		_, err = io.ReadAll(resp.Body)
		if failure, ok := errors.AsType[net.Error](err); !ok || !failure.Timeout() {
			t.Error(err)
		}
	})
}

func TestCancelledUploadSharesItsConnectionWithNoOther(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.scripted(func(conn net.Conn, req *http.Request) {
			fmt.Fprint(conn, okResponse)
			_, _ = io.Copy(io.Discard, req.Body)
		})
		unfinished, feed := io.Pipe()
		defer feed.Close()
		ctx, cancel := context.WithTimeout(r.t.Context(), 3*rtt+uploadGrace/2)
		defer cancel()
		req, _ := http.NewRequestWithContext(ctx, http.MethodPost, "http://a.test/", unfinished)
		resp, err := r.stack().RoundTrip(req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		go func(body io.Reader) { _, _ = io.ReadAll(body) }(resp.Body)
		time.Sleep(uploadGrace/2 + ms)
		r.do(r.t.Context(), http.MethodPost, "http://a.test/", "secret").want("ok")
		r.wantDials(addr, 2)
	})
}

func TestSurplusAfterALargeBodyIsNoResponse(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Link.RTT = 0
		large := strings.Repeat("x", 20_000)
		addr := r.scripted(func(conn net.Conn, _ *http.Request) {
			fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s%s", len(large), large, okResponse)
		})
		r.get("http://a.test/").want(large)
		r.get("http://a.test/").want(large)
		r.wantDials(addr, 2)
	})
}

// A trickle reads four bytes at a time, slowly.
type trickle struct{ io.Reader }

func (t trickle) Read(b []byte) (int, error) {
	time.Sleep(rtt * 3 / 2)
	return t.Reader.Read(b[:min(len(b), 4)])
}

func TestResendWaitsUntilTheBodyIsNoLongerRead(t *testing.T) {
	run(t, func(r *rig) {
		var requests atomic.Int32
		r.scripted(func(conn net.Conn, req *http.Request) {
			if requests.Add(1) == 2 {
				conn.Close()
			} else if body, _ := io.ReadAll(req.Body); len(body) == 0 || string(body) == "AAAABBBBCCCC" {
				fmt.Fprint(conn, okResponse)
			} else {
				t.Errorf("the server got %q", body)
			}
		})
		r.get("http://a.test/")
		file := strings.NewReader("AAAABBBBCCCC")
		req, _ := http.NewRequestWithContext(r.t.Context(), http.MethodPut, "http://a.test/", trickle{file})
		req.GetBody = func() (io.ReadCloser, error) {
			_, err := file.Seek(0, io.SeekStart)
			return io.NopCloser(trickle{file}), err
		}
		resp, err := r.stack().RoundTrip(req)
		if err != nil {
			t.Fatal(err)
		}
		resp.Body.Close()
	})
}

func TestUploadGoesOutAsItComes(t *testing.T) {
	run(t, func(r *rig) {
		r.scripted(func(conn net.Conn, req *http.Request) {
			_, _ = io.ReadFull(req.Body, make([]byte, 4))
			fmt.Fprint(conn, okResponse)
			_, _ = io.Copy(io.Discard, req.Body)
		})
		rest, feed := io.Pipe()
		defer feed.Close()
		if status, _, err := r.post(io.MultiReader(strings.NewReader("half"), rest), 8, nil); status != http.StatusOK {
			t.Error(err)
		}
	})
}

func TestTrailersAreCheckedLikeHeaders(t *testing.T) {
	run(t, func(r *rig) {
		req, _ := http.NewRequestWithContext(r.t.Context(), http.MethodPost, "http://a.test/", trickle{strings.NewReader("x")})
		req.Trailer = http.Header{"A\r\nInjected: 1": {"x"}}
		if _, err := r.stack().RoundTrip(req); err == nil || !strings.Contains(err.Error(), "invalid header name") { //nolint:bodyclose // there is none
			t.Error(err)
		}
	})
}

func TestSloppyResponseLoadsAndEndsItsConnection(t *testing.T) {
	const chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n"
	for _, response := range []string{
		"\r\n" + okResponse,
		"HTTP/1.1 200 OK\r\nContent-Length: 2, 2\r\n\r\nok",
		"HTTP/1.1 200 OK\r\nTransfer-Encoding: identity\r\nContent-Length: 2\r\n\r\nok",
		"HTTP/1.1 200 OK\r\nno colon\r\nContent-Length: 2\r\n\r\nok",
		"HTTP/1.1 200 OK\r\nOdd Name: \x01\r\nContent-Length: 2\r\n\r\nok",
		chunked + "Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
		chunked + "Content-Length: 1\r\n\r\n2\r\nok\r\n0\r\n\r\n",
		chunked + "\r\n2\nok\n0\n\n",
	} {
		run(t, func(r *rig) {
			addr := r.scripted(func(conn net.Conn, _ *http.Request) { fmt.Fprint(conn, response) })
			r.get("http://a.test/").want("ok")
			r.get("http://a.test/").want("ok")
			r.wantDials(addr, 2)
		})
	}
}

func TestLengthBeforeCompressionIsForgiven(t *testing.T) {
	text := strings.Repeat("forerun ", 100)
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	fmt.Fprint(w, text)
	w.Close()
	for _, declared := range []int{len(text), len(text) + 1} {
		run(t, func(r *rig) {
			r.scripted(func(conn net.Conn, _ *http.Request) {
				fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: %d\r\n\r\n%s", declared, &compressed)
				conn.Close()
			})
			got := r.get("http://a.test/")
			if declared == len(text) {
				got.want(text)
			} else {
				got.wantError(ErrTruncated)
			}
		})
	}
}

func TestSwitchedConnectionCanBeHalfClosed(t *testing.T) {
	for _, url := range []string{"http://a.test/", "https://a.test/"} {
		run(t, func(r *rig) { // across the modelled link
			r.site("a.test", switchAndCount)
			if got := halfClose(r.stack(), r.request("GET", url, nil)); got != "5 bytes" {
				t.Errorf("%s: got %q", url, got)
			}
		})
	}
}
