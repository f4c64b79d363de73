package lab

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
)

var longText = strings.Repeat("let value = 1;\n", 1000)

func getCoded(h http.Handler, target, accepted string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "https://site.test"+target, nil)
	r.Header.Set("Accept-Encoding", accepted)
	h.ServeHTTP(w, r)
	return w
}

func TestTextIsCompressedAsHostsDo(t *testing.T) {
	folder := newFolder(t, map[string]string{
		"a.js": longText, "a.png": longText, "tiny.css": "p{}", "kept.js": longText, "coded.js": longText,
		"built.js": longText, "built.js.br": "from the build", "old.js": longText, "old.js.gz": "zipped",
		"_headers": "/kept.js\n  Cache-Control: no-transform\n/coded.js\n  Content-Encoding: zstd",
	})
	for _, c := range []struct {
		target, accepted string
		coding           Coding
		body             string
	}{
		{"/a.js", "gzip, deflate, br, zstd", Brotli, string(Compress(Brotli, []byte(longText)))},
		{"/a.js", "GZIP;q=0.5, br;q=0", Gzip, string(Compress(Gzip, []byte(longText)))},
		{"/a.js", "", identity, longText},
		{"/a.png", "br", identity, longText},
		{"/tiny.css", "br", identity, "p{}"},
		{"/kept.js", "br", identity, longText},
		{"/coded.js", "br", Zstd, longText},
		{"/built.js", "gzip, br", Brotli, "from the build"},
		{"/old.js", "gzip, br", Gzip, "zipped"},
	} {
		w := getCoded(folder, c.target, c.accepted)
		if coding := Coding(w.Header().Get("Content-Encoding")); coding != c.coding || w.Body.String() != c.body {
			t.Errorf("%s for %q: got %d bytes in %q, want %d in %q", c.target, c.accepted, w.Body.Len(), coding, len(c.body), c.coding)
		}
	}
	if getCoded(folder, "/a.js", "br").Header().Get("Etag") == getCoded(folder, "/a.js", "").Header().Get("Etag") {
		t.Error("two codings have one validator")
	}
	folder.NoCompression = true
	if got := getCoded(folder, "/built.js", "br").Body.String(); got != longText {
		t.Errorf("without compression: got %.20q", got)
	}
}

func TestWhatAPageLeadsToIsCompressedAhead(t *testing.T) {
	folder := newFolder(t, map[string]string{
		"index.html": `<link rel=stylesheet href="css/a.css?v=1"><script src=/js/app.js></script><a href=other.html>`,
		"css/a.css":  `@import url(b.css);`, "css/b.css": "", "css/unnamed.css": "",
		"js/app.js": `fetch("data.json")`, "js/7.chunk.js": "", "data.json": "", "other.html": "",
	})
	Sites{DefaultHost: folder}.CompressAhead(&url.URL{Scheme: "https", Host: DefaultHost, Path: "/"})
	var names []string
	for key := range maps.Keys(folder.packed.files) {
		names = append(names, key.name)
	}
	slices.Sort(names)
	if got := fmt.Sprint(names); got != "[css/a.css css/b.css data.json index.html js/7.chunk.js js/app.js]" {
		t.Errorf("got %s", got)
	}
}

func TestRevisionLeavesTheFolderAsItIs(t *testing.T) {
	folder := newFolder(t, map[string]string{"index.html": "old", "index.html.br": "stale"})
	folder.Dir = "dist"
	page := &url.URL{Host: DefaultHost, Path: "/"}
	file, _ := folder.Body(page)
	revised := folder.Revised(Revision{Files: map[string][]byte{file.Path: []byte("new"), folder.Headers(page).Path: []byte("/\n  Link: </a>")}})
	if w := getCoded(revised, "/", "br"); w.Body.String() != "new" || w.Header().Get("Link") != "</a>" {
		t.Errorf("the revision answers %q with %v", w.Body, w.Header())
	}
	if w := getCoded(folder, "/", "br"); w.Body.String() != "stale" || w.Header().Get("Link") != "" || len(file.Siblings) != 1 {
		t.Errorf("the folder answers %q with %v, and has the siblings %v", w.Body, w.Header(), file.Siblings)
	}
}
