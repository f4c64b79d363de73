package stack

import (
	"net/http"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/altsvc"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
)

// This file decides when HTTP/3 is tried.

const httpPort, httpsPort = 80, 443

// speaksHTTP3 reports whether the stack does at all.
func (c *Config) speaksHTTP3() bool {
	return c.HTTP3 != nil && !c.Policy.HTTP.NoHTTP3 && !c.Policy.HTTP.NoHTTP2
}

// mayUseHTTP3 reports whether a group's requests could go by it. Those through a proxy and those of WebSockets cannot.
func (s *Stack) mayUseHTTP3(key pool.Key) bool {
	return s.config.speaksHTTP3() && key.Scheme == "https" && key.Proxy == ""
}

func serverOf(key pool.Key) altsvc.Server {
	return altsvc.Server{Host: key.Host, Port: key.Port, Partition: key.Partition}
}

// quicPort returns where a group's server offers HTTP/3, or 0 if it does not or that is broken.
// If an HTTPS record may yet say otherwise, it also returns a channel that is closed when that has come.
func (s *Stack) quicPort(key pool.Key) (port uint16, pending <-chan struct{}) {
	if !s.mayUseHTTP3(key) {
		return 0, nil
	}
	port, broken := s.config.HTTP3.Lookup(serverOf(key))
	switch {
	case broken || s.dialer.http1Only.has(HostPort{key.Host, key.Port}):
		return 0, nil
	case port != 0:
		return port, nil
	case s.config.Overlay.knowsHTTP3(HostPort{key.Host, key.Port}):
		return key.Port, nil
	case key.Port != httpsPort:
		return 0, nil
	}
	offered, pending := s.resolver.OffersHTTP3(key.Host)
	if offered {
		return httpsPort, nil
	}
	return 0, pending
}

// upgrade has a QUIC connection made beside a group's others, if its server is known to offer one.
// It returns the channel of quicPort.
func (s *Stack) upgrade(want pool.Want) (pending <-chan struct{}) {
	port, pending := s.quicPort(want.Key)
	if port != 0 {
		want.Trace = nil // which is for the connection that the request waits for
		s.pool.Upgrade(want)
	}
	return pending
}

// raceQUIC is upgrade for a TCP connection that is about to be made. It also acts on an HTTPS record that comes late.
func (s *Stack) raceQUIC(want pool.Want) {
	if pending := s.upgrade(want); pending != nil {
		go func() {
			<-pending // which the resolver bounds
			s.upgrade(want)
		}()
	}
}

// noteAlternatives takes a response that has come over the network for a request to key's server.
func (s *Stack) noteAlternatives(key pool.Key, resp *http.Response) {
	if header := resp.Header["Alt-Svc"]; header != nil && s.mayUseHTTP3(key) && resp.StatusCode != http.StatusMisdirectedRequest {
		s.config.HTTP3.Observe(serverOf(key), strings.Join(header, ","))
	}
}

// markBroken keeps the next connections to key's server on TCP for a while. socket is the one that has failed.
func (s *Stack) markBroken(key pool.Key, socket netlog.Source, cause error) {
	until := s.config.HTTP3.Fail(serverOf(key))
	s.log.Add(socket, netlog.HTTP3Broken{Host: key.Host, Until: until, Err: cause})
}

// asksHTTPS reports whether a lookup of host is to ask for its HTTPS records.
func (s *Stack) asksHTTPS(host string) bool {
	if overlay := s.config.Overlay; overlay.serves(host) {
		return overlay.HasHTTPSRecord != nil && overlay.HasHTTPSRecord(origin.CanonicalHost(host))
	}
	return true
}

func (o *Overlay) knowsHTTP3(server HostPort) bool {
	return o.serves(server.Host) && o.KnownHTTP3 != nil && o.KnownHTTP3(server)
}
