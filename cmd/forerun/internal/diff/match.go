package diff

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/web/contenthash"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file finds what in one version stands for what in the other, although a build has renamed it.

// An item is a request or a hint, as far as matching goes.
type item struct {
	kind string // only items of one kind match
	name string // its URL, without the page's own origin
	size int64
}

// relative leaves out a page's own origin, which may be another in each version.
func relative(url string, page result.Page) string {
	u, err := weburl.Parse(page.URL)
	if err != nil {
		return url
	}
	return u.Origin().Shorten(url)
}

// fileOf returns a name without its hashes and its query.
func fileOf(name string) string {
	name, _, _ = strings.Cut(name, "?")
	if scheme, rest, ok := strings.Cut(name, "://"); ok {
		host, urlPath, _ := strings.Cut(rest, "/")
		return scheme + "://" + host + contenthash.Strip("/"+urlPath)
	}
	return contenthash.Strip(name)
}

// shapeOf is for the hashes that look like words, or are too short to be told by their look.
// It returns a name with only the length of its last word, or "" if that word is unlikely to be a hash.
func shapeOf(name string) string {
	const usualHash = 8
	name, _, _ = strings.Cut(name, "?")
	extension := path.Ext(name)
	stem := strings.TrimSuffix(name, extension)
	start := len(stem) - usualHash
	if start < 1 || strings.IndexByte(contenthash.Separators, stem[start-1]) < 0 {
		start = strings.LastIndexAny(stem, contenthash.Separators) + 1
		if !strings.ContainsAny(stem[start:], "0123456789") {
			return ""
		}
	}
	if start == 0 || strings.Contains(stem[start:], "/") {
		return ""
	}
	return fileOf(stem[:start]) + strings.Repeat("?", len(stem)-start) + extension
}

// mayBeRenamed takes two items of one shape. Images and fonts often come in families, such as icon-facebook and icon-linkedin.
func mayBeRenamed(a, b item) bool {
	isHashed := func(it item) bool { return !strings.HasPrefix(it.name, fileOf(it.name)) }
	isBundle := slices.Contains([]string{".js", ".mjs", ".css"}, path.Ext(fileOf(a.name)))
	return isBundle || isHashed(a) || isHashed(b) || a.size == b.size
}

// A pair has an index into each version's items, or -1 for one that lacks it.
type pair struct{ before, after int }

// match pairs what has the same name, then what is the same file, and then what has the same shape. Each item is in one pair.
func match(before, after []item) (pairs []pair) {
	m := matcher{before, after, make([]bool, len(before)), make([]bool, len(after))}
	always := func(item, item) bool { return true }
	pairs = m.pairBy(func(name string) string { return name }, always)
	pairs = append(pairs, m.pairBy(fileOf, always)...)
	pairs = append(pairs, m.pairBy(shapeOf, mayBeRenamed)...)
	for i, paired := range m.pairedAfter {
		if !paired {
			pairs = append(pairs, pair{-1, i})
		}
	}
	for i, paired := range m.pairedBefore {
		if !paired {
			pairs = append(pairs, pair{i, -1})
		}
	}
	return pairs
}

type matcher struct {
	before, after             []item
	pairedBefore, pairedAfter []bool
}

// maxAlike bounds how many items of one key are compared with each, since a page may poll one URL thousands of times.
const maxAlike = 64

// pairBy pairs those that are left and have the same key, unless that is "". Among several, as chunks often are, the nearest in size go together.
func (m matcher) pairBy(key func(name string) string, accepts func(a, b item) bool) (pairs []pair) {
	alike := map[[2]string][]int{}
	for i, b := range m.before {
		if k := key(b.name); k != "" && !m.pairedBefore[i] {
			alike[[2]string{b.kind, k}] = append(alike[[2]string{b.kind, k}], i)
		}
	}
	var candidates []pair
	seen := map[[2]string]int{}
	for j, a := range m.after {
		if m.pairedAfter[j] {
			continue
		}
		k := [2]string{a.kind, key(a.name)}
		first := min(seen[k]/maxAlike*maxAlike, len(alike[k]))
		seen[k]++
		for _, i := range alike[k][first:min(first+maxAlike, len(alike[k]))] {
			if accepts(m.before[i], a) {
				candidates = append(candidates, pair{i, j})
			}
		}
	}
	distance := func(p pair) int64 {
		b, a := m.before[p.before].size, m.after[p.after].size
		return max(a-b, b-a)
	}
	slices.SortStableFunc(candidates, func(p, q pair) int { return cmp.Compare(distance(p), distance(q)) })
	for _, p := range candidates {
		if !m.pairedBefore[p.before] && !m.pairedAfter[p.after] {
			m.pairedBefore[p.before], m.pairedAfter[p.after] = true, true
			pairs = append(pairs, p)
		}
	}
	return pairs
}
