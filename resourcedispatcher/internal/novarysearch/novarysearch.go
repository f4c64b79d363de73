// Package novarysearch reads the No-Vary-Search header, which says what in a query makes no difference to a response.
package novarysearch

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/dunglas/httpsfv"
)

// A Variance is a header's meaning. With the zero value all of a query matters.
type Variance struct {
	anyOrder bool
	names    []string
	onlyThey bool // the names are those that matter, and not those that do not
}

// Parse returns the zero value for a malformed header.
func Parse(values []string) (v Variance) {
	dictionary, err := httpsfv.UnmarshalDictionary(values)
	if err != nil {
		return Variance{}
	}
	valid := true
	if member, ok := dictionary.Get("key-order"); ok {
		v.anyOrder, valid = boolean(member)
	}
	params, hasParams := dictionary.Get("params")
	except, hasExcept := dictionary.Get("except")
	all, isBoolean := boolean(params)
	listed := true
	v.onlyThey = all || hasExcept
	if hasExcept {
		v.names, listed = names(except)
	} else if hasParams && !isBoolean {
		v.names, listed = names(params)
	}
	if !valid || !listed || hasExcept && hasParams && !all {
		return Variance{}
	}
	return v
}

func boolean(m httpsfv.Member) (value, ok bool) {
	item, _ := m.(httpsfv.Item)
	value, ok = item.Value.(bool)
	return value, ok
}

func names(m httpsfv.Member) (all []string, ok bool) {
	list, ok := m.(httpsfv.InnerList)
	for _, item := range list.Items {
		name, isString := item.Value.(string)
		all, ok = append(all, unescape(name)), ok && isString
	}
	return all, ok
}

func unescape(text string) string {
	if plain, err := url.QueryUnescape(text); err == nil {
		return plain
	}
	return text
}

// Same reports whether a response for one URL serves another. Neither may have a fragment.
func (v Variance) Same(a, b string) bool {
	if !v.anyOrder && !v.onlyThey && v.names == nil {
		return a == b
	}
	restA, queryA, _ := strings.Cut(a, "?")
	restB, queryB, _ := strings.Cut(b, "?")
	return restA == restB && slices.Equal(v.essence(queryA), v.essence(queryB))
}

func (v Variance) essence(query string) (pairs [][2]string) {
	for pair := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(pair, "=")
		name = unescape(name)
		if pair != "" && slices.Contains(v.names, name) == v.onlyThey {
			pairs = append(pairs, [2]string{name, unescape(value)})
		}
	}
	if v.anyOrder {
		slices.SortStableFunc(pairs, func(a, b [2]string) int { return cmp.Compare(a[0], b[0]) })
	}
	return pairs
}
