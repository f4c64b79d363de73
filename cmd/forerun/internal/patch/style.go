package patch

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
)

// A style is a way to write tags.
type style struct {
	quote   string // empty if values go without where they can
	closing string // ">", "/>" or " />"
	upper   bool
}

var usualStyle = style{quote: `"`, closing: ">"}

// styleOf returns that of a tag, as far as it shows one.
func styleOf(t *Tag) style {
	s := usualStyle
	s.upper = unicode.IsUpper(rune(t.raw[1]))
	if len(t.spans) == 0 {
		return s
	}
	if tail := t.raw[t.spans[len(t.spans)-1].end-t.start:]; strings.Contains(tail, "/") {
		s.closing = "/>"
		if tail != s.closing {
			s.closing = " />"
		}
	}
	if first := t.spans[0]; first.hasValue {
		s.quote = first.quote
	}
	return s
}

func (s style) name(name string) string {
	if s.upper {
		return strings.ToUpper(name)
	}
	return name
}

func (s style) tag(l Link) string {
	tag := "<" + s.name("link")
	for _, a := range l {
		tag += " " + s.attribute(a)
	}
	if s.quote == "" && s.closing == "/>" {
		return tag + " />" // or the slash would be a part of the value
	}
	return tag + s.closing
}

func (s style) attribute(a Attribute) string {
	switch isXML := s.closing != ">"; {
	case a.Name == "crossorigin" && (a.Value == "" || a.Value == "anonymous") && isXML:
		a.Value = "anonymous"
	case a.Name == "crossorigin" && a.Value == "anonymous", a.Value == "" && !isXML:
		return s.name(a.Name)
	}
	return s.name(a.Name) + "=" + s.value(a.Value)
}

// value writes ASCII alone, which every encoding has.
func (s style) value(text string) string {
	quote := s.quote
	if text == "" || strings.ContainsAny(text, " \t\"'`=<>()") || strings.HasSuffix(text, "/") {
		quote = cmp.Or(quote, `"`)
	}
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '&':
			b.WriteString("&amp;")
		case r < ' ' || r > '~' || r == '<' || string(r) == quote:
			fmt.Fprintf(&b, "&#%d;", r)
		default:
			b.WriteRune(r)
		}
	}
	return quote + b.String() + quote
}
