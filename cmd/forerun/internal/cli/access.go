package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/har"
	"github.com/forerun-project/forerun/cmd/forerun/internal/lab"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/proxy"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
)

// access are the flags that say how to reach a site and get in.
type access struct {
	hosting
	credentials
	blocklist
	offline, allowPrivate bool
	labPriorities         bool
	replay                string
	recording             *har.Archive // of replay
	nameServers, resolve  []string
	doh                   string
	proxy, pac            string
	caFile                string
	insecure              bool
	userAgent             string

	formPages []string // in which the journey has entered text
}

func (a *access) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&a.root, "root", "", "serve the target from this `DIR`, the top folder of its site")
	f.StringVar(&a.replay, "replay", "", "serve all from this HAR `FILE` with bodies, which may be zipped, and nothing from the network")
	_ = cmd.MarkFlagDirname("root")
	a.registerForSites(cmd)
}

// registerForSites leaves out the flags that stand for one site.
func (a *access) registerForSites(cmd *cobra.Command) {
	a.hosting.register(cmd)
	a.credentials.register(cmd)
	a.blocklist.register(cmd)
	cmd.PreRun = func(cmd *cobra.Command, _ []string) { cmd.Root().SetErr(a.secrets.Writer(cmd.ErrOrStderr())) }

	f := cmd.Flags()
	f.BoolVar(&a.labPriorities, "lab-priorities", true, "have the lab send urgent responses first over a modelled link, as a CDN does")
	f.BoolVar(&a.offline, "offline", false, "fail at once for hosts that are neither served from a folder nor on loopback")
	f.BoolVar(&a.allowPrivate, "allow-private", false, "let public and local pages reach loopback and private addresses")
	f.StringArrayVar(&a.nameServers, "dns-server", nil, "ask this name server, `IP[:PORT]`, in place of the system's")
	f.StringVar(&a.doh, "doh-url", "", "look up names by DNS over HTTPS at this `URL`")
	f.StringArrayVar(&a.resolve, "resolve", nil, "use these addresses for a host: `HOST:PORT:IP[,IP]`")
	f.StringVar(&a.proxy, "proxy", "", "go through this http, https or socks5 proxy `URL`, or \"direct\" (default: http_proxy and its kin)")
	f.StringVar(&a.pac, "pac", "", "choose proxies by the PAC script in this `FILE` or URL")
	f.StringVar(&a.caFile, "ca-file", "", "also trust the certificates in this PEM `FILE`")
	f.BoolVarP(&a.insecure, "insecure", "k", false, "do not check certificates")
	f.StringVar(&a.userAgent, "user-agent", "", "send this User-Agent to all hosts")
	cmd.MarkFlagsMutuallyExclusive("proxy", "pac")
}

// apply sets all that does not depend on the target, and notes in r what bears on the figures.
func (a *access) apply(cmd *cobra.Command, config *browser.Config, r *report.Report) (err error) {
	r.Insecure, r.Blocked = a.insecure, a.blocked
	network := &config.Network
	config.AllowPrivate, network.UserAgent = a.allowPrivate, a.userAgent
	if !httpguts.ValidHeaderFieldValue(a.userAgent) {
		return errors.New("--user-agent has a control character")
	}
	if err := a.checkHosting(); err != nil {
		return err
	}
	if config.Block, err = a.blocker(); err != nil {
		return err
	}
	if err := a.read(cmd, config, a.warnings); err != nil {
		return err
	}
	if a.replay != "" {
		if err := a.openRecording(a.replay); err != nil {
			return fmt.Errorf("--replay %w", err)
		}
	}
	if a.offline {
		network.Overlay = &stack.Overlay{Exclusive: true}
	}
	for _, list := range a.nameServers {
		for text := range strings.SplitSeq(list, ",") {
			server, err := parseNameServer(strings.TrimSpace(text))
			if err != nil {
				return err
			}
			network.NameServers = append(network.NameServers, server)
		}
	}
	if network.DNSOverHTTPS, err = parseDoH(a.doh); err != nil {
		return err
	}
	if network.Resolve, err = parseResolve(a.resolve); err != nil {
		return err
	}
	if network.TLSClientConfig, err = a.tlsConfig(); err != nil {
		return err
	}
	return a.chooseProxy(cmd.Context(), config)
}

// lastWarnings is for the end of a command. It returns all, for the report.
func (a *access) lastWarnings() []string {
	a.warnUnmatched(a.warnings)
	return secret.Hide(a.secrets, a.all())
}

// openRecording has all be served from a file.
func (a *access) openRecording(name string) (err error) {
	a.offline = true
	a.recording, err = har.Open(name)
	if unread, ok := errors.AsType[*fs.PathError](err); ok && unread.Path == name {
		err = unread.Err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// defaultTargets returns what the flags imply where no target is named.
func (a *access) defaultTargets() []string {
	switch {
	case a.recording != nil:
		return []string{a.recording.FirstURL()}
	case a.root != "":
		return []string{a.root}
	}
	return nil
}

func parseNameServer(text string) (netip.AddrPort, error) {
	if addr, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		return netip.AddrPortFrom(addr, 53), nil
	}
	server, err := netip.ParseAddrPort(text)
	if err != nil {
		return server, fmt.Errorf("--dns-server %s: want an IP address, with or without a port", text)
	}
	return server, nil
}

// parseDoH returns nil for no text. It takes the template of RFC 8484 too, since that is how providers publish theirs.
func parseDoH(text string) (*url.URL, error) {
	if text == "" {
		return nil, nil
	}
	server, err := url.Parse(strings.TrimSuffix(text, "{?dns}"))
	if err != nil || server.Scheme != "https" || server.Hostname() == "" {
		return nil, fmt.Errorf("--doh-url %s: want an https URL, such as https://dns.example/dns-query", text)
	}
	return server, nil
}

func parseResolve(entries []string) (map[stack.HostPort][]netip.Addr, error) {
	table := map[stack.HostPort][]netip.Addr{}
	for _, entry := range entries {
		host, rest, _ := strings.Cut(strings.TrimPrefix(entry, "+"), ":")
		digits, list, _ := strings.Cut(rest, ":")
		port, badPort := strconv.ParseUint(digits, 10, 16)
		key := stack.HostPort{Host: strings.ToLower(host), Port: uint16(port)}
		for text := range strings.SplitSeq(list, ",") {
			addr, err := netip.ParseAddr(strings.Trim(text, "[] "))
			if err != nil || badPort != nil || host == "" {
				return nil, fmt.Errorf("--resolve %s: want HOST:PORT:IP, such as example.com:443:192.0.2.1", entry)
			}
			table[key] = append(table[key], addr.Unmap())
		}
	}
	return table, nil
}

func (a *access) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{InsecureSkipVerify: a.insecure}
	if a.caFile == "" {
		return config, nil
	}
	data, err := os.ReadFile(a.caFile)
	if err != nil {
		return nil, fmt.Errorf("--ca-file: %w", err)
	}
	if der, err := x509.ParseCertificate(data); err == nil {
		data = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der.Raw})
	}
	system, _ := x509.SystemCertPool() // a machine may have none
	config.RootCAs = cmp.Or(system, x509.NewCertPool())
	if !config.RootCAs.AppendCertsFromPEM([]byte(textfile.Decode(data))) {
		return nil, fmt.Errorf("--ca-file: %s holds no certificate", a.caFile)
	}
	return config, nil
}

func (a *access) chooseProxy(ctx context.Context, config *browser.Config) error {
	switch {
	case a.pac != "":
		source, err := readPAC(ctx, a.pac, config.Network)
		config.ProxyScript = textfile.Decode(source)
		if err == nil && config.ProxyScript == "" {
			err = errors.New("the script is empty")
		}
		if err != nil {
			return fmt.Errorf("--pac: %w", err)
		}
	case strings.EqualFold(a.proxy, "direct"), a.proxy == "" && a.offline:
	case a.proxy != "":
		server, err := proxy.Parse(a.proxy)
		if err != nil {
			return fmt.Errorf("--proxy: %w", err)
		}
		config.Network.Proxy = proxy.Fixed(server, proxy.Bypass())
	default:
		choose, err := proxy.FromEnvironment()
		config.Network.Proxy = choose
		if err != nil {
			config.Network.Proxy = unusableProxy{err}
		}
	}
	return nil
}

// An unusableProxy fails only the requests that it would have carried.
type unusableProxy struct{ err error }

func (p unusableProxy) Select(_ context.Context, u *url.URL) ([]proxy.Server, error) {
	if origin.IsLocalhost(u.Hostname()) {
		return nil, nil
	}
	return nil, p.err
}

const maxPACBytes = 1 << 20 // as in Chromium

func readPAC(ctx context.Context, location string, network stack.Config) ([]byte, error) {
	const timeout = 30 * time.Second
	ctx, cancel := wait.WithTimeout(ctx, timeout)
	defer cancel()
	body, err := openLocation(ctx, location, network)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	source, err := io.ReadAll(io.LimitReader(body, maxPACBytes+1))
	if len(source) > maxPACBytes {
		return nil, errors.New("the script is larger than 1 MB")
	}
	return source, err
}

// openLocation opens a file, or fetches a URL without the modelled link.
func openLocation(ctx context.Context, location string, network stack.Config) (io.ReadCloser, error) {
	if !strings.HasPrefix(location, "http://") && !strings.HasPrefix(location, "https://") {
		return os.Open(strings.TrimPrefix(location, "file://"))
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	network.Link, network.Log = shaper.Profile{}, nil
	s := stack.New(network)
	resp, err := (&http.Client{Transport: s}).Do(req)
	if err != nil {
		s.Close()
		return nil, errors.Unwrap(err)
	}
	if resp.StatusCode != http.StatusOK {
		resp.Body.Close()
		s.Close()
		return nil, &browser.StatusError{Status: resp.StatusCode}
	}
	return struct {
		io.Reader
		io.Closer
	}{resp.Body, s}, nil
}

// connect attaches the network to a lab for all that is served locally, if anything is. The caller must call stop.
func (a *access) connect(network *stack.Config, sites lab.Sites) (stop func(), err error) {
	var options lab.Options
	if a.recording != nil {
		sites, options = a.recording.Lab()
	} else if len(sites) == 0 {
		return func() {}, nil
	}
	options.NoPriorities = !a.labPriorities
	servers, err := lab.Start(sites, options)
	if err != nil {
		return nil, err
	}
	servers.Attach(network, a.offline)
	return servers.Close, nil
}
