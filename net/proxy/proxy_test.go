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

func TestEnvironment(t *testing.T) {
	for _, name := range []string{"http_proxy", "https_proxy", "all_proxy", "no_proxy"} {
		t.Setenv(name, "")
		t.Setenv(strings.ToUpper(name), "")
	}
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

func TestFixedProxyCoversLocalhostUnlessListed(t *testing.T) {
	server, local := Server{Kind: HTTP, Host: "p", Port: 1}, &url.URL{Scheme: "http", Host: "localhost:3000"}
	if Fixed(server, "")(local) != server || !Fixed(server, "a.test,localhost")(local).Direct() {
		t.Error("localhost went the wrong way")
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
