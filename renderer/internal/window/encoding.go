package window

import (
	"encoding/base64"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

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

// EncodeBase64 takes bytes, and EncodingOf returns the name of the encoding that a label stands for, or "".
func (*Window) EncodeBase64(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

func (*Window) EncodingOf(label string) string {
	if enc, err := htmlindex.Get(label); err == nil {
		return charset.Name(enc)
	}
	return ""
}

// BytesOfBase64 is for what EncodeBase64 has made.
func (w *Window) BytesOfBase64(text string) script.Bytes {
	data, _ := dataurl.DecodeBase64(text)
	return w.realm().Bytes(data)
}
