// Package cachecontrol names the header that keeps a response from being reused.
package cachecontrol

import (
	"net/http"
	"slices"
	"strings"
)

// Obstacle returns the field by which a response forbids a private cache to answer with it unasked, or "" if it has none.
func Obstacle(header http.Header) string {
	has := func(name, member string) bool {
		return slices.Contains(strings.FieldsFunc(strings.ToLower(strings.Join(header[name], ",")), isSeparator), member)
	}
	revalidatesLater := strings.Contains(strings.ToLower(header.Get("Cache-Control")), "stale-while-revalidate") && !has("Cache-Control", "must-revalidate")
	switch {
	case has("Cache-Control", "no-store"):
		return "Cache-Control: no-store"
	case has("Vary", "*"):
		return "Vary: *"
	case has("Cache-Control", "no-cache"):
		return "Cache-Control: no-cache"
	case has("Cache-Control", "max-age=0") && !revalidatesLater:
		return "Cache-Control: max-age=0"
	case has("Pragma", "no-cache") && header["Cache-Control"] == nil:
		return "Pragma: no-cache"
	}
	return ""
}

func isSeparator(r rune) bool { return r == ',' || r == ' ' || r == '\t' }
