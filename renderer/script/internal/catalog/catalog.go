// Package catalog knows the names that Chromium's platform has, so that the ones which ours lacks are not met in silence.
//
// chromium.txt has a line for each global name, with these fields between tabs: the name, the scopes that have it,
// what it is, its parent interface, its own members, and those of its prototype. platform/webidl/catalog.js reads the last four.
// Lines whose names begin with a space are no globals. They list the elements' interfaces and the initial values of CSS.
package catalog

//go:generate go run ./generate chromium.txt

import (
	_ "embed"
	"strings"
	"sync"
)

//go:embed chromium.txt
var text string

// A Scope is a kind of global object, under its letter in the file.
type Scope string

// The scopes.
const (
	Window Scope = "w"
	Worker Scope = "k"
)

var lines = sync.OnceValue(func() map[string]string {
	lines := make(map[string]string, strings.Count(text, "\n"))
	for line := range strings.Lines(text) {
		name, rest, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		lines[name] = rest
	}
	return lines
})

// Has reports whether the global objects of a scope have the name.
func (s Scope) Has(name string) bool {
	scopes, _, _ := strings.Cut(lines()[name], "\t")
	return strings.Contains(scopes, string(s))
}

// Handlers returns the names of the event handlers that the global objects of a scope have, with spaces between them.
func (s Scope) Handlers() string { return Describe(" handlers " + string(s)) }

// Describe returns the fields that follow the scopes, or "" for a name that Chromium does not have.
func Describe(name string) string {
	_, description, _ := strings.Cut(lines()[name], "\t")
	return description
}
