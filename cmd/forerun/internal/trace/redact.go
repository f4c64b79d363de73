package trace

import (
	"net/http"
	"slices"
)

var secretFields = []string{"Authorization", "Proxy-Authorization", "Cookie", "Set-Cookie", "Set-Cookie2"}

// A Redactor hides the values of headers that may be secret. The nil one hides nothing.
type Redactor []string

// NewRedactor returns one for cookies, authorization and any other fields.
func NewRedactor(others ...string) Redactor { return slices.Concat(secretFields, others) }

// Header returns a copy of h that can be shown.
func (r Redactor) Header(h http.Header) http.Header {
	h = h.Clone()
	for _, name := range r {
		for i := range h.Values(name) {
			h.Values(name)[i] = Redacted
		}
	}
	return h
}

// Response is Header for what a server has sent, where only the standard fields are secret.
func (r Redactor) Response(h http.Header) http.Header {
	return r[:min(len(r), len(secretFields))].Header(h)
}

// Redacted stands for a secret.
const Redacted = "[redacted]"
