package patch

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/rogpeppe/go-internal/diff"
)

// Diff returns a unified diff of one file, for patch -p1 and git apply. Its name has slashes. before is nil if it is new.
func Diff(name string, before, after []byte) []byte {
	from := headerName("a/" + name)
	if before == nil {
		from = "/dev/null"
	}
	_, unified, _ := bytes.Cut(diff.Diff(from, before, headerName("b/"+name), after), []byte("\n")) // the first line only repeats the names
	return unified
}

// headerName ends a name with a tab if it has a space, and quotes it as C does if it needs that.
func headerName(name string) string {
	isSpecial := func(r rune) bool { return r < ' ' || r == '"' || r == '\\' }
	switch {
	case strings.ContainsFunc(name, isSpecial):
		var quoted strings.Builder
		for _, b := range []byte(name) {
			if isSpecial(rune(b)) {
				fmt.Fprintf(&quoted, `\%03o`, b)
			} else {
				quoted.WriteByte(b)
			}
		}
		return `"` + quoted.String() + `"`
	case strings.Contains(name, " "):
		return name + "\t"
	}
	return name
}
