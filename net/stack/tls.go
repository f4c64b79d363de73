package stack

import (
	"cmp"
	"context"
	"crypto/fips140"
	"crypto/tls"
	"crypto/x509"
	"net"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/internal/roots"
	"github.com/forerun-project/forerun/net/pool"
)

// secure shakes hands. It may change the config.
func (d *dialer) secure(ctx context.Context, stream net.Conn, config *tls.Config, search *issuerSearch) (*tls.Conn, tls.ConnectionState, error) {
	chains := d.takeOverVerification(ctx, config, search)
	secured := tls.Client(stream, config)
	err := secured.HandshakeContext(ctx)
	return secured, chains.addTo(secured.ConnectionState()), err
}

// A chainVerifier checks what a server has presented, its own certificate first.
type chainVerifier func(presented []*x509.Certificate) ([][]*x509.Certificate, error)

// verifiedChains are those that the stack has found in the place of crypto/tls, if it has.
type verifiedChains struct{ found [][]*x509.Certificate }

// addTo is for the state of a handshake that has ended.
func (v *verifiedChains) addTo(state tls.ConnectionState) tls.ConnectionState {
	if v.found != nil {
		state.VerifiedChains = v.found
	}
	return state
}

// takeOverVerification puts the same check in the place of that of crypto/tls, where ours can do more:
// take a cheaper way to the system's roots, or complete a chain.
func (d *dialer) takeOverVerification(ctx context.Context, config *tls.Config, search *issuerSearch) *verifiedChains {
	chains, completes := new(verifiedChains), d.stack.config.FetchIntermediates
	cheaply := config.RootCAs == nil && roots.Preferred()
	if !verifiesPlainly(config) || !cheaply && !completes {
		return chains
	}
	verify := func(presented []*x509.Certificate) ([][]*x509.Certificate, error) {
		if cheaply {
			return roots.System().Verify(presented, config.ServerName)
		}
		options := x509.VerifyOptions{DNSName: config.ServerName, Roots: config.RootCAs, Intermediates: x509.NewCertPool()}
		for _, c := range presented[1:] {
			options.Intermediates.AddCert(c)
		}
		return presented[0].Verify(options)
	}
	config.InsecureSkipVerify = true
	config.VerifyConnection = func(state tls.ConnectionState) (err error) {
		if completes {
			chains.found, err = search.complete(ctx, state.PeerCertificates, verify)
		} else {
			chains.found, err = verify(state.PeerCertificates)
		}
		if err != nil {
			return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
		}
		return nil
	}
	return chains
}

// verifiesPlainly reports whether a config leaves verification to its roots and the defaults.
func verifiesPlainly(c *tls.Config) bool {
	return !c.InsecureSkipVerify && !hasOwnChecks(c) && c.Time == nil && c.ServerName != "" && !fips140.Enabled()
}

// hasOwnChecks reports whether a handshake by c settles more about a host than its certificate can. c may be nil.
func hasOwnChecks(c *tls.Config) bool {
	return c != nil && (c.VerifyConnection != nil || c.VerifyPeerCertificate != nil || c.EncryptedClientHelloConfigList != nil)
}

// hasClientCertificate reports whether a handshake by c may tell the server who we are. c may be nil.
func hasClientCertificate(c *tls.Config) bool {
	return c != nil && (len(c.Certificates) > 0 || c.GetClientCertificate != nil)
}

// tlsConfig returns the configuration for HTTP/1.1 with host, which is the server of key or its proxy.
func (d *dialer) tlsConfig(key pool.Key, host string) *tls.Config {
	config := cmp.Or(d.stack.config.TLSClientConfig.Clone(), new(tls.Config))
	config.ServerName = cmp.Or(config.ServerName, host)
	config.NextProtos = []string{"http/1.1"}
	config.ClientSessionCache = partitionedSessions{d.sessions, host + " " + key.String()}
	if overlay := d.stack.config.Overlay; overlay.serves(host) {
		config.RootCAs = overlay.Roots
	}
	verifyResumed(config)
	return config
}

// serverTLS returns the configuration for the server of key.
func (d *dialer) serverTLS(key pool.Key) *tls.Config {
	config := d.tlsConfig(key, key.Host)
	if key.Scheme == "https" && !d.config.NoHTTP2 && !d.http1Only.has(HostPort{key.Host, key.Port}) {
		config.NextProtos = []string{"h2", "http/1.1"}
	}
	if certificate := d.suppliedCertificate(key.Host); certificate != nil {
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return certificate, nil }
	}
	if key.Anonymous {
		config.Certificates, config.GetClientCertificate = nil, nil
	}
	return config
}

// suppliedCertificate returns the client certificate that the user has given for a host's site, or nil.
func (d *dialer) suppliedCertificate(host string) *tls.Certificate {
	for _, s := range d.stack.config.Supplied {
		if s.Certificate != nil && origin.RegistrableDomain(origin.Of(s.Origin).Host) == origin.RegistrableDomain(host) {
			return s.Certificate
		}
	}
	return nil
}

// verifyResumed has the config's VerifyPeerCertificate called for a resumed session too, which crypto/tls does not do.
// It is the stack that has turned resumption on, so a caller expects to see every connection.
func verifyResumed(config *tls.Config) {
	verifyPeer, verifyConnection := config.VerifyPeerCertificate, config.VerifyConnection
	if verifyPeer == nil {
		return
	}
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if state.DidResume {
			var raw [][]byte
			for _, certificate := range state.PeerCertificates {
				raw = append(raw, certificate.Raw)
			}
			if err := verifyPeer(raw, state.VerifiedChains); err != nil {
				return err
			}
		}
		if verifyConnection == nil {
			return nil
		}
		return verifyConnection(state)
	}
}

// wouldAccept reports whether the handshake that was made for key is as good as one with host would be now.
//
// A caller's own checks can only be met by a handshake of that host's own. And as in Chromium, a connection
// on which the client may have shown its certificate to one host does not speak for it to another.
func (d *dialer) wouldAccept(state *tls.ConnectionState, key pool.Key, host string) bool {
	config, overlay := d.stack.config.TLSClientConfig, d.stack.config.Overlay
	switch {
	case hasOwnChecks(config), hasClientCertificate(config) && !key.Anonymous:
		return false
	case !key.Anonymous && cmp.Or(d.suppliedCertificate(host), d.suppliedCertificate(key.Host)) != nil:
		return false
	case overlay.serves(host) != overlay.serves(key.Host): // they have different roots
		return false
	}
	now := time.Now
	if config != nil && config.Time != nil {
		now = config.Time
	}
	return certifies(state, host) && slices.ContainsFunc(state.VerifiedChains, func(chain []*x509.Certificate) bool {
		return !slices.ContainsFunc(chain, func(c *x509.Certificate) bool { return now().After(c.NotAfter) })
	})
}

// certifies reports whether the server has shown a verified certificate for host. state may be nil.
func certifies(state *tls.ConnectionState, host string) bool {
	return state != nil && len(state.VerifiedChains) > 0 && state.PeerCertificates[0].VerifyHostname(host) == nil
}

// partitionedSessions keeps each group's TLS sessions apart, since a resumed session identifies its client.
type partitionedSessions struct {
	all   tls.ClientSessionCache
	group string
}

func (p partitionedSessions) Get(name string) (*tls.ClientSessionState, bool) {
	return p.all.Get(name + " " + p.group)
}

func (p partitionedSessions) Put(name string, session *tls.ClientSessionState) {
	p.all.Put(name+" "+p.group, session)
}
