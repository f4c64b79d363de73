package resolver

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

var errAliasLoop = fmt.Errorf("%w: its CNAME records do not end", ErrMalformed)

func sameName(a, b string) bool { return strings.EqualFold(a, b) }

func ttlOf(record dns.RR) time.Duration { return time.Duration(record.Header().Ttl) * time.Second }

func aliasOf(reply *dns.Msg, name string) *dns.CNAME {
	for _, record := range reply.Answer {
		if alias, ok := record.(*dns.CNAME); ok && sameName(alias.Hdr.Name, name) {
			return alias
		}
	}
	return nil
}

func addressIn(record dns.RR) (addr netip.Addr) {
	switch record := record.(type) {
	case *dns.A:
		addr, _ = netip.AddrFromSlice(record.A)
	case *dns.AAAA:
		addr, _ = netip.AddrFromSlice(record.AAAA)
	}
	return addr.Unmap()
}

// negativeTTL says whether reply denies that there are records, and for how long (RFC 2308).
func negativeTTL(reply *dns.Msg) (ttl time.Duration, denied bool) {
	for _, record := range reply.Ns {
		if soa, ok := record.(*dns.SOA); ok {
			return min(ttlOf(soa), time.Duration(soa.Minttl)*time.Second), true
		}
	}
	return 0, reply.Rcode == dns.RcodeNameError
}

// denies reports whether reply says that there is no record of the type, and leaves no alias to follow.
func denies(reply *dns.Msg, qtype uint16) bool {
	has := func(kind uint16) bool {
		return slices.ContainsFunc(reply.Answer, func(record dns.RR) bool { return record.Header().Rrtype == kind })
	}
	_, final := negativeTTL(reply)
	return !has(qtype) && (final || !has(dns.TypeCNAME))
}
