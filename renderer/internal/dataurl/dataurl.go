// Package dataurl decodes data: URLs by the Fetch standard.
package dataurl

import (
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

const space = " \t\n\f\r"

var base64Suffix = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i); *base64$`) })

// Decode returns the type and the bytes of u, and false if it is not a valid data: URL.
func Decode(u *weburl.URL) (kind mimetype.Type, body []byte, ok bool) {
	rest, isData := strings.CutPrefix(u.WithoutFragment(), "data:")
	label, encoded, hasBody := strings.Cut(rest, ",")
	if !isData || !hasBody {
		return kind, nil, false
	}
	label, body = strings.Trim(label, space), percentDecode(encoded)
	if at := base64Suffix().FindStringIndex(label); at != nil {
		if body, ok = DecodeBase64(string(body)); !ok {
			return kind, nil, false
		}
		label = label[:at[0]]
	}
	if strings.HasPrefix(label, ";") {
		label = "text/plain" + label
	}
	kind = mimetype.Parse(label)
	if kind.Essence == "" {
		kind = mimetype.Parse("text/plain;charset=US-ASCII")
	}
	return kind, body, true
}

func percentDecode(s string) []byte {
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		c := [1]byte{s[i]}
		if s[i] == '%' && i+2 < len(s) {
			if _, err := hex.Decode(c[:], []byte(s[i+1:i+3])); err == nil {
				i += 2
			}
		}
		out = append(out, c[0])
	}
	return out
}

// DecodeBase64 is the standard's forgiving decoder, which skips white space and needs no padding.
func DecodeBase64(text string) ([]byte, bool) {
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(space, r) }), "")
	if len(text)%4 == 0 {
		text = strings.TrimSuffix(strings.TrimSuffix(text, "="), "=")
	}
	data, err := base64.RawStdEncoding.DecodeString(text)
	return data, err == nil
}
