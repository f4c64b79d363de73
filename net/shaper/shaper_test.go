package shaper

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/internal/memnet"
)

var server = netip.MustParseAddrPort("192.0.2.1:80")

// A rig is a link to a server that sends as many bytes as it is asked for.
type rig struct {
	t    *testing.T
	net  memnet.Network
	dial DialFunc
}

func run(t *testing.T, spec string, story func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		profile, err := Parse(spec)
		if err != nil {
			t.Fatal(err)
		}
		r, link := &rig{t: t}, New(profile)
		defer link.Close()
		r.dial = link.Dialer(r.net.Dial)
		ln := r.net.Listen(server)
		defer ln.Close()
		go func() {
			for {
				conn, err := ln.Accept()
				if err != nil {
					return
				}
				go func() {
					for size := uint32(0); binary.Read(conn, binary.BigEndian, &size) == nil; {
						_, _ = conn.Write(pattern(int(size)))
					}
				}()
			}
		}()
		story(r)
	})
}

func pattern(size int) []byte { return bytes.Repeat([]byte("0123456"), size/7+1)[:size] }

func (r *rig) connect() net.Conn {
	conn, err := r.dial(r.t.Context(), "tcp", server.String())
	if err != nil {
		r.t.Fatal(err)
	}
	return conn
}

func (r *rig) download(conn net.Conn, size int) time.Duration {
	start, got := time.Now(), make([]byte, size)
	_ = binary.Write(conn, binary.BigEndian, uint32(size))
	if _, err := io.ReadFull(conn, got); err != nil || !bytes.Equal(got, pattern(size)) {
		r.t.Errorf("the download was damaged: %v", err)
	}
	return time.Since(start)
}

func (r *rig) wantAbout(what string, got, want time.Duration) {
	r.t.Helper()
	if (got - want).Abs() > want/20 {
		r.t.Errorf("%s took %v, want %v", what, got, want)
	}
}

func TestHandshakeAndRefusalTakeARoundTrip(t *testing.T) {
	run(t, "rtt=80ms", func(r *rig) {
		start := time.Now()
		r.connect()
		if _, err := r.dial(r.t.Context(), "tcp", "192.0.2.2:80"); !errors.Is(err, syscall.ECONNREFUSED) {
			r.t.Errorf("got %v", err)
		}
		r.wantAbout("two handshakes", time.Since(start), 160*ms)
	})
}

func TestLocalServerOfOneFamilyCostsOneRoundTrip(t *testing.T) {
	run(t, "rtt=80ms", func(r *rig) {
		ln := r.net.Listen(netip.MustParseAddrPort("127.0.0.1:80"))
		defer ln.Close()
		go func() { _, _ = ln.Accept() }()
		start := time.Now()
		if _, err := r.dial(r.t.Context(), "tcp", "[::1]:80"); !errors.Is(err, syscall.ECONNREFUSED) {
			r.t.Errorf("got %v", err)
		}
		conn, err := r.dial(r.t.Context(), "tcp", "127.0.0.1:80")
		if err != nil {
			r.t.Fatal(err)
		}
		defer conn.Close()
		r.wantAbout("a refusal and a handshake", time.Since(start), 80*ms)
	})
}

func TestSlowStartDoublesEachRoundTrip(t *testing.T) {
	for segments, trips := range map[int]time.Duration{10: 1, 11: 2, 30: 2, 31: 3, 70: 3, 150: 4} {
		run(t, "rtt=100ms", func(r *rig) {
			r.wantAbout("a cold download", r.download(r.connect(), segments*segmentSize), trips*100*ms)
		})
	}
}

func TestWindowStaysWarmUntilIdle(t *testing.T) {
	run(t, "rtt=100ms", func(r *rig) {
		conn := r.connect()
		r.download(conn, 70*segmentSize)
		r.wantAbout("a warm download", r.download(conn, 70*segmentSize), 100*ms)
		time.Sleep(5 * time.Second)
		r.wantAbout("a download after a rest", r.download(conn, 70*segmentSize), 300*ms)
	})
}

func TestConnectionsShareTheBandwidth(t *testing.T) {
	run(t, "rtt=10ms,down=8mbit", func(r *rig) {
		conns, start := []net.Conn{r.connect(), r.connect(), r.connect()}, time.Now()
		var downloads sync.WaitGroup
		for _, conn := range conns {
			downloads.Go(func() { r.download(conn, 1000*segmentSize) })
		}
		downloads.Wait()
		r.wantAbout("3,000 packets of 1,500 bytes", time.Since(start), 4500*ms)
	})
}

func TestLongDownloadDoesNotBloatTheQueue(t *testing.T) {
	run(t, "slow-4g", func(r *rig) {
		bulk, small := r.connect(), r.connect()
		var download sync.WaitGroup
		download.Go(func() { r.download(bulk, 3<<20) })
		time.Sleep(5 * time.Second)
		if took := r.download(small, 100); took > time.Second {
			r.t.Errorf("a small request took %v", took)
		}
		download.Wait()
	})
}

func TestUplinkHasItsOwnRate(t *testing.T) {
	run(t, "rtt=10ms,up=1mbit", func(r *rig) {
		conn, start := r.connect(), time.Now()
		_, _ = conn.Write(make([]byte, 100*segmentSize)) // asks for nothing, many times
		r.download(conn, 1)
		r.wantAbout("100 packets of 1,500 bytes", time.Since(start), 1210*ms)
	})
}

func TestLossIsSeededAndCostsOnlyTime(t *testing.T) {
	took := func(spec string) (d time.Duration) {
		run(t, spec, func(r *rig) { d = r.download(r.connect(), 150*segmentSize) })
		return d
	}
	clean, lossy := took("rtt=50ms"), took("rtt=50ms,loss=5%")
	if again, other := took("rtt=50ms,loss=5%"), took("rtt=50ms,loss=5%,seed=2"); lossy <= clean || again != lossy || other == lossy {
		t.Errorf("clean %v; lossy %v, again %v, with another seed %v", clean, lossy, again, other)
	}
}

func TestResetCrossesTheLink(t *testing.T) {
	run(t, "rtt=80ms", func(r *rig) {
		conn, start := r.connect(), time.Now()
		r.net.Reset(server.Addr())
		if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, syscall.ECONNRESET) {
			r.t.Errorf("got %v", err)
		}
		r.wantAbout("the reset", time.Since(start), 40*ms)
	})
}

func TestDNSHasItsOwnDelay(t *testing.T) {
	for spec, want := range map[string]time.Duration{"rtt=80ms": 80 * ms, "rtt=80ms,dns=50ms": 50 * ms, "rtt=80ms,dns=0": 0} {
		run(t, spec, func(r *rig) {
			r.net.HandleDatagrams(server, func(_ context.Context, request []byte, reply func([]byte)) { reply(request) })
			conn, err := r.dial(r.t.Context(), "udp", server.String())
			if err != nil {
				r.t.Fatal(err)
			}
			defer conn.Close()
			start := time.Now()
			_, _ = conn.Write([]byte("?"))
			_, _ = conn.Read(make([]byte, 1))
			r.wantAbout(spec, time.Since(start), want)
		})
	}
}

func TestParse(t *testing.T) {
	for spec, want := range map[string]string{
		"cable":                   "rtt=28ms,down=5mbit,up=1mbit",
		"3G":                      "rtt=300ms,down=1.6mbit,up=768kbit",
		"slow-4g, loss=2%":        "rtt=150ms,down=1.6mbit,up=750kbit,loss=0.02,seed=0",
		"rtt=80ms,down=20 Mbit/s": "rtt=80ms,down=20mbit",
		"5g":                      "unknown network",
		"":                        "unknown network",
		"rtt=80":                  "such as 80ms",
		"rtt=-1s":                 "such as 80ms",
		"down=20":                 "such as 750kbit",
		"down=nanmbit":            "such as 750kbit",
		"loss=2":                  "below 1",
		"jitter=1ms":              "unknown key",
	} {
		p, err := Parse(spec)
		if err != nil && !strings.Contains(err.Error(), want) || err == nil && p.String() != want {
			t.Errorf("%q: got %v, %v; want %s", spec, p, err, want)
		}
	}
}
