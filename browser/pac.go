package browser

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/proxy"
	"github.com/forerun-project/forerun/net/stack"
)

// ErrProxyScript wraps the failures of a PAC script. They fail the request:
// to go direct instead could leak what was meant for the proxy.
var ErrProxyScript = errors.New("the PAC script failed")

// A proxyScript chooses proxies by a PAC script, which runs in a sandboxed child of its own, one query at a time.
type proxyScript struct {
	source   string
	launcher launcher
	stack    func() *stack.Stack
	life     context.Context
	end      context.CancelFunc

	turn    chan struct{} // held during a query; guards process
	process *process      // nil before the first query, and after one that went wrong
	closing sync.Once
}

func newProxyScript(source string, l launcher, s func() *stack.Stack) *proxyScript {
	p := &proxyScript{source: source, launcher: l, stack: s, turn: make(chan struct{}, 1)}
	p.life, p.end = context.WithCancel(context.Background())
	return p
}

// check loads the script, so that a broken one is found before any page is.
func (p *proxyScript) check() error {
	p.turn <- struct{}{}
	defer func() { <-p.turn }()
	return p.start()
}

func (p *proxyScript) start() (err error) {
	if p.process, err = p.launcher.launch("", true); err != nil {
		return err
	}
	script := &ipc.PACScript{Source: p.source, MyAddress: localAddress(), UtcOffset: utcOffset(), TimeLimit: int64(p.launcher.config.ProxyScriptTimeout)}
	ctx, cancel := context.WithTimeout(p.life, p.launcher.config.ProxyScriptTimeout)
	defer cancel()
	lookup := func(host string) []netip.Addr {
		addrs, _ := p.stack().Lookup(ctx, host)
		return addrs
	}
	if _, err = p.ask(&ipc.ToRenderer{Message: &ipc.ToRenderer_PacScript{PacScript: script}}, lookup); err != nil {
		p.discard()
	}
	return err
}

func (p *proxyScript) discard() {
	if p.process != nil {
		p.process.stop()
		p.process = nil
	}
}

// maxScriptLookups bounds the names that one query may resolve.
const maxScriptLookups = 20

// Select implements [proxy.Selector]. A lookup must not hold up the other queries, so as in Chromium
// a run that needs one is thrown away, and repeated once the answer is known.
func (p *proxyScript) Select(ctx context.Context, u *url.URL) ([]proxy.Server, error) {
	known := map[string][]netip.Addr{}
	for len(known) <= maxScriptLookups {
		var missing []string
		answer, err := p.query(ctx, u, func(host string) []netip.Addr {
			if _, ok := known[host]; !ok {
				missing = append(missing, host)
			}
			return known[host]
		})
		if len(missing) > 0 {
			known[missing[0]], _ = p.stack().Lookup(ctx, missing[0]) // the script sees a failure as no address
			continue
		} else if err != nil {
			return nil, err
		}
		servers, err := proxy.ParseList(answer)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrProxyScript, err)
		}
		return servers, nil
	}
	return nil, fmt.Errorf("%w: it looked up more than %d names", ErrProxyScript, maxScriptLookups)
}

func (p *proxyScript) query(ctx context.Context, u *url.URL, lookup func(host string) []netip.Addr) (string, error) {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return "", context.Cause(ctx)
	case <-p.life.Done():
		return "", ErrClosed
	}
	if p.process == nil {
		if err := p.start(); err != nil {
			return "", err
		}
	}
	to := origin.Of(u)
	query := &ipc.PACQuery{Host: to.Host, Url: to.String() + "/"}
	if !to.Encrypted() { // the script may not learn what TLS hides
		query.Url = to.String() + u.RequestURI()
	}
	return p.ask(&ipc.ToRenderer{Message: &ipc.ToRenderer_PacQuery{PacQuery: query}}, lookup)
}

// ask sends m and serves the script's lookups until it has a result. The child keeps to the time limit itself,
// and is killed if it does not.
func (p *proxyScript) ask(m *ipc.ToRenderer, resolve func(host string) []netip.Addr) (string, error) {
	limit, channel := p.launcher.config.ProxyScriptTimeout, p.process.channel
	ctx, cancel := context.WithTimeout(p.life, limit+time.Second)
	defer cancel()
	defer context.AfterFunc(ctx, channel.Close)()

	for {
		err := channel.Send(ctx, m)
		var reply *ipc.ToBrowser
		if err == nil {
			reply, err = channel.Receive()
		}
		switch result, lookup := reply.GetPacResult(), reply.GetPacLookup(); {
		case result.GetFailure() != "":
			return "", fmt.Errorf("%w: %.300s", ErrProxyScript, result.GetFailure())
		case result != nil:
			return result.GetResult(), nil
		case lookup != nil:
			found := new(ipc.PACAddresses)
			for _, addr := range resolve(lookup.GetHost()) {
				found.Addresses = append(found.Addresses, addr.String())
			}
			m = &ipc.ToRenderer{Message: &ipc.ToRenderer_PacAddresses{PacAddresses: found}}
		default:
			p.discard()
			if err != nil && ctx.Err() != nil {
				return "", fmt.Errorf("%w: it ran for more than %v", ErrProxyScript, limit)
			}
			return "", fmt.Errorf("%w: its process was lost", ErrProxyScript)
		}
	}
}

func (p *proxyScript) close() {
	p.closing.Do(func() {
		p.end()
		p.turn <- struct{}{}
		p.discard()
	})
}

// localAddress returns what myIpAddress is to answer.
func localAddress() string {
	addrs, _ := net.InterfaceAddrs()
	for _, addr := range addrs {
		if ip, ok := addr.(*net.IPNet); ok && ip.IP.To4() != nil && ip.IP.IsGlobalUnicast() {
			return ip.IP.String()
		}
	}
	return "127.0.0.1"
}

// utcOffset is for a child that cannot read the time zone.
func utcOffset() int32 {
	_, seconds := time.Now().Zone()
	return int32(seconds)
}
