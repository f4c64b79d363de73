package stack

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"io"
	"log"
	"math/big"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// An issued certificate comes with its key.
type issued struct {
	*x509.Certificate
	key ed25519.PrivateKey
}

// issue makes a root if by is nil. The certificate of a.test is a server's, and any other an authority's.
func (r *rig) issue(name string, by *issued, issuerURL string) *issued {
	public, key, _ := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, NotAfter: time.Now().Add(time.Hour),
		IsCA: name != "a.test", BasicConstraintsValid: true, IssuingCertificateURL: strings.Fields(issuerURL),
	}
	if by == nil {
		by = &issued{template, key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, by.Certificate, public, by.key)
	if err != nil {
		r.t.Fatal(err)
	}
	certificate, _ := x509.ParseCertificate(der)
	return &issued{certificate, key}
}

// shortChain serves a.test with its own certificate alone, which names issuerURL. It returns the one that is left out.
func (r *rig) shortChain(issuerURL string) (intermediate []byte) {
	root := r.issue("root.test", nil, "")
	r.Roots.AddCert(root.Certificate)
	middle := r.issue("middle.test", root, "")
	leaf := r.issue("a.test", middle, issuerURL)

	addr := netip.MustParseAddrPort("203.0.113.9:443")
	r.Name("a.test", addr.Addr())
	server := &http.Server{Handler: say("welcome"), ErrorLog: log.New(io.Discard, "", 0)}
	config := &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{leaf.Raw}, PrivateKey: leaf.key}}}
	ln := tls.NewListener(r.Listen(addr), config)
	go func() { _ = server.Serve(ln) }()
	r.t.Cleanup(func() { server.Close() })
	return middle.Raw
}

func TestMissingIntermediateIsFetchedOnce(t *testing.T) {
	run(t, func(r *rig) {
		r.config.FetchIntermediates = true
		intermediate := r.shortChain("http://ca.test/old")
		var fetches atomic.Int32
		r.site("ca.test", func(w http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/old" {
				http.Redirect(w, req, "/middle.der", http.StatusFound)
				return
			}
			fetches.Add(1)
			_, _ = w.Write(intermediate)
		})
		if res := r.get("https://a.test/").want("welcome"); res.err == nil && len(res.resp.TLS.VerifiedChains[0]) != 3 {
			t.Errorf("the chain is %v", res.resp.TLS.VerifiedChains)
		}
		r.getWith(Options{Partition: "other"}, "https://a.test/").want("welcome").after(3 * rtt)
		if n := fetches.Load(); n != 1 {
			t.Errorf("it was fetched %d times", n)
		}
	})
}

func TestMissingIntermediateIsNotFetchedUnlessAskedFor(t *testing.T) {
	run(t, func(r *rig) {
		r.site("ca.test", say(string(r.shortChain("http://ca.test/"))))
		r.get("https://a.test/").wantError(ErrCertificate)
		r.wantDials(r.Addr("ca.test"), 0)
	})
}

func TestFetchOfAnIntermediatePassesTheGuard(t *testing.T) {
	run(t, func(r *rig) {
		r.config.FetchIntermediates = true
		lan := netip.MustParseAddr("192.168.1.1")
		r.shortChain("http://lan.test/ http://192.168.1.1/ https://ca.test/ http://ca.test:25/")
		r.Name("lan.test", lan)
		r.accept(r.Listen(netip.AddrPortFrom(lan, 80)), func(net.Conn) { t.Error("a private address was reached") })
		ca := r.site("ca.test", say(""))
		r.accept(r.Listen(netip.AddrPortFrom(ca, 25)), func(net.Conn) {})
		r.get("https://a.test/").wantError(ErrCertificate)
		r.wantDials(ca, 0)
	})
}

func TestFetchOfAnIntermediateHasLimits(t *testing.T) {
	for name, c := range map[string]struct {
		handler func(r *rig, w http.ResponseWriter, req *http.Request)
		most    int32
	}{
		"redirects": {func(_ *rig, w http.ResponseWriter, req *http.Request) { http.Redirect(w, req, "/", http.StatusFound) }, maxIssuerFetches},
		"silence":   {func(_ *rig, _ http.ResponseWriter, req *http.Request) { <-req.Context().Done() }, 1},
		"a flood":   {func(_ *rig, w http.ResponseWriter, _ *http.Request) { _, _ = io.Copy(w, rand.Reader) }, 1},
		"a forgery": {func(r *rig, w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write(r.issue("middle.test", nil, "").Raw)
		}, 1},
	} {
		run(t, func(r *rig) {
			r.config.FetchIntermediates = true
			r.shortChain("http://ca.test/")
			var fetches atomic.Int32
			r.site("ca.test", func(w http.ResponseWriter, req *http.Request) {
				fetches.Add(1)
				c.handler(r, w, req)
			})
			if res := r.get("https://a.test/").wantError(ErrCertificate); fetches.Load() != c.most || res.took > issuerTimeout+time.Second {
				t.Errorf("with %s there were %d fetches in %v", name, fetches.Load(), res.took)
			}
		})
	}
}
