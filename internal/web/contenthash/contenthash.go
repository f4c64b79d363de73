// Package contenthash recognises the hashes that bundlers put in the names of files. It goes by their look, and so can be wrong.
package contenthash

import (
	"path"
	"regexp"
	"strings"
	"sync"
)

// Separators end the words of a file's name.
const Separators = ".-_~"

// Stem returns a file's name without its folder and its last extension.
func Stem(file string) string { return strings.TrimSuffix(path.Base(file), path.Ext(file)) }

// OnlyDifference reports whether two stems differ in nothing but their hashes. One of them may lack the hash.
func OnlyDifference(a, b string) bool {
	for i := range min(len(a), len(b)) + 1 {
		endsWord := func(name string) bool { return i == len(name) || strings.IndexByte(Separators, name[i]) >= 0 }
		if i == 0 || a[:i] != b[:i] || a[:i] == "chunk" || !endsWord(a) || !endsWord(b) {
			continue
		}
		first, second := a[i:], b[i:]
		for path.Ext(first) != "" && path.Ext(first) == path.Ext(second) { // such as .min
			first, second = Stem(first), Stem(second)
		}
		if (first == "" || isHash(first)) && (second == "" || isHash(second)) {
			return true
		}
	}
	return false
}

// Strip returns a URL's path without the hashes in its file's name and its folders' names.
func Strip(urlPath string) string {
	folder, file := path.Split(urlPath)
	folders := strings.Split(folder, "/")
	for i, name := range folders {
		if isBareHash(strings.NewReplacer("-", "", "_", "").Replace(name)) {
			folders[i] = ""
		}
	}
	var kept []string
	for i, part := range strings.Split(file, ".") {
		if isBareHash(part) || i > 0 && isHash("."+part) {
			continue
		}
		kept = append(kept, withoutLastHash(part))
	}
	return strings.Join(folders, "/") + strings.Join(kept, ".")
}

// isBareHash is for a word that has no name before it, and so must look the more like a hash.
func isBareHash(word string) bool {
	return isHash("."+word) && strings.ContainsAny(word, "0123456789") && !strings.ContainsAny(word, Separators)
}

// withoutLastHash takes a part of a name that has no dot. It cuts as little as it can, since a hash in base 64 may have separators in it.
func withoutLastHash(part string) string {
	for i := len(part) - 1; i > 0; i-- {
		if strings.IndexByte(Separators, part[i]) >= 0 && isHash(part[i:]) {
			return strings.TrimRight(part[:i], Separators)
		}
	}
	return part
}

var (
	hexHash    = lazyRegexp(`^(\.\d{8,}|.\d*[a-f][0-9a-f]*)$`)
	base64Hash = lazyRegexp(`^.([\w-]{8,}|[a-z]*(\d+[a-z]+){2,}\d*)$`)
	wordsOnly  = lazyRegexp(`^([-_.]?([A-Z]?[a-z]{3,}|\d{3,}|\d+x\d*))+$`)
)

func lazyRegexp(source string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(source) })
}

// isHash takes a word with the separator before it. Words such as SemiBold, step2a, 400italic and 1200x600 are none.
func isHash(word string) bool {
	const shortest = 7
	hasDigitOrCapital := strings.ContainsAny(word, "0123456789") || word != strings.ToLower(word)
	return len(word) >= shortest && (hexHash().MatchString(word) || base64Hash().MatchString(word) && hasDigitOrCapital && !wordsOnly().MatchString(word))
}
