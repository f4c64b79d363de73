package stack

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/pool"
)

// This file completes the chain of a server that has left out its intermediate certificate.
// The certificate that lacks its issuer says where that can be had (Authority Information Access, RFC 5280).

// Chromium's limits.
const (
	maxIssuerFetches = 5 // for one chain, with their redirects
	maxIssuerBytes   = 64 << 10
	issuerTimeout    = 15 * time.Second
)

// issuerPartition keeps those fetches off the sockets of pages.
const issuerPartition = "certificates"

// issuers remembers the last hundred certificates that were fetched, by their URLs. The zero value is empty.
// It needs no trust: a chain is verified all the same.
type issuers struct {
	mu    sync.Mutex
	byURL *lru.Map[string, *x509.Certificate]
}

func (is *issuers) get(url string) (issuer *x509.Certificate) {
	is.mu.Lock()
	defer is.mu.Unlock()
	if is.byURL != nil {
		issuer, _ = is.byURL.Get(url)
	}
	return issuer
}

func (is *issuers) put(url string, issuer *x509.Certificate) {
	is.mu.Lock()
	defer is.mu.Unlock()
	if is.byURL == nil {
		is.byURL = lru.New[string, *x509.Certificate](100)
	}
	is.byURL.Put(url, issuer)
}

// An issuerSearch is for one handshake. With no fetches left it has only what others have found.
type issuerSearch struct {
	stack *Stack

	// publicOnly is set unless the server itself is on a private network, and was allowed to be.
	// Or any site could have a URL there asked for, with a certificate that nobody has checked yet.
	publicOnly bool

	fetchesLeft int
}

// issuerSearchFor returns that for the handshake with c's server.
func (d *dialer) issuerSearchFor(c *conn, attempt pool.Attempt) *issuerSearch {
	isPrivate := c.via.Direct() && !origin.IsPublic(c.Addr())
	return &issuerSearch{stack: d.stack, publicOnly: attempt.PublicOnly || !isPrivate, fetchesLeft: maxIssuerFetches}
}

// complete is verify, with the issuers added that the presented certificates lack. If none helps, it returns verify's first error.
func (s *issuerSearch) complete(ctx context.Context, presented []*x509.Certificate, verify chainVerifier) ([][]*x509.Certificate, error) {
	chains, firstErr := verify(presented)
	err := firstErr
	for range maxIssuerFetches {
		if _, lacksIssuer := errors.AsType[x509.UnknownAuthorityError](err); !lacksIssuer {
			break
		}
		issuer := s.issuerOf(ctx, lastInChain(presented))
		if issuer == nil {
			break
		}
		presented = append(presented[:len(presented):len(presented)], issuer)
		if chains, err = verify(presented); err == nil {
			return chains, nil
		}
	}
	return chains, firstErr
}

// lastInChain follows the issuers from a server's own certificate, among the others that it has presented in whatever order.
func lastInChain(presented []*x509.Certificate) *x509.Certificate {
	last := presented[0]
	for range presented {
		for _, c := range presented {
			if string(c.RawSubject) == string(last.RawIssuer) {
				last = c
				break
			}
		}
	}
	return last
}

// issuerOf returns nil if none can be had.
func (s *issuerSearch) issuerOf(ctx context.Context, c *x509.Certificate) *x509.Certificate {
	for _, url := range c.IssuingCertificateURL {
		issuer := s.stack.issuers.get(url)
		if issuer == nil {
			issuer = s.fetch(ctx, url)
		}
		if issuer != nil && string(issuer.RawSubject) == string(c.RawIssuer) {
			s.stack.issuers.put(url, issuer)
			return issuer
		}
	}
	return nil
}

// fetch uses only plain http, since one over https could need a fetch of its own. It returns nil for any failure.
func (s *issuerSearch) fetch(ctx context.Context, url string) *x509.Certificate {
	// The handshake's context names its socket in the log, and may have a caller's trace.
	own, cancel := context.WithTimeout(context.Background(), issuerTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	own = WithOptions(own, Options{Priority: Highest, Partition: issuerPartition, Anonymous: true, PublicOnly: s.publicOnly})

	for ; s.fetchesLeft > 0 && strings.HasPrefix(url, "http://"); s.fetchesLeft-- {
		req, err := http.NewRequestWithContext(own, http.MethodGet, url, nil)
		if err != nil || validate(req) != nil || s.publicOnly && origin.Of(req.URL).Port != httpPort { // any other could be another protocol's
			return nil
		}
		resp, err := transport{s.stack}.RoundTrip(req)
		if err != nil {
			break
		}
		body, _ := io.ReadAll(io.LimitReader(resp.Body, maxIssuerBytes)) // what is cut short does not parse
		resp.Body.Close()
		next, err := req.URL.Parse(resp.Header.Get("Location"))
		if resp.StatusCode/100 != 3 || err != nil {
			s.fetchesLeft--
			return parseCertificate(body)
		}
		url = next.String()
	}
	s.fetchesLeft = 0
	return nil
}

// parseCertificate takes DER or PEM, and returns nil for anything else.
func parseCertificate(data []byte) *x509.Certificate {
	if block, _ := pem.Decode(data); block != nil {
		data = block.Bytes
	}
	certificate, _ := x509.ParseCertificate(data)
	return certificate
}
