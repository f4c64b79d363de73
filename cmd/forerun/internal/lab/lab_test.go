package lab

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

func mapFS(files map[string]string) fs.FS {
	m := fstest.MapFS{}
	for name, data := range files {
		m[name] = &fstest.MapFile{Data: []byte(data)}
	}
	return m
}

func newFolder(t *testing.T, files map[string]string) *Folder {
	t.Helper()
	folder, err := NewFolder(mapFS(files))
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

// get returns the status, and the Location or else the body.
func get(h http.Handler, target string) (string, http.Header) {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "https://site.test"+target, nil))
	if location := w.Header().Get("Location"); location != "" {
		return fmt.Sprint(w.Code, " ", location), w.Header()
	}
	return fmt.Sprint(w.Code, " ", strings.TrimSpace(w.Body.String())), w.Header()
}

func TestFolderBehavesLikeAStaticHost(t *testing.T) {
	folder, err := NewFolder(mapFS(map[string]string{
		"index.html": "home", "about.html": "about", "docs/index.html": "docs", "404.html": "lost", "app/shell.html": "shell",
		"kept.html": "kept", "forced.html": "no", "café.txt": "coffee", ".env": "secret", ".well-known/x": "known",
		"_redirects": "\ufeff# comment\r\n/old /about # why\r\n/blog/:year/* https://b.test/:year/:splat 302\r\n/kept.html /about\r\n" +
			"/forced.html /about 307!\r\n/app/* /app/shell.html 200\r\n/item id=:id /items/:id\r\n/ /de 302! Country=de\r\n/api/* https://b.test/:splat 200",
	}))
	if err != nil {
		t.Fatal(err)
	}
	for target, want := range map[string]string{
		"/": "200 home", "/index.html": "200 home", "/about": "200 about", "/docs/": "200 docs", "/docs?x": "301 /docs/?x",
		"/caf%C3%A9.txt": "200 coffee", "/.well-known/x": "200 known",
		"/missing": "404 lost", "/.env": "404 lost", "/_redirects": "404 lost",
		"/old/?a=1": "301 /about?a=1", "/blog/2013/a/b%20c": "302 https://b.test/2013/a/b%20c", "/kept.html": "200 kept",
		"/forced.html": "307 /about", "/app/any/route": "200 shell", "/item?id=7": "301 /items/7", "/item": "404 lost",
		"/api/x": "502 the lab does not proxy to other hosts",
	} {
		if got, _ := get(folder, target); got != want {
			t.Errorf("%s: got %q, want %q", target, got, want)
		}
	}
}

func TestHeadersAddUpInOrder(t *testing.T) {
	folder, err := NewFolder(mapFS(map[string]string{
		"a/x.js":   "",
		"_headers": "/*\n  Link: </1>\n  X-Gone: 1\n  Lab-Delay: 1ms\n\n/:dir/*.js\n\tLink: </:dir/2>\n  ! X-Gone\n  content-type: text/plain\nhttps://other.test/*\n  Link: </no>",
	}))
	if err != nil {
		t.Fatal(err)
	}
	if _, h := get(folder, "/a/x.js"); fmt.Sprint(h["Link"], h["X-Gone"], h["Lab-Delay"], h["Content-Type"]) != "[</1> </a/2>] [] [] [text/plain]" {
		t.Errorf("got %v", h)
	}
}

func TestBadRulesAreWarningsWithTheirLine(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"_headers:1: the first line must be a path": {"_headers": "X-A: 1"},
		"_headers:3: want a path":                   {"_headers": "/*\n\n  no colon"},
		"_headers:2: Lab-Delay wants a time":        {"_headers": "/*\n  Lab-Delay: 200"},
		"_redirects:2: want FROM TO":                {"_redirects": "/a /b\n/c"},
		`_redirects:1: "moved" is not a status`:     {"_redirects": "/a /b moved"},
		`_redirects:1: "a" is not a path`:           {"_redirects": "a /b"},
	} {
		warnings := newFolder(t, files).Warnings
		if len(warnings) != 1 || !strings.HasPrefix(warnings[0].String(), want) {
			t.Errorf("got %v, want %s", warnings, want)
		}
	}
}

func TestRulesAroundABadLineHold(t *testing.T) {
	folder := newFolder(t, map[string]string{
		"a.txt":      "",
		"_headers":   "/*\n  X-Before: 1\n  no colon\n  X-After: 1\nassets/*\n  X-Mistyped: 1",
		"_redirects": "/broken\n/old /a.txt",
	})
	got, header := get(folder, "/old")
	if got != "301 /a.txt" || fmt.Sprint(header["X-Before"], header["X-After"], header["X-Mistyped"]) != "[1] [1] []" {
		t.Errorf("got %s with %v", got, header)
	}
}

func TestFolderUnderABaseWithAFallback(t *testing.T) {
	folder := newFolder(t, map[string]string{
		"index.html": "app", "a.js": "script", "docs/index.html": "docs", "_redirects": "/old /app/docs/\n/app/also /a.js 200",
	})
	folder.Hosting = Hosting{Base: "/app/", Fallback: true}
	for target, want := range map[string]string{
		"/app/": "200 app", "/app": "301 /app/", "/app/a.js": "200 script", "/app/docs": "301 /app/docs/", "/app/users/7": "200 app",
		"/app/old": "301 /app/docs/", "/app/also": "200 script",
		"/": "404 404 page not found", "/a.js": "404 404 page not found", "/application": "404 404 page not found", "/app/b.js": "404 404 page not found",
	} {
		if got, _ := get(folder, target); got != want {
			t.Errorf("%s: got %q, want %q", target, got, want)
		}
	}
}

func TestNothingOutsideTheFolderIsServed(t *testing.T) {
	dir := t.TempDir()
	site, secret := filepath.Join(dir, "site"), filepath.Join(dir, "secret.html")
	if err := errors.Join(os.Mkdir(site, 0o700), os.WriteFile(secret, []byte("secret"), 0o600),
		os.WriteFile(filepath.Join(site, "_redirects"), []byte("/via/* /../:splat 200"), 0o600)); err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(os.Symlink(secret, filepath.Join(site, "link")), os.Symlink("..", filepath.Join(site, "up"))); err != nil {
		t.Skip("cannot make links here:", err)
	}
	root, err := os.OpenRoot(site)
	if err != nil {
		t.Fatal(err)
	}
	defer root.Close()
	folder, err := NewFolder(root.FS())
	if err != nil {
		t.Fatal(err)
	}
	for _, target := range []string{"/../secret.html", "/%2e%2e/secret", "/..%2fsecret.html", "/..%5csecret.html", "/link", "/up/secret.html", "/via/secret.html", "/" + filepath.ToSlash(secret)} {
		if got, _ := get(folder, target); !strings.HasPrefix(got, "404") {
			t.Errorf("%s: got %s", target, got)
		}
	}
}

func TestEachHostIsAServerOfItsOwn(t *testing.T) {
	files := mapFS(map[string]string{"a.test/index.html": "a", "B.test/index.html": "b", "notes.txt": "", ".git/x": ""})
	sites, err := Subfolders(files, func(name string) (*Folder, error) {
		site, _ := fs.Sub(files, name)
		return NewFolder(site)
	})
	if err != nil || len(sites) != 2 {
		t.Fatal(sites, err)
	}
	l, err := Start(sites, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	config, handshakes := stack.Config{Log: new(netlog.Log)}, 0
	config.Log.Observe(func(e netlog.Entry) {
		if ready, ok := e.Event.(netlog.SocketReady); ok && ready.Protocol == "h2" {
			handshakes++
		}
	})
	l.Attach(&config, true)
	s := stack.New(config)
	defer s.Close()

	for url, want := range map[string]string{
		"https://a.test/": "a", "https://b.test/": "b", "http://a.test/": "a",
		"https://a.test:8443/": stack.ErrRefused.Error(), "https://c.test/": stack.ErrOffline.Error(),
	} {
		req, _ := http.NewRequestWithContext(stack.WithOptions(t.Context(), stack.Options{PublicOnly: true}), http.MethodGet, url, nil)
		resp, err := s.RoundTrip(req)
		got := fmt.Sprint(err)
		if err == nil {
			body, _ := io.ReadAll(resp.Body)
			got = string(body)
			resp.Body.Close()
		}
		if !strings.HasSuffix(got, want) {
			t.Errorf("%s: got %s, want %s", url, got, want)
		}
	}
	s.Close()
	if handshakes != 2 {
		t.Errorf("two hosts took %d HTTP/2 connections", handshakes)
	}
}

func FuzzRules(f *testing.F) {
	f.Add("/a/:x/*\n  Link: </:x>\n  ! Etag\n", "/a/* id=:id /b/:splat/:id 302!\n", "/a/b/c?id=1")
	f.Fuzz(func(t *testing.T, headers, redirects, ref string) {
		folder, err := NewFolder(fstest.MapFS{"_headers": {Data: []byte(headers)}, "_redirects": {Data: []byte(redirects)}, ".secret": {Data: []byte("hush")}})
		u, notURL := url.ParseRequestURI(ref)
		if err != nil || notURL != nil || strings.Contains(strings.ToLower(headers), "delay") {
			return
		}
		w := httptest.NewRecorder()
		folder.ServeHTTP(w, &http.Request{Method: http.MethodGet, URL: u, Host: "a.test", Header: http.Header{}})
		if w.Body.String() == "hush" {
			t.Error("it has served a hidden file")
		}
	})
}
