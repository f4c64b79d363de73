// Package linkheader parses the Link header of RFC 8288.
package linkheader

import (
	"strings"

	"github.com/forerun-project/forerun/internal/web/mimetype"
)

const space = " \t"

// A Link is one target and its parameters, whose names are in lower case. Of a repeated parameter the first counts.
type Link struct {
	Target string
	Params map[string]string
}

// Parse returns the links in the header's values. It skips what is malformed, up to the next link.
func Parse(values []string) (links []Link) {
	for _, rest := range values {
		for rest != "" {
			link := Link{Params: map[string]string{}}
			target, opened := strings.CutPrefix(strings.TrimLeft(rest, space+","), "<")
			closed := false
			rest = target
			if opened {
				link.Target, rest, closed = strings.Cut(target, ">")
			}
			for rest = strings.TrimLeft(rest, space); strings.HasPrefix(rest, ";"); rest = strings.TrimLeft(rest, space) {
				var name, value string
				name, value, rest = parameter(rest[1:])
				if _, repeated := link.Params[name]; !repeated {
					link.Params[name] = value
				}
			}
			junk, after, _ := strings.Cut(rest, ",")
			rest = after
			if closed && junk == "" {
				link.Target = strings.Trim(link.Target, space)
				links = append(links, link)
			}
		}
	}
	return links
}

func parameter(text string) (name, value, rest string) {
	name, rest = cutBefore(text, "=;,")
	name = strings.ToLower(strings.Trim(name, space))
	rest, hasValue := strings.CutPrefix(rest, "=")
	if !hasValue {
		return name, "", rest
	}
	rest = strings.TrimLeft(rest, space)
	if strings.HasPrefix(rest, `"`) {
		value, rest = mimetype.Unquote(rest)
		return name, value, rest
	}
	value, rest = cutBefore(rest, ";,")
	return name, strings.TrimRight(value, space), rest
}

func cutBefore(text, separators string) (before, rest string) {
	if i := strings.IndexAny(text, separators); i >= 0 {
		return text[:i], text[i:]
	}
	return text, ""
}
