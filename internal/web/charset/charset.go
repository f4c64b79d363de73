// Package charset turns a document's bytes into text, choosing the encoding as the HTML standard does.
package charset

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// A <meta> counts anywhere within the first prescanBytes, and after them only inside the head.
	prescanBytes = 1024
	// maxPrescanBytes bounds the search in a head that never ends.
	maxPrescanBytes = 128 << 10
)

// A Decoder decodes one HTML document as it arrives. A byte order mark decides the encoding,
// else the transport's label, else a <meta>, else a fallback. While the choice is open it
// passes on the leading ASCII, which reads the same either way, so scanning need not wait.
type Decoder struct {
	label    string
	fallback encoding.Encoding

	enc     encoding.Encoding // nil until chosen
	decoder transform.Transformer
	held    []byte // before the choice all input, and after it an incomplete character
	passed  int    // how much of held was passed on as ASCII
}

// NewDecoder returns a decoder for a document whose Content-Type has the given charset label, or "".
// A nil fallback means windows-1252.
func NewDecoder(label string, fallback encoding.Encoding) *Decoder {
	if fallback == nil {
		fallback = charmap.Windows1252
	}
	return &Decoder{label: label, fallback: fallback}
}

// Decode takes the next bytes and returns the text that is now certain.
func (d *Decoder) Decode(p []byte, atEOF bool) string {
	d.held = append(d.held, p...)
	if d.enc == nil {
		d.enc = d.choose(atEOF)
		if d.enc == nil {
			start := d.passed
			d.passed += asciiPrefix(d.held[start:])
			return string(d.held[start:d.passed])
		}
		d.held, d.decoder = d.held[d.passed:], d.enc.NewDecoder()
	}
	// No encoding turns one byte into more than three of UTF-8.
	text := make([]byte, 3*len(d.held)+utf8.UTFMax)
	n, used, _ := d.decoder.Transform(text, d.held, atEOF)
	d.held = append(d.held[:0], d.held[used:]...)
	return string(text[:n])
}

// Encoding returns the encoding in use, or the fallback while none is chosen.
func (d *Decoder) Encoding() encoding.Encoding {
	if d.enc == nil {
		return d.fallback
	}
	return d.enc
}

// choose returns nil if it takes more bytes to tell.
func (d *Decoder) choose(atEOF bool) encoding.Encoding {
	for _, m := range marks {
		if rest, ok := bytes.CutPrefix(d.held, []byte(m.bytes)); ok {
			d.held = rest
			return m.enc
		}
		if !atEOF && strings.HasPrefix(m.bytes, string(d.held[:min(len(d.held), 3)])) {
			return nil
		}
	}
	if enc := lookup(d.label); enc != nil {
		return enc
	}
	enc, headOver := prescan(d.held, true)
	if enc == nil {
		enc, _ = prescan(d.held[:min(len(d.held), prescanBytes)], false)
	}
	blocked := asciiPrefix(d.held[d.passed:]) < len(d.held)-d.passed
	if enc == nil && (atEOF || len(d.held) >= maxPrescanBytes || len(d.held) >= prescanBytes && (headOver || blocked)) {
		return d.fallback
	}
	return enc
}

var marks = []struct {
	bytes string
	enc   encoding.Encoding
}{
	{"\xef\xbb\xbf", unicode.UTF8},
	{"\xff\xfe", lookup("utf-16le")},
	{"\xfe\xff", lookup("utf-16be")},
}

// Text decodes a whole stylesheet, script or text file: by its byte order mark, else by label, else as UTF-8.
func Text(data []byte, label string) string {
	if lookup(label) == nil {
		label = "utf-8"
	}
	if lookup(label) == unicode.UTF8 && utf8.Valid(data) { // as most scripts are, whose megabytes are then copied only once
		return string(bytes.TrimPrefix(data, []byte("\ufeff")))
	}
	return NewDecoder(label, nil).Decode(data, true)
}

// Name returns the standard name of enc, in lower case.
func Name(enc encoding.Encoding) string {
	name, _ := htmlindex.Name(enc)
	return name
}

// ForQueries returns the encoding of URL queries in a document of encoding enc, or nil for UTF-8.
func ForQueries(enc encoding.Encoding) encoding.Encoding {
	if name := Name(enc); strings.HasPrefix(name, "utf-") || name == "replacement" {
		return nil
	}
	return enc
}

func lookup(label string) encoding.Encoding {
	enc, _ := htmlindex.Get(label)
	return enc
}

// asciiPrefix counts the leading bytes that every encoding a <meta> can name reads alike.
func asciiPrefix(p []byte) int {
	const escape = 0x1b // shifts state in ISO-2022-JP
	for i, c := range p {
		if c >= utf8.RuneSelf || c == escape {
			return i
		}
	}
	return len(p)
}

// prescan looks for a <meta> that names a known encoding. The standard's first look
// knows no raw text, so it also finds one inside a script; the parser's later look does not.
func prescan(data []byte, rawText bool) (enc encoding.Encoding, headOver bool) {
	z := html.NewTokenizer(bytes.NewReader(data))
	for offset := 0; !headOver || offset < prescanBytes; {
		kind := z.Next()
		offset += len(z.Raw())
		switch kind {
		case html.ErrorToken:
			return nil, headOver
		case html.StartTagToken, html.SelfClosingTagToken:
			if !rawText {
				z.NextIsNotRawText()
			}
			switch tag := z.Token(); tag.DataAtom {
			case atom.Meta:
				if enc := metaEncoding(tag.Attr); enc != nil {
					return enc, headOver
				}
			case atom.Html, atom.Head, atom.Title, atom.Base, atom.Link, atom.Script, atom.Noscript, atom.Style, atom.Object:
			default:
				headOver = true
			}
		}
	}
	return nil, headOver
}

func metaEncoding(attrs []html.Attribute) encoding.Encoding {
	values := map[string]string{}
	for _, a := range attrs {
		if _, repeated := values[a.Key]; !repeated {
			values[a.Key] = a.Val
		}
	}
	label, ok := values["charset"]
	if !ok && strings.EqualFold(values["http-equiv"], "content-type") {
		label = contentLabel(values["content"])
	}
	enc := lookup(label)
	if enc == nil {
		return nil
	}
	switch Name(enc) {
	case "utf-16le", "utf-16be": // the tag was read as ASCII, so it is wrong
		return unicode.UTF8
	case "x-user-defined":
		return charmap.Windows1252
	}
	return enc
}

// contentLabel finds the charset in a <meta>'s content, which is parsed more loosely than a header.
func contentLabel(content string) string {
	const space = " \t\n\f\r"
	for rest, found := strings.ToLower(content), true; found; {
		_, rest, found = strings.Cut(rest, "charset")
		value, ok := strings.CutPrefix(strings.TrimLeft(rest, space), "=")
		value = strings.TrimLeft(value, space)
		if !ok || value == "" {
			continue
		}
		if quote := value[:1]; quote == `"` || quote == "'" {
			if label, _, closed := strings.Cut(value[1:], quote); closed {
				return label
			}
			return ""
		}
		return value[:strings.IndexAny(value+";", space+";")]
	}
	return ""
}
