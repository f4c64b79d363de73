package hsts

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestHeaders(t *testing.T) {
	for header, want := range map[string][2]bool{ // the host, and one below it
		"max-age=60": {true, false},
		`Max-Age="60" ; includeSubDomains; preload`: {true, true},
		"max-age=99999999999999999999999":           {true, false},
		"max-age=0; includeSubDomains":              {},
		"includeSubDomains":                         {},
		"max-age=60; max-age=60":                    {},
		"max-age=-1":                                {},
	} {
		s := New()
		s.Note("a.test", header)
		if got := [2]bool{s.Requires("A.test."), s.Requires("www.a.test")}; got != want || s.Requires("nota.test") {
			t.Errorf("%s: got %v, want %v", header, got, want)
		}
	}
}

func TestPolicyExpiresOrIsWithdrawn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New()
		s.Note("short.test", "max-age=60")
		s.Note("withdrawn.test", "max-age=6000")
		s.Note("withdrawn.test", "max-age=0")
		s.Note("192.0.2.1", "max-age=6000")
		time.Sleep(time.Minute)
		for _, host := range []string{"short.test", "withdrawn.test", "192.0.2.1"} {
			if s.Requires(host) {
				t.Errorf("%s requires HTTPS", host)
			}
		}
	})
}

func TestUnicodeHostIsItsPunycode(t *testing.T) {
	s := New()
	s.Note("BÜCHER.test", "max-age=60")
	s.Restore([]Saved{{Host: "faß.test", Expires: time.Now().Add(time.Hour)}})
	for _, host := range []string{"xn--bcher-kva.test", "bücher。test", "xn--fa-hia.test"} {
		if !s.Requires(host) {
			t.Errorf("%s does not require HTTPS", host)
		}
	}
}
