package stack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/httpcache/disk"
	"github.com/forerun-project/forerun/net/pool"
)

func fields(lines string) http.Header {
	header := http.Header{}
	for line := range strings.SplitSeq(lines, "; ") {
		if name, value, ok := strings.Cut(line, ": "); ok {
			header.Add(name, value)
		}
	}
	return header
}

// counter serves a.test with the given fields. Each body is the number of its request, and a conditional one gets a 304.
func (r *rig) counter(lines string) *atomic.Int32 {
	r.config.Cache = httpcache.New(nil, 1<<20)
	n := new(atomic.Int32)
	r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
		maps.Copy(w.Header(), fields(lines))
		status, _ := strconv.Atoi(cmp.Or(w.Header().Get("Status"), "200"))
		n.Add(1)
		if req.Header["If-None-Match"] != nil || req.Header["If-Modified-Since"] != nil {
			status = http.StatusNotModified
		}
		w.WriteHeader(status)
		fmt.Fprint(w, n.Load())
	})
	return n
}

func (r *rig) getWithFields(lines string) result {
	req, _ := http.NewRequestWithContext(r.t.Context(), http.MethodGet, "https://a.test/", nil)
	req.Header = fields(lines)
	resp, err := r.stack().RoundTrip(req)
	if err != nil {
		r.t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return result{t: r.t, resp: resp, body: string(body), err: err}
}

// Virtual time begins at midnight on Saturday, 1 January 2000. The second request comes a minute later.
func TestWhatTheCacheReuses(t *testing.T) {
	type outcome struct {
		body     string
		requests int32
	}
	hit, miss, validated := outcome{"1", 1}, outcome{"2", 2}, outcome{"1", 2}
	for _, c := range []struct {
		response, request string
		want              outcome
	}{
		{"", "", miss},
		{"Cache-Control: max-age=70", "", hit},
		{"Cache-Control: max-age=50", "", miss},
		{"Cache-Control: max-age=50, s-maxage=99", "", miss},
		{`Cache-Control: x="max-age=99, y", MAX-AGE=1`, "", miss},
		{"Cache-Control: max-age=99999999999999999999", "", hit},
		{"Cache-Control: max-age=70; Age: 30", "", miss},
		{"Cache-Control: max-age=70; Date: Fri, 31 Dec 1999 23:59:00 GMT", "", miss},
		{"Cache-Control: max-age=70, no-store", "", miss},
		{`Cache-Control: max-age=70, no-cache; ETag: "x"`, "", validated},
		{"Expires: Sat, 01 Jan 2000 01:00:00 GMT", "", hit},
		{"Expires: Sat, 01 Jan 2000 01:00:00 gmt", "", hit},
		{"Expires: Saturday, 01-Jan-00 01:00:00 GMT", "", hit},
		{"Expires: Sat, 01 Jan 2000 1:00:00 GMT", "", miss},
		{"Expires: Sat,  01  Jan  2000  01:00:00 GMT", "", miss},
		{"Expires: Sat, 01 Jan 2000 01:00:00 GMT; Expires: Sat, 01 Jan 2000 02:00:00 GMT", "", miss},
		{"Expires: 0", "", miss},
		{"Last-Modified: Fri, 31 Dec 1999 23:00:00 GMT", "", hit},
		{"Last-Modified: Fri, 31 Dec 1999 23:59:00 GMT", "", validated},
		{"Last-Modified: Fri, 31 Dec 1999 23:00:00 GMT; Status: 500", "", miss},
		{"Status: 301; Location: /x", "", hit},
		{"Status: 302; Location: /x", "", miss},
		{"Cache-Control: max-age=70; Vary: X-A", "", hit},
		{"Cache-Control: max-age=70; Vary: X-A", "X-A: other", miss},
		{"Cache-Control: max-age=70; Vary: *", "", miss},
		{`Cache-Control: max-age=70; ETag: "x"`, "Cache-Control: max-age=0", validated},
		{`Cache-Control: max-age=70, immutable; ETag: "x"`, "Cache-Control: max-age=0", hit},
		{`Cache-Control: max-age=50, immutable; ETag: "x"`, "", validated},
		{"Cache-Control: max-age=70", "Pragma: no-cache", miss},
		{"Cache-Control: max-age=50", "Cache-Control: max-stale=20", hit},
		{"Cache-Control: max-age=50, must-revalidate", "Cache-Control: max-stale", miss},
		{"Cache-Control: max-age=50", "Cache-Control: only-if-cached", outcome{"", 1}},
	} {
		run(t, func(r *rig) {
			n := r.counter(c.response)
			r.get("https://a.test/").want("1")
			time.Sleep(time.Minute)
			if got := (outcome{r.getWithFields(c.request).body, n.Load()}); got != c.want {
				r.t.Errorf("%q, then %q: got %v, want %v", c.response, c.request, got, c.want)
			}
		})
	}
}

func TestStaleResponseIsUsedWhileItIsRenewed(t *testing.T) {
	run(t, func(r *rig) {
		r.counter("Cache-Control: max-age=10, stale-while-revalidate=60")
		r.get("https://a.test/")
		time.Sleep(20 * time.Second)
		r.get("https://a.test/").want("1").after(0)
		r.get("https://a.test/").want("1").after(0)
		time.Sleep(time.Second)
		r.get("https://a.test/").want("2").after(0)
		time.Sleep(100 * time.Second)
		r.get("https://a.test/").want("3").after(rtt)
	})
}

func TestRenewalSetsCookies(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Cookies = new(cookies.Jar)
		r.counter("Cache-Control: max-age=10, stale-while-revalidate=60; Set-Cookie: a=1")
		r.get("https://a.test/")
		_ = r.config.Cookies.Set(at("https://a.test/"), "a=0", cookies.Context{})
		time.Sleep(20 * time.Second)
		r.get("https://a.test/")
		time.Sleep(time.Second)
		if r.config.Cookies.Header(at("https://a.test/"), cookies.Context{}) != "a=1" {
			r.t.Error("the cookie was dropped")
		}
	})
}

func TestUnsafeMethodInvalidates(t *testing.T) {
	run(t, func(r *rig) {
		r.counter("Cache-Control: max-age=60; Content-Location: /other")
		for _, path := range []string{"", "other", "third"} {
			r.get("https://a.test/" + path)
		}
		r.do(r.t.Context(), http.MethodPost, "https://a.test/", "x")
		r.get("https://a.test/").want("5")
		r.get("https://a.test/other").want("6")
		r.get("https://a.test/third").want("3")
	})
}

func TestGraceServesOnce(t *testing.T) {
	run(t, func(r *rig) {
		r.counter("Cache-Control: no-cache")
		r.getWith(Options{Grace: httpcache.Grace{Within: time.Minute}}, "https://a.test/").want("1")
		r.get("https://a.test/").want("1")
		r.get("https://a.test/").want("2")
	})
}

func TestCacheKeepsNoCookiesAndNoPrivateAddressOpen(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Cookies = new(cookies.Jar)
		r.counter("Cache-Control: max-age=60; Set-Cookie: a=1")
		r.Serve(memnet.Site{Hosts: []string{"lan.test"}, Addr: netip.MustParseAddr("10.0.0.1"), Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Cache-Control", "max-age=60")
		})})
		r.get("https://a.test/")
		if again := r.get("https://a.test/").want("1"); again.resp.Header["Set-Cookie"] != nil {
			r.t.Error("the cookie was set again")
		}
		r.getWith(Options{CachePartition: "other"}, "https://a.test/").want("2")
		r.get("https://lan.test/").want("")
		r.getWith(Options{PublicOnly: true}, "https://lan.test/").wantError(pool.ErrNotPublic)
	})
}

func TestRangesComeFromTheCache(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Cache = httpcache.New(nil, 0)
		var requests atomic.Int32
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			requests.Add(1)
			w.Header().Set("Cache-Control", "max-age=60")
			http.ServeContent(w, req, "x.txt", time.Time{}, strings.NewReader("0123456789"))
		})
		for _, c := range []struct {
			spec, body string
			requests   int32
		}{{"4-8", "45678", 1}, {"5-6", "56", 1}, {"0-", "0123456789", 2}, {"-3", "789", 2}, {"8-99", "89", 2}} {
			r.getWithFields("Range: bytes=" + c.spec).want(c.body)
			if requests.Load() != c.requests {
				r.t.Errorf("%s took the requests to %d", c.spec, requests.Load())
			}
		}
		r.get("https://a.test/").want("0123456789").after(0)
	})
}

// slowSite serves a body of the given size in two halves, a second apart.
func (r *rig) slowSite(size int, breaks bool) *atomic.Int32 {
	r.config.Cache = httpcache.New(nil, 1<<20)
	requests := new(atomic.Int32)
	r.site("a.test", func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.Header().Set("Cache-Control", "max-age=60")
		fmt.Fprint(w, strings.Repeat("a", size/2))
		w.(http.Flusher).Flush()
		time.Sleep(time.Second)
		if breaks {
			panic(http.ErrAbortHandler)
		}
		fmt.Fprint(w, strings.Repeat("b", size/2))
	})
	return requests
}

func TestConcurrentReadersShareOneFetchThatOutlivesTheFirst(t *testing.T) {
	runBoth(t, func(r *rig) {
		requests := r.slowSite(4, false)
		ctx, cancel := context.WithTimeout(r.t.Context(), 800*ms)
		defer cancel()
		first := r.start(func() result { return r.do(ctx, http.MethodGet, "https://a.test/", "") })
		second := r.start(func() result { return r.get("https://a.test/") })
		time.Sleep(600 * ms)
		r.get("https://a.test/").want("aabb").after(800 * ms)
		first().wantError(context.DeadlineExceeded).after(800 * ms)
		second().want("aabb")
		r.get("https://a.test/").want("aabb").after(0)
		if requests.Load() != 1 {
			r.t.Errorf("%d requests", requests.Load())
		}
	})
}

func TestBrokenAndOversizedBodiesAreNotStored(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.slowSite(4, true)
		r.get("https://a.test/").wantError(ErrTruncated)
		r.get("https://a.test/").wantError(ErrTruncated)
	})
	runBoth(t, func(r *rig) {
		requests := r.slowSite(1<<20, false)
		for range 2 {
			r.get("https://a.test/").want(strings.Repeat("a", 1<<19) + strings.Repeat("b", 1<<19))
		}
		if requests.Load() != 2 {
			r.t.Errorf("%d requests", requests.Load())
		}
	})
}

func TestOneClientsTimeoutSparesAnotherThatSharesItsDownload(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Cache = httpcache.New(nil, 1<<20)
		var served atomic.Int32
		r.site("a.test", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Cache-Control", "max-age=60")
			fmt.Fprint(w, served.Add(1))
			w.(http.Flusher).Flush()
			time.Sleep(5 * time.Second)
			fmt.Fprint(w, " end")
		})
		within := func(timeout time.Duration) func() result {
			client := &http.Client{Transport: r.stack(), Timeout: timeout}
			return r.start(func() result { return sendBy(r.t, roundTripFunc(client.Do), r.request("GET", "https://a.test/", nil)) })
		}
		first, second, third := within(time.Second), within(time.Minute), within(2*time.Second)
		for _, got := range []result{first().after(time.Second), third().after(2 * time.Second)} {
			if failure, ok := errors.AsType[net.Error](got.err); !ok || !failure.Timeout() {
				t.Errorf("got %q, %v; want a timeout", got.body, got.err)
			}
		}
		second().want("1 end")
	})
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

func TestTrailersComeWithEveryKindOfHit(t *testing.T) {
	runBoth(t, func(r *rig) {
		backend, err := disk.Open(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		r.config.Cache = httpcache.New(backend, 1<<20)
		defer r.config.Cache.Close()
		var served atomic.Int32
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			maps.Copy(w.Header(), fields(`Cache-Control: max-age=60; Etag: "1"`))
			if req.Header["If-None-Match"] != nil {
				w.WriteHeader(http.StatusNotModified)
				return
			}
			w.Header().Set("Trailer", "Digest")
			fmt.Fprint(w, served.Add(1))
			w.(http.Flusher).Flush()
			time.Sleep(time.Second)
			w.Header().Set("Digest", "sum")
		})
		results := r.burst(2, "https://a.test/") // the fetch, and one that shares it
		results = append(results, r.get("https://a.test/").after(0))
		time.Sleep(2 * time.Minute)
		results = append(results, r.get("https://a.test/").after(rtt), r.get("https://a.test/").after(0))
		for i, got := range results {
			if digest := got.want("1").resp.Trailer.Get("Digest"); digest != "sum" {
				t.Errorf("response %d has the digest %q", i+1, digest)
			}
		}
	})
}
