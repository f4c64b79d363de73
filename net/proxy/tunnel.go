package proxy

import (
	"bufio"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	socks "golang.org/x/net/proxy"

	"github.com/forerun-project/forerun/net/internal/http1"
)

// ErrCredentials means that the proxy wants a user name and password, or other ones.
var ErrCredentials = errors.New("it wants a valid user name and password")

const maxConnectResponse = 64 << 10

// Authorization returns the value of the Proxy-Authorization header, or "" if s has no credentials.
func (s Server) Authorization() string {
	if s.User == "" {
		return ""
	}
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(s.User+":"+s.Password))
}

// Tunnel has the proxy at the other end of conn connect it to target, a host and port.
// It closes conn if ctx ends first.
func (s Server) Tunnel(ctx context.Context, conn net.Conn, target string) error {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if s.Kind == SOCKS5 {
		return s.socksTunnel(conn, target)
	}
	req := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: target}, Host: target, Header: http.Header{}}
	if s.User != "" {
		req.Header.Set("Proxy-Authorization", s.Authorization())
	}
	if err := req.Write(conn); err != nil {
		return err
	}
	// The target has nothing to say before we do, so the buffer cannot swallow any of it.
	// A header that is cut short opens no tunnel, so it is refused as it is over TLS.
	reader := http1.Reader{In: bufio.NewReader(io.LimitReader(conn, maxConnectResponse)), MaxHeaderBytes: maxConnectResponse, Encrypted: true}
	resp, err := reader.ReadResponse(req) //nolint:bodyclose // its body is the tunnel
	switch {
	case err != nil:
		return err
	case resp.StatusCode == http.StatusProxyAuthRequired || resp.StatusCode == http.StatusUnauthorized:
		return ErrCredentials
	case resp.StatusCode/100 != 2:
		return fmt.Errorf("it answered %d to CONNECT %s", resp.StatusCode, target)
	}
	return nil
}

func (s Server) socksTunnel(conn net.Conn, target string) error {
	var auth *socks.Auth
	if s.User != "" {
		auth = &socks.Auth{User: s.User, Password: s.Password}
	}
	dialer, err := socks.SOCKS5("tcp", s.address(), auth, connected{conn})
	if err == nil {
		_, err = dialer.Dial("tcp", target)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	if err != nil && strings.Contains(err.Error(), "authentication") { // the library has no typed errors
		return ErrCredentials
	}
	return err
}

// connected is a dialer that has its connection already.
type connected struct{ net.Conn }

func (c connected) Dial(_, _ string) (net.Conn, error) { return c.Conn, nil }
