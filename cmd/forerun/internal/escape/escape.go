// Package escape keeps a page's text from acting on whatever shows a report.
package escape

import (
	"fmt"
	"unicode"
	"unicode/utf8"
)

// Controls writes as \uXXXX each character of a document that a terminal would obey or that reorders text.
// Tabs and line feeds stay. In JSON that changes no value, and in HTML it shows what was there.
// Bytes that are not UTF-8 become U+FFFD.
func Controls(document []byte) []byte {
	escaped := make([]byte, 0, len(document))
	for _, r := range string(document) {
		if acts(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = utf8.AppendRune(escaped, r)
		}
	}
	return escaped
}

func acts(r rune) bool {
	if r < utf8.RuneSelf {
		return unicode.IsControl(r) && r != '\t' && r != '\n'
	}
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
