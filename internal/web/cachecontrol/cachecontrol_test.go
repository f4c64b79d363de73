package cachecontrol

import (
	"net/http"
	"testing"
)

func TestObstacle(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{"Cache-Control", "public, Max-Age=0, must-revalidate", "Cache-Control: max-age=0"},
		{"Cache-Control", "no-cache,no-store", "Cache-Control: no-store"},
		{"Cache-Control", "s-maxage=0, max-age=600", ""},
		{"Cache-Control", "max-age=0, stale-while-revalidate=60", ""},
		{"Pragma", "no-cache", "Pragma: no-cache"},
		{"Vary", "*", "Vary: *"},
		{"Vary", "Accept-Encoding", ""},
	} {
		if got := Obstacle(http.Header{c.name: {c.value}}); got != c.want {
			t.Errorf("%s: %s gives %q, want %q", c.name, c.value, got, c.want)
		}
	}
}
