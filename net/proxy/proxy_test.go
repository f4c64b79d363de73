package proxy

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for raw, want := range map[string]string{
		"proxy.test:3128":                  "http://proxy.test:3128",
		"HTTPS://Proxy.test/":              "https://proxy.test:443",
		"socks5h://me:p%40ss@[::1]":        "socks5://me:p%40ss@[::1]:1080",
		"ftp://me:secret@proxy.test":       "unknown kind",
		"http://me:secret@proxy.test:port": "not a proxy's address",
		"proxy.test:99999":                 "above 65535",
	} {
		s, err := Parse(raw)
		if err == nil && s.URL() != want || err != nil && !strings.Contains(err.Error(), want) || strings.Contains(fmt.Sprint(s, err), "secret") {
			t.Errorf("%s: got %s, %v; want %s", raw, s.URL(), err, want)
		}
	}
}

func clearEnvironment(t *testing.T) {
	for _, name := range []string{"http_proxy", "https_proxy", "all_proxy", "no_proxy", "request_method"} {
		t.Setenv(name, "")
		t.Setenv(strings.ToUpper(name), "")
	}
}

func TestEnvironment(t *testing.T) {
	clearEnvironment(t)
	t.Setenv("http_proxy", "plain.test:1")
	t.Setenv("ALL_PROXY", "socks5://all.test:2")
	t.Setenv("NO_PROXY", "corp.test, 192.0.2.0/24,a.test:8080")
	choose, err := FromEnvironment()
	if err != nil {
		t.Fatal(err)
	}
	for raw, want := range map[string]string{
		"http://a.test": "http://plain.test:1", "https://a.test": "socks5://all.test:2", "http://notcorp.test": "http://plain.test:1",
		"http://a.test:8080": "direct", "https://www.corp.test": "direct", "http://192.0.2.7": "direct", "http://localhost": "direct",
	} {
		if u, _ := url.Parse(raw); choose(u).String() != want {
			t.Errorf("%s goes %s, want %s", raw, choose(u), want)
		}
	}

	t.Setenv("https_proxy", "gopher://x")
	if _, err := FromEnvironment(); err == nil || !strings.HasPrefix(err.Error(), "HTTPS_PROXY: unknown kind") {
		t.Errorf("got %v", err)
	}
}

func TestCGIClientCannotChooseTheProxy(t *testing.T) {
	clearEnvironment(t)
	t.Setenv("REQUEST_METHOD", "GET")
	t.Setenv("HTTP_PROXY", "evil.test:1")
	t.Setenv("HTTPS_PROXY", "own.test:2")
	choose, err := FromEnvironment()
	if err != nil {
		t.Fatal(err)
	}
	plain, secure := choose(&url.URL{Scheme: "http", Host: "a.test"}), choose(&url.URL{Scheme: "https", Host: "a.test"})
	if !plain.Direct() || secure.Host != "own.test" {
		t.Errorf("http goes %s, and https %s", plain, secure)
	}
}

func TestFixedProxyCoversLocalhostUnlessListed(t *testing.T) {
	server := Server{Kind: HTTP, Host: "p", Port: 1}
	for _, tt := range []struct {
		bypass, host string
		direct       bool
	}{
		{"", "localhost:3000", false},
		{"a.test", "127.0.0.1", false},
		{"*", "127.0.0.1", true},
		{"a.test,localhost", "LOCALHOST:3000", true},
		{"localhost:3000", "localhost:3000", true},
		{"localhost:3000", "localhost:4000", false},
		{"localhost:80", "localhost", true},
		{".localhost", "app.localhost", true},
		{"a.test 127.0.0.0/8", "127.1.2.3:3000", true},
		{"127.0.0.0/24", "127.1.2.3", false},
		{"127.0.0.0/8", "[::1]", false},
		{"::1/128", "[::1]:3000", true},
		{"::1", "[0:0::1]", true},
		{"[::1]:3000", "[::1]:3000", true},
		{"a.test bücher.test", "xn--bcher-kva.test", true},
	} {
		if got := Fixed(server, tt.bypass)(&url.URL{Scheme: "http", Host: tt.host}); got.Direct() != tt.direct {
			t.Errorf("with the list %q, %s goes %s", tt.bypass, tt.host, got)
		}
	}
}

func TestParseList(t *testing.T) {
	for result, want := range map[string]string{
		"PROXY a:1;  socks5 b ; QUIC c:3; DIRECT;": "[http://a:1 socks5://b:1080 direct] <nil>",
		"":          "[direct] <nil>",
		"undefined": `[] "undefined" names no proxy that can be used`,
	} {
		if servers, err := ParseList(result); fmt.Sprint(servers, err) != want {
			t.Errorf("%q: got %v, %v", result, servers, err)
		}
	}
}
