package verify

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/cmd/forerun/internal/relay"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
)

// A gateway is Chromium's way to a lab: across the same model of a link that Forerun's stack has beneath it.
type gateway struct {
	lab   *lab.Lab
	link  *shaper.Link
	relay *relay.Relay
	dial  shaper.DialFunc // to the lab, without the link
}

// newGateway returns one that the caller must close.
func newGateway(servers *lab.Lab, link shaper.Profile) *gateway {
	var network stack.Config
	servers.Attach(&network, true)
	dial := func(ctx context.Context, kind, address string) (net.Conn, error) {
		if address != servers.DNS.String() && !lab.Has(address) {
			return nil, fmt.Errorf("%s is not the lab's", address)
		}
		return network.DialContext(ctx, kind, address)
	}
	return &gateway{lab: servers, link: shaper.New(link), relay: relay.New(), dial: dial}
}

func (g *gateway) close() {
	g.link.Close()
	g.relay.Close()
}

// isNamed reports whether a browser looks a host up.
func isNamed(host string) bool {
	_, isAddress := origin.Literal(host)
	return !isAddress && !origin.IsLocalhost(host)
}

// fitsNamespace reports whether a namespace, which has a name server and the two usual ports, reaches all of a lab.
func fitsNamespace(servers *lab.Lab) bool {
	for host := range servers.Hosts() {
		if !isNamed(host) {
			return false
		}
	}
	return slices.Equal(servers.Ports(), []uint16{80, 443})
}

// enclose has Chromium start in a network namespace, where its lookups, TCP and QUIC all lead across the link.
// A host that the lab lacks fails at once, as it does for Forerun.
func (g *gateway) enclose(options *chromium.Options) {
	hosts := slices.Sorted(maps.Keys(g.lab.Hosts()))
	options.QUICHosts = hosts
	options.Flags = append(options.Flags, chromium.ResolveOnly(hosts))
	options.Start = func(cmd *exec.Cmd) error {
		sockets, err := netns.Start(cmd, lab.Addresses)
		if err != nil {
			return err
		}
		dial := g.link.Dialer(g.dial)
		g.relay.Streams(sockets.HTTP, dial)
		g.relay.Streams(sockets.HTTPS, dial)
		g.relay.Queries(sockets.DNS, dial, g.lab.DNS)
		return g.relay.Datagrams(sockets.QUIC, g.link.PacketDialer(g.dial))
	}
}

// mapHosts gives each port of each host one on loopback, and tells Chromium of those. It finds no other host.
// Its lookups then take no time, so the first connection to a host waits for as long as one would have.
func (g *gateway) mapHosts(options *chromium.Options) error {
	routes := map[string]netip.AddrPort{}
	for host, addr := range g.lab.Hosts() {
		var lookup sync.Once
		for _, port := range g.lab.Ports() {
			ln, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				return err
			}
			g.relay.Streams(ln, func(ctx context.Context, network, _ string) (net.Conn, error) {
				lookup.Do(func() { g.lookUp(ctx, host) })
				return g.link.Dialer(g.dial)(ctx, network, netip.AddrPortFrom(addr, port).String())
			})
			routes[net.JoinHostPort(strings.Trim(host, "[]"), strconv.Itoa(int(port)))] = netip.MustParseAddrPort(ln.Addr().String())
		}
	}
	options.Flags = append(options.Flags, chromium.ResolverRules(routes))
	return nil
}

func (g *gateway) lookUp(ctx context.Context, host string) {
	answer := func(context.Context, string) ([]netip.Addr, error) { return nil, nil }
	if isNamed(host) {
		_, _ = g.link.Lookup(answer)(ctx, host) // only its delay matters
	}
}
