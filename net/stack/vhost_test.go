package stack

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"sync/atomic"
	"testing"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/hsts"
	"github.com/forerun-project/forerun/net/httpcache"
)

// doAs sends a request to url, with a Host field that names another site.
func (r *rig) doAs(host, method, url string) result {
	req := r.request(method, url, nil)
	req.Host = host
	return r.send(req)
}

func TestReverseProxyKeepsItsSitesApartInTheCache(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Cache = httpcache.New(nil, 1<<20)
		var served atomic.Int32
		r.site("backend.test", func(w http.ResponseWriter, req *http.Request) {
			w.Header().Set("Cache-Control", "max-age=60")
			w.Header().Set("Location", req.URL.Query().Get("changes"))
			fmt.Fprint(w, req.Host, " ", served.Add(1))
		})
		front := httputil.NewSingleHostReverseProxy(at("https://backend.test"))
		front.Transport = r.stack()
		want := func(method, url, body string) {
			t.Helper()
			w := httptest.NewRecorder()
			front.ServeHTTP(w, httptest.NewRequestWithContext(r.t.Context(), method, url, nil))
			if w.Body.String() != body {
				t.Errorf("%s %s: got %q, want %q", method, url, w.Body, body)
			}
		}
		want("GET", "https://a.test/", "a.test 1")
		want("GET", "https://b.test/", "b.test 2")
		want("GET", "https://A.test:443/", "a.test 1")
		r.get("https://backend.test/").want("backend.test 3")

		want("POST", "https://a.test/form?changes=https://a.test/", "a.test 4")
		want("GET", "https://a.test/", "a.test 5")
		want("GET", "https://b.test/", "b.test 2")
	})
}

func TestHostFieldDoesNotPoisonTheSiteThatItNames(t *testing.T) {
	run(t, func(r *rig) {
		r.counter("Cache-Control: max-age=60")
		r.site("other.test", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Cache-Control", "max-age=60")
			fmt.Fprint(w, "forged")
		})
		r.doAs("a.test", "GET", "https://other.test/").want("forged")
		r.get("https://a.test/").want("1")
	})
}

func TestCookiesGoByTheHostField(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Cookies = new(cookies.Jar)
		r.site("backend.test", func(w http.ResponseWriter, req *http.Request) {
			w.Header().Set("Set-Cookie", "for="+req.Host)
			echo("Cookie")(w, req)
		})
		r.doAs("a.test", "GET", "https://backend.test/").want("")
		r.doAs("b.test", "GET", "https://backend.test/").want("")
		r.get("https://backend.test/").want("")
		r.doAs("a.test", "GET", "https://backend.test/").want("for=a.test")
	})
}

func TestSuppliedHostLeavesCookiesWithTheURL(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Cookies = new(cookies.Jar)
		r.config.Supplied = []Supplied{{Origin: at("https://staging.test"), Header: http.Header{"Host": {"a.test"}}}}
		if err := r.config.Cookies.Set(at("https://staging.test/"), "id=1", cookies.Context{}); err != nil {
			t.Fatal(err)
		}
		r.site("staging.test", func(w http.ResponseWriter, req *http.Request) { fmt.Fprint(w, req.Host, " ", req.Header.Get("Cookie")) })
		r.get("https://staging.test/").want("a.test id=1")
	})
}

func TestHSTSIsNotedForTheSiteThatSpokeIfItsCertificateSaysSo(t *testing.T) {
	run(t, func(r *rig) {
		store := hsts.New()
		r.config.HSTS = store
		r.Serve(memnet.Site{Hosts: []string{"backend.test", "a.test"}, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Strict-Transport-Security", "max-age=60")
		})})
		r.doAs("a.test", "GET", "https://backend.test/").want("")
		r.doAs("uncovered.test", "GET", "https://backend.test/").want("")
		if saved := store.Save(); len(saved) != 1 || saved[0].Host != "a.test" {
			t.Errorf("the store has %v", saved)
		}
		for host, location := range map[string]string{"a.test": "https://a.test/x", "b.test": ""} {
			if got := r.doAs(host, "GET", "http://backend.test/x").resp.Header.Get("Location"); got != location {
				t.Errorf("%s is sent to %q", host, got)
			}
		}
	})
}

func TestCredentialsStayWithTheirSite(t *testing.T) {
	run(t, func(r *rig) {
		r.site("backend.test", func(w http.ResponseWriter, req *http.Request) {
			user, _, ok := req.BasicAuth()
			if !ok {
				w.Header().Set("WWW-Authenticate", `Basic realm="staff"`)
				w.WriteHeader(http.StatusUnauthorized)
			}
			fmt.Fprint(w, user)
		})
		r.doAs("a.test", "GET", "https://me:secret@backend.test/").want("me")
		r.doAs("a.test", "GET", "https://backend.test/").want("me")
		r.doAs("b.test", "GET", "https://backend.test/").want("")
		r.get("https://backend.test/").want("")
	})
}

func TestBackOffStaysWithItsSite(t *testing.T) {
	run(t, func(r *rig) {
		r.site("backend.test", func(w http.ResponseWriter, req *http.Request) {
			if req.Host == "a.test" {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		})
		get := func(host string) result {
			req := r.request("GET", "https://backend.test/", nil)
			req.Host = host
			return r.send(req.WithContext(WithOptions(req.Context(), Options{Throttled: true})))
		}
		for range 5 {
			get("a.test").want("")
		}
		if get("a.test").err == nil {
			t.Error("the site that fails is not throttled")
		}
		get("b.test").want("")
	})
}
