package resolver

import (
	"context"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"

	"github.com/miekg/dns"
)

// Settings say whom to ask for a name, and how to complete it.
type Settings struct {
	// Servers are the name servers. With none, the operating system does the lookups.
	Servers []netip.AddrPort

	// Search lists the domains to append to a name: first if it has fewer than Ndots dots, else last.
	Search []string
	Ndots  int

	// Hosts answers for its names, which are in lower case, without a lookup.
	Hosts map[string][]netip.Addr

	// Fallback lets the operating system try a name on which all of Servers fail.
	Fallback bool
}

// SystemSettings reads /etc/resolv.conf and /etc/hosts. On macOS and Windows, where those
// files do not tell the whole story, it returns no servers.
func SystemSettings() Settings {
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		return Settings{}
	}
	// A missing file reads as an empty one.
	resolvConf, _ := os.ReadFile("/etc/resolv.conf")
	hosts, _ := os.ReadFile("/etc/hosts")
	return parseSettings(string(resolvConf), string(hosts))
}

func parseSettings(resolvConf, hosts string) Settings {
	s := Settings{Hosts: map[string][]netip.Addr{}, Fallback: true}
	if conf, err := dns.ClientConfigFromReader(strings.NewReader(resolvConf)); err == nil {
		s.Search, s.Ndots = conf.Search, conf.Ndots
		for _, server := range conf.Servers {
			if addr, err := netip.ParseAddr(server); err == nil {
				s.Servers = append(s.Servers, netip.AddrPortFrom(addr, 53))
			}
		}
	}
	for line := range strings.Lines(hosts) {
		line, _, _ = strings.Cut(line, "#")
		fields := strings.Fields(line)
		if len(fields) < 2 {
			continue
		}
		if addr, err := netip.ParseAddr(fields[0]); err == nil {
			for _, name := range fields[1:] {
				name = strings.ToLower(strings.TrimSuffix(name, "."))
				s.Hosts[name] = append(s.Hosts[name], addr.Unmap())
			}
		}
	}
	return s
}

// candidates returns the full names to try for host, in order.
func (s Settings) candidates(host string) []string {
	conf := dns.ClientConfig{Search: s.Search, Ndots: s.Ndots}
	return conf.NameList(host)
}

// SystemLookup asks the operating system for the addresses of host.
func SystemLookup(ctx context.Context, host string) ([]netip.Addr, error) {
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	for i := range addrs {
		addrs[i] = addrs[i].Unmap()
	}
	return addrs, err
}

// hasIPv6Route connects a UDP socket to a global address, which consults the routing table and sends nothing.
func (e Environment) hasIPv6Route(ctx context.Context) bool {
	conn, err := e.Dial(ctx, "udp6", "[2001:db8:ffff::53]:53")
	if err != nil {
		return false
	}
	conn.Close()
	return true
}
