package secret

import (
	"encoding/base64"
	"encoding/json"
	"html"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"testing"
)

func TestSecretIsHiddenHoweverItIsSpelled(t *testing.T) {
	const password = `pä ss&<"w0rd"/\😀`
	s := new(Set)
	s.Add(password)
	quoted, _ := json.Marshal(password)
	for _, spelled := range []string{
		password, url.QueryEscape(password), url.PathEscape(password), url.QueryEscape(url.QueryEscape(password)),
		strings.ToLower(url.QueryEscape(password)), html.EscapeString(password), string(quoted[1 : len(quoted)-1]),
		base64.RawStdEncoding.EncodeToString([]byte(password)),
	} {
		if got := s.Text("x" + spelled + "y"); got != "x"+Mask+"y" {
			t.Errorf("%s becomes %s", spelled, got)
		}
	}
}

func TestWhatOnlyLooksLikeASecretStays(t *testing.T) {
	s := new(Set)
	s.Add("test")
	s.AddTokens(`{"theme":"dark-high-contrast","token":"Zm9v1YmFyYmF6cXV4"}`)
	for text, want := range map[string]string{
		"https://site.test/latest?user=test&next=%3Dtest": "https://site.test/latest?user=REDACTED&next=%3DREDACTED",
		"/dark-high-contrast.css?key=Zm9v1YmFyYmF6cXV4":   "/dark-high-contrast.css?key=REDACTED",
	} {
		if got := s.Text(text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestHideCopiesAllThatItChanges(t *testing.T) {
	type word string
	type inner struct{ Text string }
	type report struct {
		inner
		Word   word
		List   []*inner
		Pair   [1]string
		Header http.Header
	}
	with := func(text string) *report {
		return &report{inner{text}, "hunter2", []*inner{{text}, nil}, [1]string{text}, http.Header{"A": {text}}}
	}
	s := new(Set)
	s.Add("hunter2")
	original := with("hunter2")
	if got := Hide(s, original); !reflect.DeepEqual(got, with(Mask)) {
		t.Errorf("got %+v", got)
	}
	if !reflect.DeepEqual(original, with("hunter2")) {
		t.Errorf("the original has become %+v", original)
	}
}
