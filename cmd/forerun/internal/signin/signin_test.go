package signin

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

const cookiesFile = "# Netscape HTTP Cookie File\n\n" +
	"#HttpOnly_.a.test\tTRUE\t/\tTRUE\t4102444800\tid\thush1\n" +
	"localhost:3000\tFALSE\t/app\tFALSE\t0\tempty\t\n" +
	"a.test\tFALSE\t/\tFALSE\t1000\told\thush2\n"

const stateFile = `{
  "cookies": [
    {"name": "id", "value": "hush1", "domain": ".a.test", "path": "/", "expires": -1, "httpOnly": true, "secure": false, "sameSite": "None"},
    {"name": "__Host-x", "value": "hush2", "domain": ".a.test", "path": "/", "expires": 4102444800.5, "secure": true, "sameSite": "Lax"}
  ],
  "origins": [{"origin": "https://b.test", "localStorage": [{"name": "token", "value": "hush3"}],
    "indexedDB": [{"name": "db"}]}]
}`

func TestCookiesFileReadsHoweverItWasSaved(t *testing.T) {
	for _, text := range []string{
		cookiesFile, "\ufeff" + strings.ReplaceAll(cookiesFile, "\n", "\r\n"), strings.ReplaceAll(cookiesFile, "\t", "    "),
		strings.ToLower(cookiesFile), strings.Replace(cookiesFile, "\t0\t", "\t\t", 1),
	} {
		var im Import
		warnings, err := im.ReadCookies([]byte(text))
		got := fmt.Sprintf("%q %v %v", slices.Collect(im.State.Values()), warnings, err)
		if got != `["hush1" ""] [line 5: the cookie has expired, and is left out] <nil>` {
			t.Errorf("%q reads as %s", text, got)
		}
		if !im.Has("https://www.a.test/") || !im.Has("http://localhost:3000/") || im.Has("https://b.test/") {
			t.Errorf("%q is for the sites %v", text, im.sites)
		}
	}
}

func TestStorageStateSaysWhatItLeavesOut(t *testing.T) {
	var im Import
	warnings, err := im.ReadStorageState([]byte(stateFile))
	if got := slices.Collect(im.State.Values()); err != nil || !slices.Equal(got, []string{"hush1", "hush3"}) {
		t.Errorf("got %q, %v", got, err)
	}
	if len(warnings) != 2 || !strings.HasPrefix(warnings[0], `line 4: the cookie "__Host-x" is left out`) || !strings.HasPrefix(warnings[1], "line 7: IndexedDB") {
		t.Errorf("got %q", warnings)
	}
}

func TestWrongFileGetsItsLineAndNoValue(t *testing.T) {
	cookies, state := (*Import).ReadCookies, (*Import).ReadStorageState
	for _, c := range []struct {
		read       func(*Import, []byte) ([]string, error)
		text, want string
	}{
		{cookies, "\nid=hush1", "line 2: want seven fields"},
		{cookies, strings.Replace(cookiesFile, "TRUE", "hush", 1), "line 3: the second and the fourth field"},
		{cookies, strings.Replace(cookiesFile, "1000", "hush", 1), "line 5: the fifth field"},
		{cookies, "a.test\tFALSE\t/\tFALSE\t1000\told\thush2", "all its cookies have expired"},
		{cookies, "# nothing", "it has no cookies"},
		{cookies, stateFile, "line 1: it is JSON"},
		{state, cookiesFile, "line 1: it is not JSON"},
		{state, strings.Replace(stateFile, "-1", `"hush"`, 1), `line 3: "expires" must be a number`},
		{state, strings.Replace(stateFile, `"domain"`, `"host"`, 1), "line 3: a cookie needs"},
		{state, strings.Replace(stateFile, "https://b.test", "b.test", 1), `line 6: "b.test" is no http or https URL`},
		{state, stateFile[:200], "line 4: it is not valid JSON"},
	} {
		_, err := c.read(new(Import), []byte(c.text))
		if err == nil || !strings.HasPrefix(strings.ToLower(err.Error()), strings.ToLower(c.want)) || strings.Contains(err.Error(), "hush") {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(cookiesFile))
	f.Add([]byte(stateFile))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, read := range []func(*Import, []byte) ([]string, error){(*Import).ReadCookies, (*Import).ReadStorageState} {
			var im Import
			if _, err := read(&im, data); err == nil && len(im.sites) == 0 {
				t.Error("a file that adds nothing is accepted")
			}
		}
	})
}
