package patch

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// Headers is a text that is read as a _headers file, as far as it concerns one response.
type Headers struct {
	*Text
	url    *weburl.URL
	fields []*Field
}

// A Field is one link in the value of a header.
type Field struct {
	Line int

	header             string
	link               Link
	start, end         int
	lineStart, lineEnd int
	before, after      *Field // on its line
}

var (
	headerLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?m)(?:^|\r)[ \t]*([\w-]+)[ \t]*:[ \t]*(<[^\r\n]*)`) })
	linkSyntax = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<[^>]*>(?:\s*(?:[^,"\s]|"[^"]*"))*`) })
)

// NewHeaders takes the response's URL, and the numbers of the lines that apply to it.
func NewHeaders(text *Text, u *weburl.URL, lines []int) *Headers {
	h := &Headers{Text: text, url: u}
	for _, at := range headerLine().FindAllStringSubmatchIndex(text.text, -1) {
		line := text.Line(at[2])
		if !slices.Contains(lines, line) {
			continue
		}
		var last *Field
		for _, member := range linkSyntax().FindAllStringIndex(text.text[at[4]:at[5]], -1) {
			f := &Field{Line: line, header: text.text[at[2]:at[3]], start: at[4] + member[0], end: at[4] + member[1], lineStart: at[2], lineEnd: at[5], before: last}
			f.link = parseField(text.text[f.start:f.end])
			if last != nil {
				last.after = f
			}
			h.fields, last = append(h.fields, f), f
		}
	}
	return h
}

// Hints returns the links of a header that have one relation, and that to a URL.
func (h *Headers) Hints(header, rel, url string) []*Field {
	return slices.DeleteFunc(slices.Clone(h.fields), func(f *Field) bool {
		u, err := h.url.Resolve(f.link.Get("href"))
		return err != nil || u.Public() != url || !strings.EqualFold(f.header, header) || !slices.Equal(f.link.relations(), []string{rel})
	})
}

// String returns the link as a header's value.
func (f *Field) String() string { return f.link.Field() }

// Remove takes out a link, with its line if it is alone there. The last of several leaves its comma, which HTTP allows,
// so that the edit does not overlap that of its neighbour.
func (h *Headers) Remove(f *Field) Edit {
	switch {
	case f.after != nil:
		return Edit{Start: f.start, End: f.after.start}
	case f.before != nil:
		return Edit{Start: f.start, End: f.end}
	}
	return h.remove(f.lineStart, f.lineEnd)
}

// Correct puts some links in the place of one.
func (h *Headers) Correct(f *Field, links []Link) Edit {
	values := make([]string, len(links))
	for i, l := range links {
		values[i] = l.Field()
	}
	return Edit{Start: f.start, End: f.end, With: strings.Join(values, ", ")}
}

// Add gives the response a header for each link, in a rule of its own at the file's end.
func (h *Headers) Add(header string, links ...Link) Edit {
	e := Edit{Start: len(h.text), End: len(h.text), lead: h.url.Path() + h.lineEnd}
	if h.text != "" && h.lineStart(len(h.text)) != len(h.text) {
		e.lead = h.lineEnd + e.lead
	}
	for _, l := range links {
		e.With += "  " + header + ": " + l.Field() + h.lineEnd
	}
	return e
}
