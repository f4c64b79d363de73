package origin

import (
	"net/netip"
	"net/url"
	"testing"
)

func TestOriginAndSite(t *testing.T) {
	for _, tt := range []struct {
		url, origin, site string
		trustworthy       bool
	}{
		{"https://WWW.Example.co.uk:443/x", "https://www.example.co.uk", "https://example.co.uk", true},
		{"http://a.b.github.io:8080", "http://a.b.github.io:8080", "http://b.github.io", false},
		{"wss://chat.a.test", "wss://chat.a.test", "https://a.test", true},
		{"http://[::1]:3000", "http://[::1]:3000", "http://::1", true},
		{"http://app.localhost", "http://app.localhost", "http://app.localhost", true},
		{"http://192.0.2.1", "http://192.0.2.1", "http://192.0.2.1", false},
		{"https://www.BÜCHER.test", "https://www.xn--bcher-kva.test", "https://xn--bcher-kva.test", true},
		{"http://a_b.faß。test", "http://a_b.xn--fa-hia.test", "http://xn--fa-hia.test", false},
		{"http://１２７.０.０.１", "http://127.0.0.1", "http://127.0.0.1", true},
		{"http://a℀b.test", "http://a℀b.test", "http://a℀b.test", false},
		{"http://a.test:70000", "null", "null", false},
		{"file:///etc/passwd", "null", "null", false},
	} {
		u, err := url.Parse(tt.url)
		if err != nil {
			t.Fatal(err)
		}
		if o := Of(u); o.String() != tt.origin || o.Site() != tt.site || o.Trustworthy() != tt.trustworthy {
			t.Errorf("%s: origin %s, site %s, trustworthy %v; want %+v", tt.url, o, o.Site(), o.Trustworthy(), tt)
		}
	}
	if opaque := (Origin{}); opaque.Same(Origin{}) || opaque.SameSite(Origin{}) {
		t.Error("two opaque origins count as the same")
	}
}

func TestIsPublic(t *testing.T) {
	for addr, want := range map[string]bool{
		"192.0.2.1": true, "240.0.0.1": true, "2001:db8::1": true,
		"127.0.0.1": false, "0.0.0.0": false, "0.1.2.3": false, "10.1.1.1": false, "172.16.0.1": false, "192.168.1.1": false,
		"169.254.1.1": false, "100.64.0.1": false, "::": false, "::1": false, "fe80::1": false, "fd00::1": false, "::ffff:10.0.0.1": false,
	} {
		if got := IsPublic(netip.MustParseAddr(addr)); got != want {
			t.Errorf("IsPublic(%s) = %v", addr, got)
		}
	}
}
