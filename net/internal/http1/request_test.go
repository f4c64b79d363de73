package http1

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestPlainRequestIsWhatNetHTTPWrites(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	plain := 0
	for range 20_000 {
		req := &http.Request{
			Method: pick("", "GET", "GET", "HEAD", "POST"),
			Host:   pick("", "", "", "b.test:81", "bücher.test", "a b"),
			URL: &url.URL{
				Scheme:   "http",
				Host:     pick("a.test", "[::1]:80", "[fe80::1%eth0]", ""),
				Path:     pick("", "/", "/ä b", "*"),
				RawQuery: pick("", "", "a=1 2", "\r\nX: 1"),
				Opaque:   pick("", "", "//a.test/x"),
			},
			Header: http.Header{},
			Close:  random.IntN(10) == 0,
		}
		if random.IntN(10) == 0 {
			req.Body, req.ContentLength = io.NopCloser(strings.NewReader("x")), 1
		}
		for range random.IntN(5) {
			name := pick("Accept", "x-low", "Cookie", "User-Agent", "Host", "Content-Length", "Transfer-Encoding", "Trailer", "Connection", "A B")
			req.Header[name] = append(req.Header[name], pick("", " ", "close", " a\t", "é", "1", "a\r\nb"))
		}
		got, ok := AppendPlainRequest(nil, req)
		if !ok {
			continue
		}
		plain++
		var want bytes.Buffer
		if err := req.Write(&want); err != nil || !bytes.Equal(got, want.Bytes()) {
			t.Fatalf("got %q, want %q, %v", got, &want, err)
		}
	}
	if plain < 2000 {
		t.Errorf("only %d requests were plain", plain)
	}
}
