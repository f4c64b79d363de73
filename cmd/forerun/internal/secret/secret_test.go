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
	} {
		if got := s.Text("x" + spelled + "y"); got != "x"+Mask+"y" {
			t.Errorf("%s becomes %s", spelled, got)
		}
	}
}

func TestSecretWithinAnotherLeavesNothingOfEither(t *testing.T) {
	s := new(Set)
	s.Add("marianne")
	s.Add("marianne#Tr0ub4dor")
	s.AddTokens("v1-marianne-0123456789")
	if got := s.Text("p=marianne%23Tr0ub4dor&t=v1-marianne-0123456789"); got != "p=REDACTED&t=REDACTED" {
		t.Errorf("got %s", got)
	}
}

func TestSecretIsHiddenWithinLongerBase64(t *testing.T) {
	const password = "Tr0ub4dor>>?3??"
	s := new(Set)
	s.Add(password)
	for _, name := range []string{"", "a:", "bob:", "anne:"} {
		pair := []byte(name + password)
		for _, encoded := range []string{
			base64.StdEncoding.EncodeToString(pair), base64.RawURLEncoding.EncodeToString(pair), url.QueryEscape(base64.RawStdEncoding.EncodeToString(pair)),
		} {
			before, after, _ := strings.Cut(s.Text(encoded), Mask)
			if len(before) > (len(name)*4+2)/3 || len(strings.TrimRight(after, "=")) > 1 {
				t.Errorf("%s becomes %s", encoded, s.Text(encoded))
			}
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
