// Package referrer decides how much of a page's address its requests give away (W3C Referrer Policy).
package referrer

import (
	"cmp"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Policy is a valid token. The zero value acts as strict-origin-when-cross-origin.
type Policy string

// An extent is how much is sent.
type extent int

const (
	nothing extent = iota
	originOnly
	whole
)

const defaultPolicy = "strict-origin-when-cross-origin"

var policies = map[Policy]struct{ sameOrigin, crossOrigin, downgrade extent }{
	"no-referrer":                {nothing, nothing, nothing},
	"same-origin":                {whole, nothing, nothing},
	"strict-origin":              {originOnly, originOnly, nothing},
	"origin":                     {originOnly, originOnly, originOnly},
	defaultPolicy:                {whole, originOnly, nothing},
	"origin-when-cross-origin":   {whole, originOnly, originOnly},
	"no-referrer-when-downgrade": {whole, whole, nothing},
	"unsafe-url":                 {whole, whole, whole},
}

// Strict reports whether it gives no more away than the default does.
func (p Policy) Strict() bool {
	sent := policies[cmp.Or(p, defaultPolicy)]
	return sent.crossOrigin <= originOnly && sent.downgrade == nothing
}

// Parse returns the last policy that it knows in a comma-separated list, or the zero value.
func Parse(list string) (p Policy) {
	for token := range strings.SplitSeq(strings.ToLower(list), ",") {
		if _, ok := policies[Policy(strings.TrimSpace(token))]; ok {
			p = Policy(strings.TrimSpace(token))
		}
	}
	return p
}

// ParseMeta is Parse for <meta name=referrer>, which still takes the words of an early draft.
func ParseMeta(content string) Policy {
	early := map[string]Policy{"never": "no-referrer", "always": "unsafe-url", "default": defaultPolicy, "origin-when-crossorigin": "origin-when-cross-origin"}
	return cmp.Or(early[strings.ToLower(content)], Parse(content))
}

const maxLength = 4096

// For returns the referrer of a request from one URL to an origin, or nil for none.
func (p Policy) For(from *weburl.URL, to origin.Origin) *weburl.URL {
	if from == nil || !from.IsHTTP() {
		return nil
	}
	rule := policies[cmp.Or(p, defaultPolicy)]
	send := rule.crossOrigin
	if from.Origin().Same(to) {
		send = rule.sameOrigin
	} else if from.Origin().Trustworthy() && !to.Trustworthy() {
		send = rule.downgrade
	}
	switch {
	case send == nothing:
		return nil
	case send == whole && len(from.Public()) <= maxLength:
		return from
	}
	root, _ := from.Resolve("/")
	return root
}
