package proxy

import (
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpproxy"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// bypassed returns a function that reports whether a list in the form of NO_PROXY has the host of a URL.
func bypassed(list string) func(*url.URL) bool {
	entries := strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
	proxyFor := (&httpproxy.Config{HTTPProxy: "proxy", HTTPSProxy: "proxy", NoProxy: strings.Join(entries, ",")}).ProxyFunc()
	return func(u *url.URL) bool {
		// The library exempts these whatever the list says.
		to := origin.Of(u)
		if addr, _ := origin.Literal(to.Host); addr.IsLoopback() || to.Host == "localhost" {
			return slices.ContainsFunc(entries, func(entry string) bool { return coversLoopback(entry, to) })
		}
		via, _ := proxyFor(u)
		return via == nil
	}
}

// coversLoopback reports whether an entry of such a list has to, which is localhost or a loopback address.
func coversLoopback(entry string, to origin.Origin) bool {
	addr, literal := origin.Literal(to.Host)
	if prefix, err := netip.ParsePrefix(entry); err == nil {
		return prefix.Contains(addr)
	}
	host, port, err := net.SplitHostPort(entry)
	if err != nil {
		host = strings.Trim(entry, "[]")
	} else if port != strconv.Itoa(int(to.Port)) {
		return false
	}
	if listed, ok := origin.Literal(host); ok {
		return literal && listed == addr
	}
	return entry == "*" || strings.EqualFold(host, to.Host)
}
