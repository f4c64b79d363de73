package window

import (
	"strings"

	"github.com/forerun-project/forerun/internal/web/charset"
	"github.com/forerun-project/forerun/renderer/internal/dataurl"
	"github.com/forerun-project/forerun/renderer/script"
)

func (w *Window) Encode(text string) script.Bytes       { return w.realm().Bytes([]byte(text)) }
func (*Window) Decode(data []byte, label string) string { return charset.Text(data, label) }

// DecodeBase64 returns each byte as a character, after one that says whether the text was valid.
func (*Window) DecodeBase64(text string) string {
	data, ok := dataurl.DecodeBase64(text)
	if !ok {
		return ""
	}
	return "+" + latin1(data)
}

func latin1(data []byte) string {
	var b strings.Builder
	for _, c := range data {
		b.WriteRune(rune(c))
	}
	return b.String()
}
