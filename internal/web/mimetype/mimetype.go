// Package mimetype parses MIME types as the WHATWG MIME Sniffing standard does, which forgives more than package mime.
package mimetype

import (
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

const space = " \t\r\n"

// A Type is a parsed MIME type. The zero value stands for none.
type Type struct {
	Essence    string // "type/subtype", in lower case
	parameters [][2]string
}

// Parse returns the zero value if text is not a MIME type.
func Parse(text string) Type {
	essence, rest, _ := strings.Cut(strings.Trim(text, space), ";")
	essence = strings.TrimRight(essence, space)
	if kind, subtype, _ := strings.Cut(essence, "/"); !isToken(kind) || !isToken(subtype) {
		return Type{}
	}
	t := Type{Essence: strings.ToLower(essence)}
	for rest != "" {
		rest = strings.TrimLeft(rest, space)
		end := strings.IndexAny(rest, ";=")
		if end < 0 {
			break
		}
		name, separator := rest[:end], rest[end]
		rest = rest[end+1:]
		if separator == ';' {
			continue
		}
		var value string
		if strings.HasPrefix(rest, `"`) {
			value, rest = Unquote(rest)
			_, rest, _ = strings.Cut(rest, ";")
		} else {
			value, rest, _ = strings.Cut(rest, ";")
			value = strings.TrimRight(value, space)
			if value == "" {
				continue
			}
		}
		quotable := !strings.ContainsFunc(value, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f || r > 0xff })
		if _, repeated := t.parameter(strings.ToLower(name)); isToken(name) && quotable && !repeated {
			t.parameters = append(t.parameters, [2]string{strings.ToLower(name), value})
		}
	}
	return t
}

// FromHeader returns the last valid type among the values of Content-Type.
func FromHeader(values []string) Type {
	for _, value := range slices.Backward(values) {
		if t := Parse(value); t.Essence != "" && t.Essence != "*/*" {
			return t
		}
	}
	return Type{}
}

// Unquote reads the HTTP quoted string that text begins with, which may lack its closing quote.
func Unquote(text string) (value, rest string) {
	var b strings.Builder
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '"':
			return b.String(), text[i+1:]
		case text[i] == '\\' && i+1 < len(text):
			i++
		}
		b.WriteByte(text[i])
	}
	return b.String(), ""
}

func isToken(s string) bool { return httpguts.ValidHeaderFieldName(s) }

func (t Type) parameter(name string) (string, bool) {
	for _, p := range t.parameters {
		if p[0] == name {
			return p[1], true
		}
	}
	return "", false
}

// Charset returns the label in the charset parameter, or "".
func (t Type) Charset() string {
	label, _ := t.parameter("charset")
	return label
}

func (t Type) String() string {
	var b strings.Builder
	b.WriteString(t.Essence)
	for _, p := range t.parameters {
		value := p[1]
		if !isToken(value) {
			value = `"` + strings.NewReplacer(`"`, `\"`, `\`, `\\`).Replace(value) + `"`
		}
		b.WriteString(";" + p[0] + "=" + value)
	}
	return b.String()
}

// IsHTML reports whether a browser would parse the type as a page.
func IsHTML(essence string) bool { return essence == "text/html" || essence == "application/xhtml+xml" }

// IsJSON reports whether the type is one of JSON's.
func IsJSON(essence string) bool {
	return essence == "application/json" || essence == "text/json" || strings.HasSuffix(essence, "+json")
}

// IsXML reports whether the type is one of XML's.
func IsXML(essence string) bool {
	return essence == "application/xml" || essence == "text/xml" || strings.HasSuffix(essence, "+xml")
}

// IsJavaScript reports whether the type is one of the many that scripts have had.
func IsJavaScript(essence string) bool {
	kind, subtype, _ := strings.Cut(essence, "/")
	switch subtype {
	case "javascript", "x-javascript", "ecmascript", "x-ecmascript":
		return kind == "text" || kind == "application"
	case "jscript", "livescript", "javascript1.0", "javascript1.1", "javascript1.2", "javascript1.3", "javascript1.4", "javascript1.5":
		return kind == "text"
	}
	return false
}
