// Package roots verifies certificates against the system's authorities, without parsing them all.
//
// crypto/x509 reads and parses some hundreds of files at its first use, which costs as much as the rest of a page load.
// A chain names its issuers, so those are looked for in the system's main bundle. Only if that fails is all the rest read.
package roots

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/forerun-project/forerun/internal/tune"
)

// Preferred reports whether [System] can stand for the system's authorities. That takes a system which keeps them in a bundle,
// and a process that is Forerun's own. Another program may have replaced them by [x509.SetFallbackRoots], or may have
// changed the environment since crypto/x509 read it, and there is no way to ask.
func Preferred() bool { return runtime.GOOS == "linux" && tune.Tuned() }

// A Bundle is the encoded certificates of some authorities.
type Bundle [][]byte

// System returns the first of the files that crypto/x509 would read, or an empty bundle unless that is [Preferred].
func System() Bundle {
	if !Preferred() {
		return nil
	}
	return readSystem()
}

var readSystem = sync.OnceValue(func() Bundle {
	names := []string{"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"}
	if name := os.Getenv("SSL_CERT_FILE"); name != "" {
		names = []string{name}
	}
	for _, name := range names {
		if text, err := os.ReadFile(name); err == nil {
			return parse(text)
		}
	}
	return nil
})

// parse reads PEM.
func parse(text []byte) (b Bundle) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" && len(block.Headers) == 0 {
			b = append(b, block.Bytes)
		}
	}
	return b
}

// Verify checks what a server has presented, its own certificate first. What the bundle
// does not vouch for is left to all of the system's authorities.
func (b Bundle) Verify(presented []*x509.Certificate, host string) ([][]*x509.Certificate, error) {
	options := x509.VerifyOptions{DNSName: host, Intermediates: x509.NewCertPool(), Roots: x509.NewCertPool()}
	for _, c := range presented[1:] {
		options.Intermediates.AddCert(c)
	}
	for _, der := range b {
		if slices.ContainsFunc(presented, func(c *x509.Certificate) bool { return bytes.Contains(der, c.RawIssuer) }) {
			if root, err := x509.ParseCertificate(der); err == nil {
				options.Roots.AddCert(root)
			}
		}
	}
	if chains, err := presented[0].Verify(options); err == nil {
		return chains, nil
	}
	options.Roots = nil
	return presented[0].Verify(options)
}
