// Package origin holds the web's units of trust: origins, sites and address spaces.
package origin

import (
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
	"golang.org/x/net/publicsuffix"
)

// An Origin is a scheme, host and port. The zero value is an opaque origin.
type Origin struct {
	Scheme string
	Host   string // in lower case and punycode; an IPv6 address has no brackets
	Port   uint16 // set even if it is the scheme's default
}

// Of returns the origin of u, which is opaque unless u is an HTTP or WebSocket URL with a valid port.
func Of(u *url.URL) Origin { return New(u.Scheme, u.Hostname(), u.Port()) }

// New is Of for a URL in parts. An empty port stands for the scheme's default.
func New(scheme, host, port string) Origin {
	o := Origin{Scheme: scheme, Host: CanonicalHost(strings.Trim(host, "[]")), Port: defaultPort(scheme)}
	if o.Port == 0 || o.Host == "" {
		return Origin{}
	}
	if port != "" {
		n, err := strconv.ParseUint(port, 10, 16)
		if err != nil {
			return Origin{}
		}
		o.Port = uint16(n)
	}
	return o
}

// hostProfile is the "domain to ASCII" of the URL standard, which unlike DNS allows underscores and any hyphens.
var hostProfile = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.StrictDomainName(false), idna.CheckHyphens(false))

// CanonicalHost returns host as it goes on the wire: in lower case, and in punycode if it is a Unicode name.
// One that has no such form is only put in lower case.
func CanonicalHost(host string) string {
	if !IsASCII(host) {
		// Mapping can make characters such as a slash, which would change what a URL means.
		if ascii, err := hostProfile.ToASCII(host); err == nil && !strings.ContainsAny(ascii, forbiddenInDomain) {
			return ascii
		}
	}
	return strings.ToLower(host)
}

const forbiddenInDomain = " #%/:<>?@[\\]^|"

// IsASCII reports whether host needs no punycode.
func IsASCII(host string) bool {
	for i := range len(host) {
		if host[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func defaultPort(scheme string) uint16 {
	switch scheme {
	case "http", "ws":
		return 80
	case "https", "wss":
		return 443
	}
	return 0
}

// Opaque reports whether o is the zero value.
func (o Origin) Opaque() bool { return o.Scheme == "" }

// Same reports whether both are one origin. An opaque origin is the same as none.
func (o Origin) Same(other Origin) bool { return o == other && !o.Opaque() }

// SameSite reports whether both have one scheme and registrable domain.
func (o Origin) SameSite(other Origin) bool { return !o.Opaque() && o.Site() == other.Site() }

// Site returns the scheme and registrable domain, such as "https://example.co.uk".
func (o Origin) Site() string {
	if o.Opaque() {
		return "null"
	}
	return strings.Replace(o.Scheme, "ws", "http", 1) + "://" + RegistrableDomain(o.Host)
}

// Encrypted reports whether the scheme uses TLS.
func (o Origin) Encrypted() bool { return o.Scheme == "https" || o.Scheme == "wss" }

// Trustworthy reports whether nobody on the network can tamper with o: it uses TLS or stays on this machine.
func (o Origin) Trustworthy() bool { return o.Encrypted() || IsLocalhost(o.Host) }

// String returns the form that the Origin header uses.
func (o Origin) String() string {
	if o.Opaque() {
		return "null"
	}
	host := o.Host
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	if o.Port != defaultPort(o.Scheme) {
		host += ":" + strconv.Itoa(int(o.Port))
	}
	return o.Scheme + "://" + host
}

// Shorten returns a URL from its path on if it is of this origin, and else whole.
func (o Origin) Shorten(url string) string {
	if path, own := strings.CutPrefix(url, o.String()+"/"); own {
		return "/" + path
	}
	return url
}

// RegistrableDomain returns the public suffix of host and one more label, or host itself if it has no such part.
func RegistrableDomain(host string) string {
	if _, ok := Literal(host); ok {
		return host
	}
	name, dotted := strings.CutSuffix(host, ".")
	domain, err := publicsuffix.EffectiveTLDPlusOne(name)
	if err != nil {
		return host
	}
	if dotted {
		domain += "."
	}
	return domain
}

// Literal returns the address that host spells, if it is one.
func Literal(host string) (netip.Addr, bool) {
	// Most hosts are names, and a failed parse allocates its error.
	if host == "" || (host[len(host)-1] > '9' && !strings.Contains(host, ":")) {
		return netip.Addr{}, false
	}
	addr, err := netip.ParseAddr(host)
	return addr.Unmap(), err == nil
}

// IsLocalhost reports whether host is a loopback address or one of the names that RFC 6761 reserves for it.
func IsLocalhost(host string) bool {
	if addr, ok := Literal(host); ok {
		return addr.IsLoopback()
	}
	host = strings.TrimSuffix(host, ".")
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

var (
	thisNetwork  = netip.MustParsePrefix("0.0.0.0/8")
	carrierGrade = netip.MustParsePrefix("100.64.0.0/10")
)

// IsPublic reports whether addr lies outside this machine and its local networks.
func IsPublic(addr netip.Addr) bool {
	addr = addr.Unmap()
	return addr.IsGlobalUnicast() && !addr.IsPrivate() && !thisNetwork.Contains(addr) && !carrierGrade.Contains(addr)
}
