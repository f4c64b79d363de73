// Package urlpattern matches URLs with the patterns that users write, in which * stands for anything.
package urlpattern

import (
	"errors"
	"regexp"
	"strings"
)

// A Pattern is safe for concurrent use.
type Pattern struct{ form *regexp.Regexp }

// Match takes a whole URL.
func (p *Pattern) Match(url string) bool { return p.form.MatchString(url) }

const (
	anyScheme = `(?:https?://)?`
	anyOrigin = `https?://[^/]*`
	anyQuery  = `(?:\?.*)?`
)

// expression returns a regular one for a pattern, with star for each *.
func expression(pattern, star string) string {
	return strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "")), `\*`, star)
}

// glob is the expression for all of a URL, or all from its host or its path on.
func glob(pattern string) string {
	if strings.HasPrefix(pattern, "/") {
		return anyOrigin + expression(pattern, ".*")
	}
	return anyScheme + expression(pattern, ".*")
}

func whole(expression string) *Pattern {
	return &Pattern{regexp.MustCompile("^(?:" + expression + ")$")}
}

// Glob returns a pattern for all of a URL, or all from its host or its path on. It may leave out the query.
func Glob(pattern string) *Pattern { return whole(glob(pattern) + anyQuery) }

// Robots returns a pattern for the start of a path, which ends there only if it ends in $. That is the form of robots.txt.
func Robots(pattern string) *Pattern {
	if exact, ok := strings.CutSuffix(pattern, "$"); ok {
		return whole(glob(exact))
	}
	return Glob(pattern + "*")
}

// Loose is Glob for what people type to name some requests. Letter case does not matter, and a folder or an origin stands for all in it.
// One without a slash may also be a file's name, or a host with its subdomains.
func Loose(pattern string) (*Pattern, error) {
	pattern = strings.TrimSpace(pattern)
	if pattern == "" || strings.ContainsAny(pattern, " \t\r\n") {
		return nil, errors.New("want one host, file name or URL, in which * stands for anything")
	}
	pattern = strings.TrimPrefix(strings.TrimSuffix(pattern, ":443"), "//") // no URL has its default port
	if scheme, rest, ok := strings.Cut(pattern, "://"); ok {
		// A WebSocket's URL is known by that of its handshake.
		pattern = strings.Replace(strings.ToLower(scheme), "ws", "http", 1) + "://" + rest
		if !strings.Contains(rest, "/") {
			pattern += "/"
		}
	}
	if strings.HasSuffix(pattern, "/") {
		pattern += "*"
	}
	forms := []string{glob(pattern) + anyQuery}
	if !strings.Contains(pattern, "/") {
		name := expression(pattern, "[^/?]*")
		host := `https?://(?:[^/]*\.)?` + name + `(?::\d+)?/.*`
		file := anyOrigin + `(?:/[^?]*)?/` + name + anyQuery
		forms = append(forms, host, file)
	}
	return whole("(?i)" + strings.Join(forms, "|")), nil
}
