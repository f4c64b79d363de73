// Package proxy chooses the proxy for a URL and tunnels through it.
// It speaks HTTP, HTTPS and SOCKS5 proxies, with a user name and password.
package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
)

// A Kind is the protocol that a proxy speaks.
type Kind string

// The kinds. A SOCKS5 proxy always resolves the target's name itself.
const (
	HTTP   Kind = "http"
	HTTPS  Kind = "https"
	SOCKS5 Kind = "socks5"
)

// A Server is a proxy. The zero value stands for a direct connection.
type Server struct {
	Kind           Kind
	Host           string
	Port           uint16
	User, Password string
}

// Parse reads [scheme://][user:password@]host[:port]. Its errors never repeat the credentials.
func Parse(raw string) (Server, error) {
	if !strings.Contains(raw, "://") {
		raw = "http://" + raw
	}
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" {
		return Server{}, errors.New("not a proxy's address: want [scheme://][user:password@]host[:port]")
	}
	s := Server{Kind: Kind(u.Scheme), Host: origin.CanonicalHost(u.Hostname()), User: u.User.Username()}
	if s.Kind == "socks" || s.Kind == "socks5h" {
		s.Kind = SOCKS5
	}
	s.Password, _ = u.User.Password()
	defaultPort := map[Kind]string{HTTP: "80", HTTPS: "443", SOCKS5: "1080"}[s.Kind]
	if defaultPort == "" {
		return Server{}, fmt.Errorf("unknown kind of proxy %q: use http, https or socks5", u.Scheme)
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), defaultPort), 10, 16)
	if err != nil {
		return Server{}, errors.New("the proxy's port is above 65535")
	}
	s.Port = uint16(port)
	return s, nil
}

// Direct reports whether s is the zero value.
func (s Server) Direct() bool { return s.Kind == "" }

// String leaves out the credentials.
func (s Server) String() string {
	if s.Direct() {
		return "direct"
	}
	return string(s.Kind) + "://" + s.address()
}

// URL returns what Parse reads back, credentials included, or "" for a direct connection.
func (s Server) URL() string {
	if s.Direct() {
		return ""
	}
	u := url.URL{Scheme: string(s.Kind), Host: s.address()}
	if s.User != "" {
		u.User = url.UserPassword(s.User, s.Password)
	}
	return u.String()
}

func (s Server) address() string { return net.JoinHostPort(s.Host, strconv.Itoa(int(s.Port))) }

// A Selector says how to reach a URL: by the first of the servers that can be connected to.
// It must be safe for concurrent use.
type Selector interface {
	Select(ctx context.Context, u *url.URL) ([]Server, error)
}

// A Func is a Selector that never blocks and has no fallback.
type Func func(u *url.URL) Server

// Select calls f.
func (f Func) Select(_ context.Context, u *url.URL) ([]Server, error) { return []Server{f(u)}, nil }

// Fixed sends everything through server, but for the hosts in bypass, a list in the form of NO_PROXY.
func Fixed(server Server, bypass string) Func {
	direct := bypassed(bypass)
	return func(u *url.URL) Server {
		if direct(u) {
			return Server{}
		}
		return server
	}
}

// Bypass returns the list in no_proxy or NO_PROXY.
func Bypass() string { return getenv("no_proxy") }

// getenv prefers a name in lower case to one in capitals.
func getenv(name string) string {
	// A CGI program gets its client's Proxy header as HTTP_PROXY. On Windows that is http_proxy too.
	if name == "http_proxy" && os.Getenv("REQUEST_METHOD") != "" {
		if runtime.GOOS == "windows" {
			return ""
		}
		return os.Getenv(name)
	}
	return cmp.Or(os.Getenv(name), os.Getenv(strings.ToUpper(name)))
}

// FromEnvironment follows http_proxy, https_proxy, all_proxy and no_proxy, in either case.
// As in browsers, they do not apply to localhost. In a CGI program HTTP_PROXY is ignored, since any client can set it.
func FromEnvironment() (Func, error) {
	byScheme := map[string]Func{}
	for _, scheme := range []string{"http", "https"} {
		name := scheme + "_proxy"
		if getenv(name) == "" {
			name = "all_proxy"
		}
		if getenv(name) == "" {
			continue
		}
		server, err := Parse(getenv(name))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", strings.ToUpper(name), err)
		}
		byScheme[scheme] = Fixed(server, Bypass())
	}
	return func(u *url.URL) Server {
		if choose := byScheme[u.Scheme]; choose != nil && !origin.IsLocalhost(origin.Of(u).Host) {
			return choose(u)
		}
		return Server{}
	}, nil
}

// ParseList reads the result of a PAC script, such as "PROXY a:3128; SOCKS5 b:1080; DIRECT".
// It skips entries that it cannot use, and fails only if none is left.
func ParseList(result string) ([]Server, error) {
	kinds := map[string]Kind{"PROXY": HTTP, "HTTP": HTTP, "HTTPS": HTTPS, "SOCKS5": SOCKS5, "SOCKS": SOCKS5}
	var servers []Server
	for entry := range strings.SplitSeq(cmp.Or(strings.TrimSpace(result), "DIRECT"), ";") {
		switch words := strings.Fields(entry); {
		case len(words) == 1 && strings.EqualFold(words[0], "DIRECT"):
			servers = append(servers, Server{})
		case len(words) == 2:
			if server, err := Parse(string(kinds[strings.ToUpper(words[0])]) + "://" + words[1]); err == nil {
				servers = append(servers, server)
			}
		}
	}
	if servers == nil {
		return nil, fmt.Errorf("%.80q names no proxy that can be used", result)
	}
	return servers, nil
}
