package stack

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/netlog"
)

func (r *rig) burst(count int, url string) (results []result) {
	var waits []func() result
	for range count {
		waits = append(waits, r.start(func() result { return r.get(url) }))
	}
	for _, wait := range waits {
		results = append(results, wait())
	}
	return results
}

func TestFirstHTTP2ConnectionTakesAllRequests(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.site("a.test", say("a"))
		for _, got := range r.burst(8, "https://a.test/") {
			got.want("a")
			if got.took > 5*rtt { // the congestion window may cost one
				r.t.Errorf("took %v", got.took)
			}
		}
		r.wantDials(addr, 6)
		if r.Open(addr) != 1 {
			r.t.Errorf("%d connections stay open", r.Open(addr))
		}

		r.stack().CloseIdleConnections()
		r.burst(8, "https://a.test/") // now it is known to speak HTTP/2
		r.wantDials(addr, 7)
	})
}

func TestStreamLimitOfTheServerIsKept(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: say("a"), MaxStreams: 2})
		r.get("https://a.test/")
		r.burst(6, "https://a.test/")[5].want("a").after(3 * rtt)
		r.wantDials(addr, 1)
	})
}

func TestHostsOfOneCertificateShareAConnectionUntil421(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.Serve(memnet.Site{Hosts: []string{"x.test", "y.test", "picky.test"}, Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if req.Host == "picky.test" && req.TLS.ServerName != req.Host {
				w.WriteHeader(http.StatusMisdirectedRequest)
			}
			fmt.Fprint(w, req.Host, " on ", req.TLS.ServerName)
		})})
		r.get("https://x.test/").want("x.test on x.test")
		r.get("https://y.test/").want("y.test on x.test").after(2 * rtt)
		r.get("https://picky.test/").want("picky.test on picky.test")
		r.get("https://picky.test/").after(rtt)
		r.wantDials(addr, 2)
	})
}

// frameSite calls answer with the number of each request, from 1, and sends a 200 if it returns true.
// A client that does not offer HTTP/2 gets its body back.
func (r *rig) frameSite(host string, answer func(n int32, f *http2.Framer, stream uint32) bool) netip.Addr {
	addr := netip.MustParseAddr("203.0.113.2")
	r.Name(host, addr)
	var requests atomic.Int32
	r.accept(tls.NewListener(r.Listen(netip.AddrPortFrom(addr, 443)), r.TLSConfig(host)), func(conn net.Conn) {
		in := bufio.NewReader(conn)
		if start, _ := in.Peek(3); string(start) != "PRI" {
			if req, err := http.ReadRequest(in); err == nil {
				body, _ := io.ReadAll(req.Body)
				fmt.Fprintf(conn, "HTTP/1.0 200 OK\r\n\r\n%s over HTTP/1.1", body)
			}
			return
		}
		serveFrames(conn, in, func(f *http2.Framer, stream uint32) bool { return answer(requests.Add(1), f, stream) })
	})
	return addr
}

// serveFrames speaks HTTP/2 on one connection. It sends a 200 for each stream that answer returns true for.
func serveFrames(out io.Writer, in io.Reader, answer func(f *http2.Framer, stream uint32) bool) {
	_, _ = io.CopyN(io.Discard, in, prefaceLength)
	f := http2.NewFramer(out, in)
	_ = f.WriteSettings()
	for {
		frame, err := f.ReadFrame()
		if err != nil {
			return
		}
		if head := frame.Header(); head.Type == http2.FrameHeaders && answer(f, head.StreamID) {
			writeStatus(f, head.StreamID, "200")
		}
	}
}

// writeStatus sends a response that ends with its header.
func writeStatus(f *http2.Framer, stream uint32, status string) {
	var block bytes.Buffer
	_ = hpack.NewEncoder(&block).WriteField(hpack.HeaderField{Name: ":status", Value: status})
	_ = f.WriteHeaders(http2.HeadersFrameParam{StreamID: stream, BlockFragment: block.Bytes(), EndHeaders: true, EndStream: true})
}

func TestGoAwayMovesUnprocessedRequests(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.frameSite("a.test", func(n int32, f *http2.Framer, _ uint32) bool {
			return n != 1 || f.WriteGoAway(0, http2.ErrCodeNo, nil) != nil
		})
		r.get("https://a.test/").want("")
		r.wantDials(addr, 2)
		if r.Open(addr) != 1 {
			r.t.Errorf("%d connections stay open", r.Open(addr))
		}
	})
}

func TestGoAwayLetsProcessedRequestsFinish(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.frameSite("a.test", func(n int32, f *http2.Framer, stream uint32) bool {
			if n == 1 {
				_ = f.WriteGoAway(stream, http2.ErrCodeNo, nil)
				time.Sleep(5 * time.Second)
			}
			return true
		})
		first := r.start(func() result { return r.do(r.t.Context(), "POST", "https://a.test/", "") })
		time.Sleep(500 * ms)
		r.do(r.t.Context(), "POST", "https://a.test/", "").want("").after(3 * rtt)
		first().want("")
		r.wantDials(addr, 2)
	})
}

func TestBlackHoledConnectionIsReplaced(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.site("a.test", say("a"))
		r.get("https://a.test/")
		time.Sleep(time.Minute)
		r.BlackHole(addr)

		post := r.start(func() result { return r.do(r.t.Context(), "POST", "https://a.test/", "order") })
		// A second of silence, 250 ms for the PING, and then TCP, TLS and the request.
		r.get("https://a.test/").want("a").after(time.Second + 250*ms + 3*rtt)
		post().wantError(ErrBlackHole).after(11 * time.Second)
		time.Sleep(rtt)
		if r.Open(addr) != 1 {
			r.t.Errorf("%d connections stay open", r.Open(addr))
		}
	})
}

func TestSlowServerCostsOnePingAndNoConnection(t *testing.T) {
	run(t, func(r *rig) {
		addr := r.site("a.test", func(_ http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/slow" {
				time.Sleep(time.Minute)
			}
		})
		r.get("https://a.test/")
		time.Sleep(time.Minute) // an idle connection is left in peace
		r.get("https://a.test/slow").want("").after(time.Minute + rtt)
		r.wantDials(addr, 1)
		if len(eventsOf[netlog.PingSent](r)) != 1 {
			r.t.Errorf("sent %d PINGs", len(eventsOf[netlog.PingSent](r)))
		}
	})
}

func TestWindowsAreGrantedBackInBulk(t *testing.T) {
	run(t, func(r *rig) {
		var writes atomic.Int32
		r.wrapSockets(func(conn net.Conn) net.Conn { return countedWrites{conn, &writes} })
		const pieces, piece = 2500, 8 << 10 // more than both windows
		r.site("a.test", func(w http.ResponseWriter, _ *http.Request) {
			for range pieces {
				_, _ = w.Write(make([]byte, piece))
				time.Sleep(ms)
			}
		})
		if got := r.get("https://a.test/"); got.err != nil || len(got.body) != pieces*piece || writes.Load() > pieces/10 {
			t.Errorf("%d bytes and %v, for %d writes", len(got.body), got.err, writes.Load())
		}
	})
}

func TestUnreadBodiesLeaveRoomForAnother(t *testing.T) {
	run(t, func(r *rig) {
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			_, _ = w.Write(make([]byte, map[string]int{"/large": connectionWindow / 3, "/small": 1 << 20}[req.URL.Path]))
		})
		for range 3 {
			resp, err := (&http.Client{Transport: r.stack()}).Get("https://a.test/large")
			if err != nil {
				t.Fatal(err)
			}
			defer resp.Body.Close()
			time.Sleep(5 * time.Second)
		}
		if got := r.get("https://a.test/small"); got.err != nil {
			t.Error(got.err)
		}
	})
}

type countedWrites struct {
	net.Conn
	n *atomic.Int32
}

func (c countedWrites) Write(b []byte) (int, error) {
	c.n.Add(1)
	return c.Conn.Write(b)
}

func TestPingNeverSplitsAFrameOrAHeaderBlock(t *testing.T) {
	var stream bytes.Buffer
	f := http2.NewFramer(&stream, nil)
	_ = f.WriteHeaders(http2.HeadersFrameParam{StreamID: 1, BlockFragment: []byte("abc")})
	_ = f.WriteContinuation(1, true, []byte("def"))
	var cursor frameCursor
	for i, b := range stream.Bytes() {
		cursor.advance([]byte{b}, func(byte, []byte) {})
		if cursor.between() != (i == stream.Len()-1) {
			t.Errorf("after byte %d of %d, between is %v", i+1, stream.Len(), cursor.between())
		}
	}
}
