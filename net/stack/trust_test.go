package stack

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/hsts"
	"github.com/forerun-project/forerun/net/proxy"
)

var errRejected = errors.New("the caller's check has failed")

// twins serves a.test and b.test from one address with one certificate.
func (r *rig) twins() {
	r.Serve(memnet.Site{Hosts: []string{"a.test", "b.test"}, Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		fmt.Fprint(w, req.Host, " on ", req.TLS.ServerName)
	})})
}

func TestVerifyConnectionHoldsForEveryHost(t *testing.T) {
	run(t, func(r *rig) {
		r.twins()
		r.config.TLSClientConfig.VerifyConnection = func(state tls.ConnectionState) error {
			if state.ServerName == "b.test" {
				return errRejected
			}
			return nil
		}
		r.get("https://a.test/").want("a.test on a.test")
		r.get("https://b.test/").wantError(errRejected)
	})
}

func TestVerifyPeerCertificateHoldsForSharedAndResumedConnections(t *testing.T) {
	run(t, func(r *rig) {
		r.twins()
		var revoked atomic.Bool
		r.config.TLSClientConfig.VerifyPeerCertificate = func(raw [][]byte, chains [][]*x509.Certificate) error {
			if revoked.Load() || len(raw) == 0 || len(chains) == 0 {
				return errRejected
			}
			return nil
		}
		r.get("https://a.test/")
		r.stack().CloseIdleConnections()
		if !r.get("https://a.test/").want("a.test on a.test").resp.TLS.DidResume {
			t.Error("the session was not resumed")
		}
		revoked.Store(true)
		r.get("https://b.test/").wantError(errRejected)
		r.stack().CloseIdleConnections()
		r.get("https://a.test/").wantError(errRejected)
	})
}

func TestOverlaysAuthorityVouchesOnlyForItsOwnHosts(t *testing.T) {
	run(t, func(r *rig) {
		r.twins()
		r.config.TLSClientConfig.RootCAs = x509.NewCertPool()
		r.config.Overlay = &Overlay{Serves: func(host string) bool { return host == "a.test" }, NameServer: memnet.NameServer, Roots: r.Roots}
		r.get("https://a.test/").want("a.test on a.test")
		r.get("https://b.test/").wantError(ErrCertificate)
	})
}

func TestCertificateThatHasExpiredCoversNoFurtherHost(t *testing.T) {
	run(t, func(r *rig) {
		r.twins()
		r.config.Policy.Pool.UsedTimeout = 100 * 24 * time.Hour
		r.get("https://a.test/")
		time.Sleep(60 * 24 * time.Hour)
		r.get("https://b.test/").wantError(ErrCertificate)
	})
}

// certificateSite serves a.test and b.test, and answers with the handshake's server name and the number of client certificates.
func (r *rig) certificateSite() {
	config := r.TLSConfig("a.test", "b.test")
	config.ClientAuth = tls.RequestClientCert
	addr := netip.MustParseAddrPort("203.0.113.3:443")
	r.Name("a.test", addr.Addr())
	r.Name("b.test", addr.Addr())
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		fmt.Fprint(w, req.TLS.ServerName, " saw ", min(1, len(req.TLS.PeerCertificates)))
	})}
	ln := tls.NewListener(r.Listen(addr), config)
	go func() { _ = server.Serve(ln) }()
	r.t.Cleanup(func() { server.Close() })
}

func TestClientCertificateIsACredential(t *testing.T) {
	for name, policy := range map[string]Policy{"modern": Modern(), "classic": Classic()} {
		for _, byCallback := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", byCallback), func(t *testing.T) {
				run(t, func(r *rig) {
					r.config.Policy = policy
					r.certificateSite()
					mine := r.TLSConfig("me.test").Certificates
					if byCallback {
						r.config.TLSClientConfig.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &mine[0], nil }
					} else {
						r.config.TLSClientConfig.Certificates = mine
					}
					r.get("https://a.test/").want("a.test saw 1")
					r.getWith(Options{Anonymous: true}, "https://a.test/").want("a.test saw 0")
					r.get("https://b.test/").want("b.test saw 1")
					r.getWith(Options{Anonymous: true}, "https://b.test/").want("a.test saw 0")
				})
			})
		}
	}
}

func TestSuppliedCertificateIsShownOnlyToItsSite(t *testing.T) {
	run(t, func(r *rig) {
		r.certificateSite()
		r.config.Supplied = []Supplied{{Origin: &url.URL{Scheme: "https", Host: "www.a.test"}, Certificate: &r.TLSConfig("me.test").Certificates[0]}}
		r.get("https://a.test/").want("a.test saw 1")
		r.get("https://b.test/").want("b.test saw 0")
		r.getWith(Options{Anonymous: true}, "https://a.test/").want("a.test saw 0")
	})
}

func TestUnicodeHostIsItsPunycode(t *testing.T) {
	const unicode, punycode = "BÜCHER.test", "xn--bcher-kva.test"
	t.Run("for cookies and HSTS", func(t *testing.T) {
		run(t, func(r *rig) {
			r.config.Cookies, r.config.HSTS = new(cookies.Jar), hsts.New()
			r.site(punycode, func(w http.ResponseWriter, req *http.Request) {
				w.Header().Set("Strict-Transport-Security", "max-age=60")
				w.Header().Set("Set-Cookie", req.URL.RawQuery+"; Domain="+punycode)
				fmt.Fprint(w, req.Host, " ", req.Header.Get("Cookie"))
			})
			r.get("https://" + unicode + "/?a=1").want(punycode + " ")
			r.get("https://" + punycode + "/?b=2").want(punycode + " a=1")
			r.get("https://" + unicode + "/?a=1").want(punycode + " a=1; b=2")
			for _, host := range []string{unicode, punycode} {
				if got := r.get("http://" + host + "/").resp.Header.Get("Location"); got != "https://"+punycode+"/" {
					t.Errorf("http://%s leads to %q", host, got)
				}
			}
		})
	})
	t.Run("for a pinned address", func(t *testing.T) {
		run(t, func(r *rig) {
			r.config.Resolve = map[HostPort][]netip.Addr{{"bücher.test", 80}: {r.site("staging.test", say("staging"))}}
			r.get("http://" + punycode + "/").want("staging")
		})
	})
	t.Run("for a proxy", func(t *testing.T) {
		run(t, func(r *rig) {
			server := r.proxyServer(proxy.HTTP)
			var asked []string
			r.config.Proxy = proxy.Func(func(u *url.URL) proxy.Server {
				asked = append(asked, u.Host)
				return server
			})
			r.get("http://" + unicode + ":81/x").want("relayed http://" + punycode + ":81/x")
			if !slices.Equal(asked, []string{punycode + ":81"}) {
				t.Errorf("the selector was asked for %q", asked)
			}
		})
	})
}
