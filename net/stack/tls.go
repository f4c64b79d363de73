package stack

import (
	"cmp"
	"context"
	"crypto/fips140"
	"crypto/tls"
	"crypto/x509"
	"net"

	"github.com/forerun-project/forerun/internal/roots"
	"github.com/forerun-project/forerun/net/pool"
)

// secure shakes hands with host.
func (d *dialer) secure(ctx context.Context, stream net.Conn, key pool.Key, host string, offerHTTP2 bool) (*tls.Conn, tls.ConnectionState, error) {
	config := d.tlsConfig(key, host, offerHTTP2)
	var chains [][]*x509.Certificate
	if roots.InFiles && verifiesPlainly(config) {
		config.InsecureSkipVerify = true // in favour of the same check with a cheaper way to the roots
		config.VerifyConnection = func(state tls.ConnectionState) (err error) {
			if chains, err = roots.System().Verify(state.PeerCertificates, config.ServerName); err != nil {
				return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
			}
			return nil
		}
	}
	secured := tls.Client(stream, config)
	err := secured.HandshakeContext(ctx)
	state := secured.ConnectionState()
	if chains != nil {
		state.VerifiedChains = chains
	}
	return secured, state, err
}

// verifiesPlainly reports whether a config leaves verification to the system's roots and the defaults.
func verifiesPlainly(c *tls.Config) bool {
	return c.RootCAs == nil && !c.InsecureSkipVerify && c.VerifyConnection == nil && c.VerifyPeerCertificate == nil &&
		c.Time == nil && c.EncryptedClientHelloConfigList == nil && c.ServerName != "" && !fips140.Enabled()
}

func (d *dialer) tlsConfig(key pool.Key, host string, offerHTTP2 bool) *tls.Config {
	config := cmp.Or(d.stack.config.TLSClientConfig.Clone(), new(tls.Config))
	config.ServerName = cmp.Or(config.ServerName, host)
	config.ClientSessionCache = partitionedSessions{d.sessions, key.String()}
	if config.NextProtos = []string{"h2", "http/1.1"}; !offerHTTP2 {
		config.NextProtos = config.NextProtos[1:]
	}
	if overlay := d.stack.config.Overlay; overlay.serves(host) {
		config.RootCAs = overlay.Roots
	}
	return config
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
