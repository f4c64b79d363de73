package browser

import (
	"context"
	"errors"
	"fmt"
	"net"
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
	if p.process, err = p.launcher.launch(); err != nil {
		return err
	}
	script := &ipc.PACScript{Source: p.source, MyAddress: localAddress(), UtcOffset: utcOffset(), TimeLimit: int64(p.launcher.config.ProxyScriptTimeout)}
	if _, err = p.ask(&ipc.ToRenderer{Message: &ipc.ToRenderer_PacScript{PacScript: script}}); err != nil {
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

// Select implements [proxy.Selector].
func (p *proxyScript) Select(ctx context.Context, u *url.URL) ([]proxy.Server, error) {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-p.life.Done():
		return nil, ErrClosed
	}
	if p.process == nil {
		if err := p.start(); err != nil {
			return nil, err
		}
	}
	to := origin.Of(u)
	query := &ipc.PACQuery{Host: to.Host, Url: to.String() + "/"}
	if !to.Encrypted() { // the script may not learn what TLS hides
		query.Url = to.String() + u.RequestURI()
	}
	answer, err := p.ask(&ipc.ToRenderer{Message: &ipc.ToRenderer_PacQuery{PacQuery: query}})
	if err != nil {
		return nil, err
	}
	servers, err := proxy.ParseList(answer)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrProxyScript, err)
	}
	return servers, nil
}

// ask sends m and serves the script's lookups until it has a result. The child keeps to the time limit itself,
// and is killed if it does not.
func (p *proxyScript) ask(m *ipc.ToRenderer) (string, error) {
	limit, channel := p.launcher.config.ProxyScriptTimeout, p.process.channel
	lookups, endLookups := context.WithTimeout(p.life, limit)
	defer endLookups()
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
			addrs, _ := p.stack().Lookup(lookups, lookup.GetHost()) // the script sees a failure as no address
			for _, addr := range addrs {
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
