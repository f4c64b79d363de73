// Package sandboxing has the HTML standard's sandboxing flags: what a sandbox attribute or directive denies a document.
package sandboxing

import "strings"

// Flags is a set of them. It has only those that bear on requests. The zero value denies nothing.
type Flags uint32

// The flags.
const (
	Origin  Flags = 1 << iota // the document has an opaque origin
	Scripts                   // it runs none, and does not refresh itself
	Forms                     // it submits none

	All = Origin | Scripts | Forms
)

var lifts = map[string]Flags{"allow-same-origin": Origin, "allow-scripts": Scripts, "allow-forms": Forms}

// Parse returns the flags that the keywords of an attribute or a directive leave set.
func Parse(keywords string) Flags {
	flags := All
	for _, keyword := range strings.FieldsFunc(keywords, func(r rune) bool { return strings.ContainsRune(" \t\n\f\r", r) }) {
		flags &^= lifts[strings.ToLower(keyword)]
	}
	return flags
}

// Has reports whether flag is set.
func (f Flags) Has(flag Flags) bool { return f&flag != 0 }
