package textfile

import (
	"maps"
	"testing"
)

func TestEverySavedFormReadsAlike(t *testing.T) {
	for name, data := range map[string]string{
		"plain":          "#\né\n\n b",
		"mark and CRLF":  "\xef\xbb\xbf#\r\né \r\n\r\n b\r\n",
		"old Mac":        "#\ré\r\r b",
		"windows-1252":   "#\n\xe9\n\n\xa0b",
		"UTF-16LE":       "\xff\xfe#\x00\n\x00\xe9\x00\n\x00\n\x00 \x00b\x00",
		"UTF-16BE, bare": "\x00#\x00\n\x00\xe9\x00\n\x00\n\x00 \x00b",
	} {
		if got := maps.Collect(Lines([]byte(data))); !maps.Equal(got, map[int]string{2: "é", 4: " b"}) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
