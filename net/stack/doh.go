package stack

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/forerun-project/forerun/net/netwatch"
	"github.com/forerun-project/forerun/net/shaper"
)

const (
	dnsMessageType = "application/dns-message"
	maxDNSMessage  = 1<<16 - 1
)

// A dohClient sends DNS messages over HTTPS: RFC 8484.
type dohClient struct {
	server *url.URL

	// stack is one of its own, which finds the server's address by plain DNS, and has none of the user's cookies or credentials.
	stack *Stack
}

// newDoHClient takes the configuration of the stack that it is for, and that stack's way across its link.
func newDoHClient(config Config, dial shaper.DialFunc) *dohClient {
	return &dohClient{server: config.DNSOverHTTPS, stack: New(Config{
		Policy: config.Policy, Clock: config.Clock, DialContext: dial, TLSClientConfig: config.TLSClientConfig,
		NameServers: config.NameServers, Resolve: config.Resolve, Overlay: config.Overlay,
		Watcher: &netwatch.Watcher{Fingerprint: func() string { return "" }}, // the other stack tells it
	})}
}

func (c *dohClient) exchange(ctx context.Context, query []byte) ([]byte, error) {
	req, err := http.NewRequestWithContext(WithOptions(ctx, Options{Anonymous: true}), http.MethodPost, c.server.String(), bytes.NewReader(query))
	if err != nil {
		return nil, err
	}
	req.Header = http.Header{"Content-Type": {dnsMessageType}, "Accept": {dnsMessageType}, "Idempotency-Key": nil}
	resp, err := c.stack.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered %s", c.server.Host, resp.Status)
	}
	return io.ReadAll(io.LimitReader(resp.Body, maxDNSMessage))
}
