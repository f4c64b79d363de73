package stack

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/hsts"
	"github.com/forerun-project/forerun/net/internal/vhost"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/throttle"
)

// This file has the layers that join a request to the state which other packages keep.

// siteOf returns the URL that the state of a request goes by.
func siteOf(req *http.Request) *url.URL {
	if optionsOf(req.Context()).hostSupplied {
		return req.URL
	}
	return vhost.URL(req)
}

type cookieLayer struct {
	jar  *cookies.Jar
	next http.RoundTripper
}

func (l cookieLayer) RoundTrip(req *http.Request) (*http.Response, error) {
	options := optionsOf(req.Context())
	if options.Anonymous {
		return l.next.RoundTrip(req)
	}
	site := siteOf(req)
	if stored := l.jar.Header(site, options.Cookies); stored != "" {
		req.Header.Set("Cookie", strings.Join(append(req.Header["Cookie"], stored), "; "))
	}
	resp, err := l.next.RoundTrip(req)
	if err == nil {
		for _, line := range resp.Header["Set-Cookie"] {
			_ = l.jar.Set(site, line, options.Cookies) // a browser drops a bad cookie and goes on
		}
	}
	return resp, err
}

type hstsLayer struct {
	store *hsts.Store
	next  http.RoundTripper
}

func (l hstsLayer) RoundTrip(req *http.Request) (*http.Response, error) {
	site := siteOf(req)
	if secure := cmp.Or(upgraded(l.store, site), upgraded(l.store, req.URL)); secure != nil {
		closeBody(req)
		return &http.Response{
			Status: "307 Internal Redirect", StatusCode: http.StatusTemporaryRedirect, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
			Header: http.Header{"Location": {origin.Of(secure).String() + secure.RequestURI()}, InternalRedirectHeader: {"HSTS"}},
			Body:   http.NoBody,
		}, nil
	}
	resp, err := l.next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	header := resp.Header.Get("Strict-Transport-Security")
	if header == "" || resp.TLS == nil || len(resp.TLS.VerifiedChains) == 0 {
		return resp, nil
	}
	// The handshake was for the URL's host. The server speaks for another only if its certificate says so.
	if site == req.URL || certifies(resp.TLS, site.Hostname()) {
		l.store.Note(site.Hostname(), header)
	}
	return resp, nil
}

// InternalRedirectHeader marks a redirect that the stack made up, and gives the reason. Chromium uses the same.
const InternalRedirectHeader = "Non-Authoritative-Reason"

// upgraded returns the https form of u if store demands it, or else nil.
func upgraded(store *hsts.Store, u *url.URL) *url.URL {
	if store == nil || u.Scheme != "http" || origin.Of(u).Opaque() || !store.Requires(u.Hostname()) {
		return nil
	}
	secure := *u
	secure.Scheme, secure.Host = "https", strings.TrimSuffix(u.Host, ":80")
	return &secure
}

type throttleLayer struct {
	table *throttle.Table
	log   *netlog.Log
	next  http.RoundTripper
}

func (l throttleLayer) RoundTrip(req *http.Request) (*http.Response, error) {
	if !optionsOf(req.Context()).Throttled || origin.IsLocalhost(req.URL.Hostname()) {
		return l.next.RoundTrip(req)
	}
	site := siteOf(req)
	if rejection := l.table.Check(site); rejection != nil {
		closeBody(req)
		l.log.Add(l.log.SourceOf(req.Context()), netlog.RequestThrottled{URL: rejection.URL, Left: rejection.Left})
		return nil, rejection
	}
	options := *optionsOf(req.Context())
	remote, tell := false, options.Connected
	options.Connected = func(peer Peer) {
		remote = !peer.Cached && (peer.Proxied || !peer.Addr.IsLoopback())
		if tell != nil {
			tell(peer)
		}
	}
	resp, err := l.next.RoundTrip(req.WithContext(WithOptions(req.Context(), options)))
	if err == nil && remote {
		l.table.Record(site, resp.StatusCode)
	}
	return resp, err
}
