// Package excerpt shortens a page's texts for the messages to the browser, whose strings must be valid UTF-8.
package excerpt

import "strings"

// Of keeps at most so many bytes of a text, in whole characters.
func Of(text string, most int) string {
	return strings.ToValidUTF8(text[:min(len(text), most)], "")
}
