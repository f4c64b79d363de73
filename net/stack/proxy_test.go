package stack

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
)

// proxyServer starts a proxy at proxy.test that accepts me:secret.
func (r *rig) proxyServer(kind proxy.Kind) proxy.Server {
	server := proxy.Server{Kind: kind, Host: "proxy.test", Port: 3128, User: "me", Password: "secret"}
	addr := netip.MustParseAddrPort("10.0.0.1:3128") // a private proxy may serve public pages
	r.Name(server.Host, addr.Addr())
	ln := r.Listen(addr)
	if kind == proxy.HTTPS {
		ln = tls.NewListener(ln, r.TLSConfig(server.Host))
	}
	r.accept(ln, func(conn net.Conn) {
		reader := bufio.NewReader(conn)
		negotiate := httpHandshake
		if kind == proxy.SOCKS5 {
			negotiate = socksHandshake
		}
		host, port, _ := net.SplitHostPort(negotiate(reader, conn, server))
		if host == "" {
			return
		}
		target, _ := r.Dial(context.Background(), "tcp", net.JoinHostPort(r.Addr(host).String(), port))
		defer target.Close()
		go func() { _, _ = io.Copy(conn, target) }()
		_, _ = io.Copy(target, reader)
	})
	return server
}

func httpHandshake(r *bufio.Reader, w io.Writer, server proxy.Server) (target string) {
	switch req, err := http.ReadRequest(r); {
	case err != nil:
	case req.Header.Get("Proxy-Authorization") != server.Authorization():
		fmt.Fprint(w, "HTTP/1.1 407 Who\r\nContent-Length: 0\r\n\r\n")
	case req.Method == http.MethodConnect:
		fmt.Fprint(w, "HTTP/1.1 200 OK\r\n\r\n")
		return req.RequestURI
	default:
		fmt.Fprint(w, "HTTP/1.0 200 OK\r\n\r\nrelayed ", req.RequestURI)
	}
	return ""
}

func socksHandshake(r *bufio.Reader, w io.Writer, server proxy.Server) (target string) {
	field := func(skip int) string {
		_, _ = r.Discard(skip)
		size, _ := r.ReadByte()
		b := make([]byte, size)
		_, _ = io.ReadFull(r, b)
		return string(b)
	}
	field(1)
	_, _ = w.Write([]byte{5, 2})
	if field(1) != server.User || field(0) != server.Password {
		_, _ = w.Write([]byte{1, 1})
		return ""
	}
	_, _ = w.Write([]byte{1, 0})
	host, port := field(4), uint16(0)
	_ = binary.Read(r, binary.BigEndian, &port)
	_, _ = w.Write([]byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0})
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

func TestEachKindOfProxy(t *testing.T) {
	for _, kind := range []proxy.Kind{proxy.HTTP, proxy.HTTPS, proxy.SOCKS5} {
		t.Run(string(kind), func(t *testing.T) {
			run(t, func(r *rig) {
				server := r.proxyServer(kind)
				r.config.Proxy = proxy.Func(func(*url.URL) proxy.Server { return server })
				r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
					fmt.Fprint(w, req.Proto, req.Header.Get("Proxy-Authorization"))
				})
				r.site("chat.test", greeter)

				r.getWith(Options{PublicOnly: true}, "https://a.test/").want("HTTP/2.0")
				if kind == proxy.SOCKS5 {
					r.get("http://a.test/x?y").want("HTTP/1.1")
				} else {
					r.get("http://a.test/x?y").want("relayed http://a.test/x?y")
				}
				r.wantGreeting("ws://chat.test/socket", "")
				r.getWith(Options{PublicOnly: true}, "http://10.0.0.2/").wantError(pool.ErrNotPublic)
				if err := r.stack().Preresolve(r.t.Context(), at("https://a.test"))(); !errors.Is(err, ErrProxied) || r.Lookups("a.test") != 0 {
					r.t.Errorf("got %v after %d lookups of the target", err, r.Lookups("a.test"))
				}

				server.Password = "secret, but wrong"
				refused := r.get("https://a.test/").wantError(ErrTunnel).wantError(proxy.ErrCredentials)
				if all := fmt.Sprint(refused.err, eventsOf[netlog.Event](r)); strings.Contains(all, "secret") {
					r.t.Errorf("the password shows in %s", all)
				}
			})
		})
	}
}

type list []proxy.Server

func (l list) Select(context.Context, *url.URL) ([]proxy.Server, error) { return l, nil }

func TestUnreachableProxyIsSkippedForFiveMinutes(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Policy.Pool.UsedTimeout = time.Hour
		r.config.Proxy = list{{Kind: proxy.HTTP, Host: "192.0.2.1", Port: 1}, {}}
		r.site("a.test", say("direct"))
		r.do(r.t.Context(), "POST", "http://a.test/", "order").want("direct").after(4 * rtt)
		r.get("http://a.test/").want("direct").after(rtt)
		time.Sleep(proxyPenalty)
		r.get("http://a.test/").want("direct").after(2 * rtt)
	})
}

func TestLastProxysFailureIsNamed(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Proxy = list{{Kind: proxy.HTTP, Host: "192.0.2.1", Port: 1}}
		if err := r.get("http://a.test/").wantError(ErrProxy).err; fmt.Sprint(err) != "http://192.0.2.1:1: cannot reach the proxy: connection refused" {
			r.t.Error(err)
		}
	})
}

func TestProxyThatHangsUpIsPassedOver(t *testing.T) {
	for _, kind := range []proxy.Kind{proxy.HTTP, proxy.SOCKS5} {
		run(t, func(r *rig) {
			addr := r.rawSite("rude.test", func(net.Conn) {})
			r.config.Proxy = list{{Kind: kind, Host: addr.String(), Port: 80}, {}}
			r.site("a.test", say("direct"))
			r.get("https://a.test/").want("direct")
		})
	}
}
