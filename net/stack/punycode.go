package stack

import (
	"maps"
	"net"
	"net/netip"
	"net/url"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// asciiURL returns u with its host in punycode, so that a proxy, its selector and the server all see one name.
func asciiURL(u *url.URL) *url.URL {
	if origin.IsASCII(u.Host) {
		return u
	}
	ascii := *u
	ascii.Host = asciiAuthority(u.Host)
	if path, ok := strings.CutPrefix(u.Opaque, "//"+u.Host); ok {
		ascii.Opaque = "//" + ascii.Host + path
	}
	return &ascii
}

// withASCIIHosts returns pins, or a copy if some of its hosts have to be put in punycode.
func withASCIIHosts(pins map[HostPort][]netip.Addr) map[HostPort][]netip.Addr {
	var ascii map[HostPort][]netip.Addr
	for server, addrs := range pins {
		if origin.IsASCII(server.Host) {
			continue
		}
		if ascii == nil {
			ascii = maps.Clone(pins)
		}
		ascii[HostPort{origin.CanonicalHost(server.Host), server.Port}] = addrs
	}
	if ascii == nil {
		return pins
	}
	return ascii
}

// asciiAuthority is asciiURL for a host that may have a port.
func asciiAuthority(authority string) string {
	if origin.IsASCII(authority) {
		return authority
	}
	host, port, err := net.SplitHostPort(authority)
	if err != nil {
		return origin.CanonicalHost(authority)
	}
	return net.JoinHostPort(origin.CanonicalHost(host), port)
}
