// Package textfile reads the small text files that users write, however their editors saved them.
package textfile

import (
	"bytes"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/forerun-project/forerun/internal/web/charset"
)

// Decode returns the text of data with "\n" for every line ending. It reads UTF-8 and UTF-16,
// with or without a byte order mark, and takes what is neither for windows-1252.
func Decode(data []byte) string {
	label := "utf-8"
	switch zero := bytes.IndexByte(data[:min(len(data), 2)], 0); {
	case zero == 0:
		label = "utf-16be"
	case zero == 1:
		label = "utf-16le"
	case !utf8.Valid(data):
		label = "windows-1252"
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\ufeff", "", "\x1a", "").Replace(charset.Text(data, label))
}

// Lines yields each line's number and text, without its ending. It skips blank lines, and comments that begin with #.
func Lines(data []byte) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, line := range strings.Split(Decode(data), "\n") {
			if text := strings.TrimSpace(line); text != "" && text[0] != '#' && !yield(i+1, strings.TrimRight(line, " \t")) {
				return
			}
		}
	}
}

// WithoutComment cuts a line at a # that follows a space or a tab. One within a word, as in a URL, stays.
func WithoutComment(line string) string {
	for _, opening := range []string{" #", "\t#"} {
		line, _, _ = strings.Cut(line, opening)
	}
	return strings.TrimSpace(line)
}
