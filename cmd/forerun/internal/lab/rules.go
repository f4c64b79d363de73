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

// The files at the top of a folder that hold its rules.
const headersFile, redirectsFile = "_headers", "_redirects"

// A Warning is about a line of a folder's rules that cannot be read, and is left out.
type Warning struct {
	File string
	Line int
	Err  error
}

func (w Warning) String() string {
	return fmt.Sprintf("%s:%d: %v; the line is left out", w.File, w.Line, w.Err)
}

// readRules takes a missing file for an empty one.
func readRules(files fs.FS, name string) ([]byte, error) {
	data, err := fs.ReadFile(files, name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", name, errors.Unwrap(err))
	}
	return data, nil
}

// A pattern matches requests: a path, or a whole URL, in which * stands for anything and :name for one segment.
// The zero value matches none.
type pattern struct {
	expression *regexp.Regexp
	whole      bool
	wide       bool // it matches more than one path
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
	return pattern{expression, strings.HasPrefix(text, "http"), strings.Contains(text, "*") || placeholder.MatchString(text)}, err
}

// match returns the values of the placeholders, or nil if r does not match.
// In a folder that is served under a base, a pattern may be written with that or without.
func (p pattern) match(r *http.Request, base string) map[string]string {
	values := p.matchPath(r, r.URL.Path)
	if inner, under := within(base, r.URL.Path); values == nil && under && inner != r.URL.Path {
		return p.matchPath(r, inner)
	}
	return values
}

func (p pattern) matchPath(r *http.Request, subject string) map[string]string {
	if p.expression == nil {
		return nil
	}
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
	lines   []int // below its pattern
}

// parseHeaders reads patterns, each followed by lines of "Name: value", or of "! Name" to drop what earlier rules gave.
func parseHeaders(data []byte) (rules []headerRule, warnings []Warning) {
	for n, line := range textfile.Lines(data) {
		var err error
		text := strings.TrimSpace(line)
		mistypedPath := text == line && text[0] != '!' && !strings.Contains(text, ":")
		switch {
		case isPattern(text) || mistypedPath: // whose headers must not go to the rule before
			rule := headerRule{add: http.Header{}}
			rule.pattern, err = parsePattern(text)
			rules = append(rules, rule)
		case rules == nil:
			err = errors.New("the first line must be a path, such as /*")
		default:
			rule := &rules[len(rules)-1]
			rule.lines = append(rule.lines, n)
			err = rule.read(text)
		}
		if err != nil {
			warnings = append(warnings, Warning{headersFile, n, err})
		}
	}
	return rules, warnings
}

// read takes one of the lines below the rule's pattern.
func (rule *headerRule) read(line string) error {
	if name, removes := strings.CutPrefix(line, "!"); removes {
		rule.remove = append(rule.remove, strings.TrimSpace(name))
		return nil
	}
	name, value, ok := strings.Cut(line, ":")
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	if !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
		return errors.New(`want a path that starts with /, or "Name: value"`)
	}
	if _, err := time.ParseDuration(value); err != nil && strings.EqualFold(name, delayHeader) {
		return errors.New(delayHeader + " wants a time with its unit, such as 200ms")
	}
	rule.add.Add(name, value)
	return nil
}

func (f *Folder) headersFor(r *http.Request) http.Header {
	header := http.Header{}
	for _, rule := range f.headers {
		values := rule.pattern.match(r, f.Base)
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

// parseRedirects leaves out rules with conditions on the visitor, such as Country=de, which a client of the lab never meets.
func parseRedirects(data []byte) (rules []redirectRule, warnings []Warning) {
	for n, line := range textfile.Lines(data) {
		switch rule, conditional, err := parseRedirect(line); {
		case err != nil:
			warnings = append(warnings, Warning{redirectsFile, n, err})
		case !conditional:
			rules = append(rules, rule)
		}
	}
	return rules, warnings
}

// parseRedirect reads "FROM [param=:name…] TO [STATUS[!]] [Condition=value…]".
func parseRedirect(line string) (rule redirectRule, conditional bool, err error) {
	line, _, _ = strings.Cut(strings.ReplaceAll(line, "\t", " "), " #")
	words := strings.Fields(line)
	rule = redirectRule{query: map[string]string{}, status: http.StatusMovedPermanently}
	if rule.pattern, err = parsePattern(words[0]); err != nil {
		return rule, false, err
	}
	isPair := func(word string) bool { return strings.Contains(word, "=") }
	for words = words[1:]; len(words) > 0 && !isPattern(words[0]) && isPair(words[0]); words = words[1:] {
		key, name, _ := strings.Cut(words[0], "=")
		rule.query[key] = name
	}
	if len(words) == 0 {
		return rule, false, errors.New("want FROM TO [STATUS]")
	}
	rule.to, words = words[0], words[1:]
	if len(words) > 0 && !isPair(words[0]) {
		var digits string
		digits, rule.force = strings.CutSuffix(words[0], "!")
		if rule.status, err = strconv.Atoi(digits); err != nil || rule.status < 200 || rule.status > 599 {
			return rule, false, fmt.Errorf("%q is not a status from 200 to 599", words[0])
		}
	}
	return rule, slices.ContainsFunc(words, isPair), nil
}

// redirectFor returns the first rule that applies to r, and where it leads.
func (f *Folder) redirectFor(r *http.Request, fileExists bool) (*redirectRule, string) {
	for i, rule := range f.redirects {
		values := rule.pattern.match(r, f.Base)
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
