// Package testpages holds the sites that are built into the binary.
package testpages

import (
	"embed"
	"io/fs"
)

//go:embed all:demo conformance
var files embed.FS

// Demo returns a folder for each host of the demo site. Its first page is https://site.test/.
func Demo() fs.FS {
	demo, _ := fs.Sub(files, "demo") // fails only for a malformed name
	return demo
}

// Conformance returns the cases of the conformance suite, in a folder for each mechanism.
func Conformance() fs.FS {
	cases, _ := fs.Sub(files, "conformance") // as above
	return cases
}
