// Package authority is a throwaway certificate authority for local servers. Its keys never leave memory.
package authority

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"math/big"
	"net"
	"time"
)

// An Authority issues server certificates. It is safe for concurrent use.
type Authority struct {
	Root *x509.Certificate

	rootKey, leafKey crypto.Signer
}

// New makes an authority that is valid for a month.
func New() (*Authority, error) {
	newKey := func() (crypto.Signer, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) }
	return withKeys(newKey, time.Now().AddDate(0, 1, 0))
}

// NewRepeatable makes one for the virtual clock, on which years pass quickly. Its handshakes always have the same
// length, which those with ECDSA do not. Browsers do not accept its keys.
func NewRepeatable() (*Authority, error) {
	newKey := func() (crypto.Signer, error) {
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return key, err
	}
	return withKeys(newKey, time.Now().AddDate(1000, 0, 0))
}

// newSerial returns a random number of a fixed length.
func newSerial() *big.Int {
	serial := make([]byte, 16)
	rand.Read(serial)
	serial[0] = 1
	return new(big.Int).SetBytes(serial)
}

func withKeys(newKey func() (crypto.Signer, error), expiry time.Time) (*Authority, error) {
	a := new(Authority)
	var err error
	if a.rootKey, err = newKey(); err != nil {
		return nil, err
	}
	if a.leafKey, err = newKey(); err != nil {
		return nil, err
	}
	root := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Forerun lab"}, SerialNumber: newSerial(),
		NotBefore: time.Now().Add(-time.Hour), NotAfter: expiry,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	der, err := x509.CreateCertificate(rand.Reader, root, root, a.rootKey.Public(), a.rootKey)
	if err != nil {
		return nil, err
	}
	a.Root, err = x509.ParseCertificate(der)
	return a, err
}

// PEM returns the root certificate in the form that other clients read.
func (a *Authority) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: a.Root.Raw})
}

// Pin returns the hash of the key that all its certificates share, in the form of RFC 7469.
func (a *Authority) Pin() string {
	key, _ := x509.MarshalPKIXPublicKey(a.leafKey.Public()) // fails only for an unknown kind of key
	sum := sha256.Sum256(key)
	return base64.StdEncoding.EncodeToString(sum[:])
}

// Issue returns a certificate for the given names and addresses.
func (a *Authority) Issue(hosts ...string) (*tls.Certificate, error) {
	leaf := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Forerun lab server"}, SerialNumber: newSerial(),
		NotBefore: a.Root.NotBefore, NotAfter: a.Root.NotAfter,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			leaf.IPAddresses = append(leaf.IPAddresses, ip)
		} else {
			leaf.DNSNames = append(leaf.DNSNames, host)
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, leaf, a.Root, a.leafKey.Public(), a.rootKey)
	if err != nil {
		return nil, err
	}
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: a.leafKey}, nil
}
