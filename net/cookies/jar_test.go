package cookies

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func at(raw string) *url.URL {
	u, err := url.Parse(raw)
	if err != nil {
		panic(err)
	}
	return u
}

func TestScope(t *testing.T) {
	for _, tt := range []struct {
		from, line, to string
		sent           bool
	}{
		{"https://a.test/", "k=v", "https://a.test/x", true},
		{"https://a.test/", "k=v", "https://www.a.test/", false},
		{"https://bücher.test/", "k=v", "https://xn--bcher-kva.test/", true},
		{"https://www.BÜCHER.test/", "k=v; Domain=xn--bcher-kva.test", "https://bücher.test/", true},
		{"https://a.公司.cn/", "k=v; Domain=公司.cn", "https://b.公司.cn/", false},
		{"https://www.a.test/", "k=v; Domain=.A.test", "http://cdn.a.test/", true},
		{"https://a.test/", "k=v; Domain=b.test", "https://b.test/", false},
		{"https://a.co.uk/", "k=v; Domain=co.uk", "https://a.co.uk/", false},
		{"https://me.github.io/", "k=v; Domain=github.io", "https://you.github.io/", false},
		{"http://localhost/", "k=v; Domain=localhost; Secure", "http://localhost/", true},
		{"http://192.0.2.1/", "k=v; Domain=0.2.1", "http://192.0.2.1/", false},
		{"https://a.test/dir/page", "k=v", "https://a.test/dir/other", true},
		{"https://a.test/dir/page", "k=v", "https://a.test/directory", false},
		{"https://a.test/", "k=v; Secure", "http://a.test/", false},
		{"https://a.test/", "k=v; Secure", "wss://a.test/", true},
		{"http://a.test/", "k=v; Secure", "https://a.test/", false},
		{"https://a.test/", "k=v; SameSite=None", "https://a.test/", false},
		{"https://a.test/", "__Secure-k=v", "https://a.test/", false},
		{"https://a.test/", "__Secure-k=v; Secure", "https://a.test/", true},
		{"https://a.test/", "__Host-k=v; Secure; Path=/", "https://a.test/", true},
		{"https://a.test/", "__HOST-k=v; Secure", "https://a.test/", false},
		{"https://a.test/", "__Host-k=v; Secure; Path=/; Domain=a.test", "https://a.test/", false},
		{"https://a.test/", "=__Host-k=v; Secure; Path=/", "https://a.test/", false},
		{"https://a.test/", "k=" + strings.Repeat("v", 4096), "https://a.test/", false},
	} {
		var jar Jar
		err := jar.Set(at(tt.from), tt.line, Context{})
		if got := jar.Header(at(tt.to), Context{}); (got != "") != tt.sent {
			t.Errorf("%.60q from %s: %s gets %.20q (%v)", tt.line, tt.from, tt.to, got, err)
		}
	}
}

func TestWhoGetsWhat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var jar Jar
		site := at("https://a.test/")
		for _, line := range []string{"s=; SameSite=Strict", "l=; SameSite=Lax", "u=", "n=; SameSite=None; Secure", "h=; HttpOnly; SameSite=Strict"} {
			if err := jar.Set(site, line, Context{}); err != nil {
				t.Fatal(err)
			}
		}
		embedded := Context{CrossSite: true, Partition: "https://b.test"}
		if err := jar.Set(site, "p=; SameSite=None; Secure; Partitioned", embedded); err != nil {
			t.Fatal(err)
		}
		want := func(ctx Context, want string) {
			t.Helper()
			if got := jar.Header(site, ctx); got != want {
				t.Errorf("%+v gets %q, want %q", ctx, got, want)
			}
		}
		post := Context{CrossSite: true, TopLevel: true, Unsafe: true}
		want(Context{}, "s=; l=; u=; n=; h=")
		want(Context{Script: true}, "s=; l=; u=; n=")
		want(Context{CrossSite: true}, "n=")
		want(embedded, "n=; p=")
		want(Context{CrossSite: true, TopLevel: true}, "l=; u=; n=")
		want(post, "u=; n=")
		time.Sleep(laxGrace)
		want(post, "n=")
	})
}

func TestWeakerSettersCannotOverwrite(t *testing.T) {
	var jar Jar
	secure, plain := at("https://a.test/"), at("http://www.a.test/")
	if err := jar.Set(secure, "id=1; Secure; HttpOnly", Context{}); err != nil {
		t.Fatal(err)
	}
	for name, err := range map[string]error{
		"a script":          jar.Set(secure, "id=2", Context{Script: true}),
		"plain HTTP":        jar.Set(plain, "id=3; Domain=a.test", Context{}),
		"an embedded frame": jar.Set(secure, "id=4", Context{CrossSite: true}),
	} {
		if err == nil {
			t.Errorf("%s was allowed to set the cookie", name)
		}
	}
	if got := jar.Header(secure, Context{}); got != "id=1" {
		t.Errorf("got %q", got)
	}
}

func TestLifetimes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var jar Jar
		site := at("https://a.test/")
		for _, line := range []string{"session=", "minute=; Max-Age=60; Expires=1 Jan 2030 00:00:00", "ages=; Max-Age=99999999999999", "gone=", "gone=; Max-Age=0"} {
			_ = jar.Set(site, line, Context{})
		}
		for _, step := range []struct {
			wait time.Duration
			want string
		}{{0, "session=; minute=; ages="}, {time.Minute, "session=; ages="}, {maxLifetime, "session="}} {
			time.Sleep(step.wait)
			if got := jar.Header(site, Context{}); got != step.want {
				t.Errorf("got %q, want %q", got, step.want)
			}
		}
	})
}

func TestJarIsBounded(t *testing.T) {
	var jar Jar
	for site := range 20 {
		for n := range 200 {
			_ = jar.Set(at(fmt.Sprintf("https://s%d.test/", site)), fmt.Sprintf("c%d=", n), Context{})
		}
	}
	if last := jar.Header(at("https://s19.test/"), Context{}); jar.total != maxTotal || !strings.HasPrefix(last, "c20=;") {
		t.Errorf("the jar holds %d cookies, and the last site's begin %.20q", jar.total, last)
	}
}

func TestFloodFromHTTPEvictsNoSecureCookie(t *testing.T) {
	for name, sites := range map[string]int{"of its own site": 1, "of other sites": 30} {
		var jar Jar
		_ = jar.Set(at("https://s0.test/"), "id=mine; Secure", Context{})
		for site := range sites {
			for n := range maxPerSite {
				_ = jar.Set(at(fmt.Sprintf("http://s%d.test/flood/", site)), fmt.Sprintf("c%d=", n), Context{})
			}
		}
		_ = jar.Set(at("http://s0.test/"), "id=theirs", Context{})
		if got := jar.Header(at("https://s0.test/"), Context{}); got != "id=mine" {
			t.Errorf("after a flood %s the cookies are %q", name, got)
		}
	}
}

func FuzzSetCookie(f *testing.F) {
	f.Add("__Secure-a=b; Domain=.a.test; Path=/; Expires=Fri, 01-Jan-2100 00:00:00 GMT; Max-Age=9; Secure; SameSite=None; Partitioned")
	f.Fuzz(func(t *testing.T, line string) {
		jar, own := new(Jar), &url.URL{Scheme: "https", Host: "a.test", Path: "/"}
		_ = jar.Set(own, line, Context{})
		if other := jar.Header(&url.URL{Scheme: "https", Host: "b.test", Path: "/"}, Context{}); other != "" || strings.ContainsAny(jar.Header(own, Context{}), "\r\n\x00") {
			t.Errorf("b.test gets %q, and a.test %q", other, jar.Header(own, Context{}))
		}
	})
}
