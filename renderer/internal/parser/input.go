package parser

import "strings"

// An input is the text that the parser has yet to see.
type input struct {
	chunks []string
	midTag bool // the last piece may have ended inside a tag
	ended  bool
}

func (in *input) append(text string) {
	if text != "" {
		in.chunks = append(in.chunks, text)
	}
}

// next returns as much as the parser may take at once: never more than up to the end of a script, which has to run
// before the rest is parsed, or of a link, whose stylesheet may have to come. It returns "" if there is nothing.
func (in *input) next() string {
	if len(in.chunks) == 0 {
		return ""
	}
	text, from := in.chunks[0], 0
	if !in.midTag {
		from = indexOfPause(text)
	}
	end := len(text)
	if i := strings.IndexByte(text[from:], '>'); i >= 0 {
		end = from + i + 1
	}
	in.chunks[0] = text[end:]
	if end == len(text) {
		in.chunks = in.chunks[1:]
	}
	in.midTag = text[end-1] != '>'
	return text[:end]
}

// indexOfPause returns the start of the first "</script" or "<link", in any case, or else len(text).
func indexOfPause(text string) int {
	for from := 0; ; from++ {
		i := strings.IndexByte(text[from:], '<')
		if i < 0 {
			return len(text)
		}
		from += i
		for _, tag := range [...]string{"</script", "<link"} {
			if len(text)-from >= len(tag) && strings.EqualFold(text[from:from+len(tag)], tag) {
				return from
			}
		}
	}
}
