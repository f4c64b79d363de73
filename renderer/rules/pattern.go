package rules

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// This file is as much of the URL Pattern standard as matching needs.

// components are the parts of a URL, the most general first.
var components = []string{"protocol", "hostname", "port", "pathname", "search", "hash"}

func component(parts map[string]string, name string) string {
	switch name {
	case "protocol":
		return strings.TrimSuffix(parts[name], ":")
	case "search", "hash":
		return parts[name][min(1, len(parts[name])):]
	}
	return parts[name]
}

func parsePattern(raw []byte, b bases) (Predicate, error) {
	given, err := decode[map[string]string](raw)
	if text, notText := decode[string](raw); notText == nil {
		given, err = split(text), nil
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not a URL pattern", raw)
	}
	base := b.own.Parts()
	if path, ok := given["pathname"]; ok && !strings.HasPrefix(path, "/") && !strings.HasPrefix(path, "{/") {
		given["pathname"] = escape(base["pathname"][:strings.LastIndexByte(base["pathname"], '/')+1]) + path
	}
	// What comes before the first given component is the base's. Any other that is missing matches all.
	expressions := map[string]*regexp.Regexp{}
	for _, name := range components {
		pattern, ok := given[name]
		if !ok && slices.ContainsFunc(components[:slices.Index(components, name)], func(n string) bool { _, ok := given[n]; return ok }) {
			continue
		} else if !ok {
			pattern = escape(component(base, name))
		}
		if expressions[name], err = regexp.Compile("^" + translate(pattern, name) + "$"); err != nil {
			return nil, fmt.Errorf("%s is not a valid URL pattern", raw)
		}
	}
	return func(_ *html.Node, href *weburl.URL) bool {
		parts := href.Parts()
		for name, expression := range expressions {
			if !expression.MatchString(component(parts, name)) {
				return false
			}
		}
		return true
	}, nil
}

func escape(text string) string {
	return strings.NewReplacer(`\`, `\\`, "*", `\*`, "+", `\+`, "?", `\?`, ":", `\:`, "{", `\{`, "}", `\}`, "(", `\(`, ")", `\)`).Replace(text)
}

var (
	// A token is an escape, a name with or without its expression, an expression, or one character.
	token = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?s)\\.|(?::[\pL_$][\pL\d_$]*)?\((?:\\.|\([^)]*\)|[^)])*\)|:[\pL_$][\pL\d_$]*|.`)
	})
	authority = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([^/]*)://([^/]*?)(?::(\d+|\*))?(/.*)?$`) })
)

func isGroup(t string) bool { return t == "*" || len(t) > 1 && t[0] != '\\' }

// split cuts a pattern into its components. After a group a question mark makes that optional, and begins no search.
func split(pattern string) map[string]string {
	given := map[string]string{}
	name := "pathname"
	previous := ""
	if m := authority().FindStringSubmatch(pattern); m != nil {
		given["protocol"] = m[1]
		given["hostname"] = m[2]
		given["port"] = m[3]
		pattern = m[4]
	}
	for _, t := range token().FindAllString(pattern, -1) {
		switch {
		case name == "pathname" && (t == `\?` || t == "?" && !isGroup(previous) && previous != "}"):
			name, given["search"] = "search", ""
		case name != "hash" && t == "#":
			name, given["hash"] = "hash", ""
		default:
			given[name] += t
		}
		previous = t
	}
	return given
}

// translate returns the regular expression for one component's pattern.
func translate(pattern, name string) string {
	segment := map[string]string{"pathname": "[^/]+?", "hostname": "[^.]+?"}[name]
	if segment == "" {
		segment = ".+?"
	}
	var out []string
	for _, t := range token().FindAllString(pattern, -1) {
		group := segment
		switch last := len(out) - 1; {
		case (t == "?" || t == "*" || t == "+") && last >= 0 && strings.HasSuffix(out[last], ")") && out[last] != `\)`:
			out = append(out, t) // a modifier
			continue
		case t == "{" || t == "}":
			out = append(out, map[string]string{"{": "(?:", "}": ")"}[t])
			continue
		case t == "(": // which is never closed, and fails to compile
			out = append(out, t)
			continue
		case !isGroup(t):
			out = append(out, regexp.QuoteMeta(t[len(t)-len(strings.TrimPrefix(t, `\`)):]))
			continue
		case t == "*":
			group = ".*"
		case strings.HasSuffix(t, ")"):
			group = t[strings.IndexByte(t, '('):]
		}
		if last := len(out) - 1; name == "pathname" && last >= 0 && out[last] == "/" { // which a modifier takes along
			out, group = out[:last], "/"+group
		}
		out = append(out, "(?:"+group+")")
	}
	return strings.Join(out, "")
}
