package novarysearch

import (
	"strings"
	"testing"
)

func TestWhatServesAQuery(t *testing.T) {
	for header, queries := range map[string]string{ // one that is not served has a - before it
		``:                        "?a=1&b=2 -?b=2&a=1 -?a=%31&b=2",
		`key-order`:               "?b=2&a=1 ?a=%31&b=2 -?a=1 -x?a=1&b=2",
		`params`:                  "?c ?",
		`params=("b" "c%20d")`:    "?a=1 ?c+d=3&a=1&b=9 -?a=2&b=2",
		`params, except=("a")`:    "?z&a=1 -?b=2",
		`params=?0`:               "-?a=1",
		`params=(b)`:              "-?a=1",
		`params=("b"), except=()`: "-?a=1",
		`key-order=1, params`:     "-?a=1",
		`params=("b"`:             "-?a=1",
	} {
		for query := range strings.FieldsSeq(queries) {
			query, other := strings.CutPrefix(query, "-")
			if Parse([]string{header}).Same("/?a=1&b=2", "/"+query) == other {
				t.Errorf("%s on %s gives %v", header, query, other)
			}
		}
	}
}
