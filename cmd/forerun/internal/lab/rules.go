package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
)

func readRules[R any](files fs.FS, name string, parse func([]byte) ([]R, error)) ([]R, error) {
	data, err := fs.ReadFile(files, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, errors.Unwrap(err))
	}
	rules, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s:%w", name, err)
	}
	return rules, nil
}

// A pattern matches requests: a path, or a whole URL, in which * stands for anything and :name for one segment.
type pattern struct {
	expression *regexp.Regexp
	whole      bool
}

var placeholder = regexp.MustCompile(`:[A-Za-z]\w*`)

func isPattern(text string) bool {
	return strings.HasPrefix(text, "/") || strings.HasPrefix(text, "*") || strings.HasPrefix(text, "http://") || strings.HasPrefix(text, "https://")
}

func parsePattern(text string) (pattern, error) {
	if !isPattern(text) {
		return pattern{}, fmt.Errorf("%q is not a path that starts with /", text)
	}
	if plain, err := url.PathUnescape(text); err == nil {
		text = strings.ToValidUTF8(plain, "")
	}
	source := placeholder.ReplaceAllStringFunc(regexp.QuoteMeta(strings.TrimSuffix(text, "/")), func(name string) string {
		return "(?P<" + name[1:] + ">[^/]+)"
	})
	if before, ok := strings.CutSuffix(source, `/\*`); ok {
		source = before + "(?:/(?P<splat>.*))?"
	}
	expression, err := regexp.Compile("^" + strings.ReplaceAll(source, `\*`, "(?P<splat>.*)") + "/?$")
	return pattern{expression, strings.HasPrefix(text, "http")}, err
}

// match returns the values of the placeholders, or nil if r does not match.
func (p pattern) match(r *http.Request) map[string]string {
	subject := r.URL.Path
	if p.whole && r.TLS != nil {
		subject = "https://" + hostOf(r) + subject
	} else if p.whole {
		subject = "http://" + hostOf(r) + subject
	}
	groups := p.expression.FindStringSubmatch(subject)
	if groups == nil {
		return nil
	}
	values := map[string]string{}
	for i, name := range p.expression.SubexpNames() {
		values[name] = (&url.URL{Path: groups[i]}).EscapedPath()
	}
	return values
}

func expand(text string, values map[string]string) string {
	return placeholder.ReplaceAllStringFunc(text, func(name string) string {
		if value, ok := values[name[1:]]; ok {
			return value
		}
		return name
	})
}

type headerRule struct {
	pattern pattern
	add     http.Header
	remove  []string
}

// parseHeaders reads patterns, each followed by lines of "Name: value", or of "! Name" to drop what earlier rules gave.
func parseHeaders(data []byte) (rules []headerRule, err error) {
	for n, line := range textfile.Lines(data) {
		line = strings.TrimSpace(line)
		name, value, ok := strings.Cut(line, ":")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		switch {
		case isPattern(line):
			rule := headerRule{add: http.Header{}}
			rule.pattern, err = parsePattern(line)
			rules = append(rules, rule)
		case rules == nil:
			err = errors.New("the first line must be a path, such as /*")
		case line[0] == '!':
			rules[len(rules)-1].remove = append(rules[len(rules)-1].remove, strings.TrimSpace(line[1:]))
		case !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value):
			err = errors.New(`want a path that starts with /, or "Name: value"`)
		default:
			if _, bad := time.ParseDuration(value); strings.EqualFold(name, delayHeader) && bad != nil {
				err = errors.New(delayHeader + " wants a time with its unit, such as 200ms")
			}
			rules[len(rules)-1].add.Add(name, value)
		}
		if err != nil {
			return nil, fmt.Errorf("%d: %w", n, err)
		}
	}
	return rules, nil
}

func (f *Folder) headersFor(r *http.Request) http.Header {
	header := http.Header{}
	for _, rule := range f.headers {
		values := rule.pattern.match(r)
		if values == nil {
			continue
		}
		for _, name := range rule.remove {
			header.Del(name)
		}
		for name, lines := range rule.add {
			for _, line := range lines {
				header.Add(name, expand(line, values))
			}
		}
	}
	return header
}

type redirectRule struct {
	pattern pattern
	query   map[string]string // parameters that must be there, with the placeholders that take their values
	to      string
	status  int
	force   bool // it applies even where there is a file
}

// parseRedirects reads lines of "FROM [param=:name…] TO [STATUS[!]]". It leaves out rules
// with conditions on the visitor, such as Country=de, which a client of the lab never meets.
func parseRedirects(data []byte) (rules []redirectRule, err error) {
	for n, line := range textfile.Lines(data) {
		line, _, _ = strings.Cut(strings.ReplaceAll(line, "\t", " "), " #")
		words := strings.Fields(line)
		rule := redirectRule{query: map[string]string{}, status: http.StatusMovedPermanently}
		if rule.pattern, err = parsePattern(words[0]); err != nil {
			return nil, fmt.Errorf("%d: %w", n, err)
		}
		for words = words[1:]; len(words) > 0 && !isPattern(words[0]) && strings.Contains(words[0], "="); words = words[1:] {
			key, name, _ := strings.Cut(words[0], "=")
			rule.query[key] = name
		}
		if len(words) == 0 {
			return nil, fmt.Errorf("%d: want FROM TO [STATUS]", n)
		}
		rule.to, words = words[0], words[1:]
		if len(words) > 0 && !strings.Contains(words[0], "=") {
			var digits string
			digits, rule.force = strings.CutSuffix(words[0], "!")
			if rule.status, err = strconv.Atoi(digits); err != nil || rule.status < 200 || rule.status > 599 {
				return nil, fmt.Errorf("%d: %q is not a status from 200 to 599", n, words[0])
			}
		}
		if !slices.ContainsFunc(words, func(word string) bool { return strings.Contains(word, "=") }) {
			rules = append(rules, rule)
		}
	}
	return rules, nil
}

// redirectFor returns the first rule that applies to r, and where it leads.
func (f *Folder) redirectFor(r *http.Request, fileExists bool) (*redirectRule, string) {
	for i, rule := range f.redirects {
		values := rule.pattern.match(r)
		for key, want := range rule.query {
			got := r.URL.Query()[key]
			if name, variable := strings.CutPrefix(want, ":"); values != nil && got != nil && (variable || got[0] == want) {
				values[name] = url.PathEscape(got[0])
			} else {
				values = nil
			}
		}
		if values == nil || fileExists && !rule.force {
			continue
		}
		target := expand(rule.to, values)
		if r.URL.RawQuery != "" && len(rule.query) == 0 && !strings.ContainsAny(target, "?#") {
			target += "?" + r.URL.RawQuery
		}
		return &f.redirects[i], target
	}
	return nil, ""
}
