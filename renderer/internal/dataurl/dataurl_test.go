package dataurl

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/forerun-project/forerun/internal/testsuite"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

func decode(raw string) (kind string, body []byte, ok bool) {
	u, err := weburl.Parse(raw)
	if err != nil {
		return "", nil, false
	}
	t, body, ok := Decode(u)
	return t.String(), body, ok
}

func TestDecode(t *testing.T) {
	for raw, want := range map[string]string{
		"data:text/css,a%20b%zz?c#d": "text/css a b%zz?c", "data:;charset=x; BASE64,aG k": "text/plain;charset=x hi", "data:;base64,a": " ", "data:x": " ",
	} {
		if kind, body, _ := decode(raw); kind+" "+string(body) != want {
			t.Errorf("%s: got %q, %q", raw, kind, body)
		}
	}
}

func TestWebPlatformCases(t *testing.T) {
	var urls, base64s [][]json.RawMessage
	for name, cases := range map[string]*[][]json.RawMessage{"data-urls.json": &urls, "base64.json": &base64s} {
		if err := json.Unmarshal(testsuite.Read(t, "data-urls/"+name), cases); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range urls {
		var input string
		var wantKind *string
		var wantBody []byte
		_, _, _ = json.Unmarshal(c[0], &input), json.Unmarshal(c[1], &wantKind), json.Unmarshal(c[len(c)-1], &wantBody)
		if kind, body, ok := decode(input); ok != (wantKind != nil) || ok && (kind != *wantKind && *wantKind != "" || !bytes.Equal(body, wantBody)) {
			t.Errorf("%q: got %q, %v, %v; want %s", input, kind, body, ok, c[1:])
		}
	}
	for _, c := range base64s {
		var input string
		var want []byte
		_, _ = json.Unmarshal(c[0], &input), json.Unmarshal(c[1], &want)
		if _, body, ok := decode("data:;base64," + input); ok != (want != nil) || !bytes.Equal(body, want) {
			t.Errorf("%q: got %v, %v; want %v", input, body, ok, want)
		}
	}
	t.Logf("%d data: URL cases and %d base64 cases", len(urls), len(base64s))
}
