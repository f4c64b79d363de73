package roots

import (
	"crypto/x509"
	"errors"
	"slices"
	"testing"

	"github.com/forerun-project/forerun/internal/authority"
)

func TestOnlyTheBundlesAuthoritiesVouch(t *testing.T) {
	var all [3]*authority.Authority // of one name, as an impostor's would be
	for i := range all {
		var err error
		if all[i], err = authority.New(); err != nil {
			t.Fatal(err)
		}
	}
	bundle := parse(slices.Concat([]byte("a comment\n"), all[0].PEM(), all[1].PEM()))
	verify := func(by *authority.Authority, host string) ([][]*x509.Certificate, error) {
		issued, err := by.Issue("a.test")
		if err != nil {
			t.Fatal(err)
		}
		leaf, _ := x509.ParseCertificate(issued.Certificate[0])
		return bundle.Verify([]*x509.Certificate{leaf, by.Root}, host)
	}

	if chains, err := verify(all[1], "a.test"); err != nil || !chains[0][1].Equal(all[1].Root) {
		t.Error(chains, err)
	}
	if _, err := verify(all[1], "b.test"); !errors.As(err, new(x509.HostnameError)) {
		t.Error("another host:", err)
	}
	if _, err := verify(all[2], "a.test"); err == nil {
		t.Error("an authority that is not in the bundle was trusted")
	}
}
