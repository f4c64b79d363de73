package altsvc

import (
	"testing"
	"testing/synctest"
	"time"
)

var server = Server{Host: "a.test", Port: 443}

func TestOnlyHTTP3OnTheSameHostIsTaken(t *testing.T) {
	for header, want := range map[string]uint16{
		`h3=":443"`: 443,
		`h3-29=":443"; ma=9, h3="A.test:443"; ma=60; persist=1`: 443,
		`quic=":443"; v="46,43;x", h3=":443"`:                   443,
		`h3="other.test:443"`:                                   0,
		`h2=":443"`:                                             0,
		`h3=":53"`:                                              0,
		`h3=":8443"`:                                            0,
		`h3=":99999"`:                                           0,
		`h3`:                                                    0,
	} {
		if got := Port(header, server); got != want {
			t.Errorf("%s gives the port %d, want %d", header, got, want)
		}
	}
	if got := Port(`h3=":9443"`, Server{Host: "a.test", Port: 8443}); got != 9443 {
		t.Errorf("a server on an unprivileged port gets %d", got)
	}
}

func TestOfferLastsUntilItExpiresOrIsReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Store
		want := func(when string, port uint16) {
			t.Helper()
			if got, _ := s.Lookup(server); got != port {
				t.Errorf("%s the port is %d, want %d", when, got, port)
			}
		}
		s.Observe(server, `h3=":443"; ma=60`)
		s.Observe(server, "nonsense")
		want("after a malformed header", 443)
		time.Sleep(time.Minute)
		want("after its max age", 0)
		for _, header := range []string{"clear", `h3=":443", clear`, `h2=":443"`} {
			s.Observe(server, `h3=":443"`)
			s.Observe(server, header)
			want("after "+header, 0)
		}
	})
}

func TestBackoffDoublesUntilASuccess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Store
		for _, want := range []time.Duration{5 * time.Minute, 10 * time.Minute, 20 * time.Minute} {
			s.Fail(server)
			if got := time.Until(s.Fail(server)); got != want {
				t.Errorf("it is broken for %v, want %v", got, want)
			}
			var restored Store
			restored.Restore(s.Save())
			if _, broken := restored.Lookup(server); !broken {
				t.Error("it is not broken after a restart")
			}
			time.Sleep(want)
		}
		s.Succeed(server)
		if got := time.Until(s.Fail(server)); got != firstBackoff {
			t.Errorf("after a success it is broken for %v", got)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(`quic=":443"; v="46,\"43", h3="a.test:443"; ma=86400`)
	f.Fuzz(func(t *testing.T, header string) {
		if port, maxAge, _ := parse(header, server); port != 0 && port != 443 || maxAge < 0 {
			t.Errorf("it gives the port %d for %v", port, maxAge)
		}
	})
}
