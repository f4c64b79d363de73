package trace

import (
	"net/http"
	"slices"

	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
)

var secretFields = []string{"Authorization", "Proxy-Authorization", "Cookie", "Set-Cookie", "Set-Cookie2"}

// A Redactor hides what may be secret. The zero value hides nothing.
type Redactor struct {
	// Values are hidden wherever they stand, and may be nil.
	Values *secret.Set

	fields []string // whose values are hidden whole
}

// NewRedactor returns one for some values, and for cookies, authorization and any other fields.
func NewRedactor(values *secret.Set, others ...string) Redactor {
	return Redactor{Values: values, fields: slices.Concat(secretFields, others)}
}

// Header returns a copy of h without the values of the secret fields.
func (r Redactor) Header(h http.Header) http.Header {
	h = h.Clone()
	for _, name := range r.fields {
		for i := range h.Values(name) {
			h.Values(name)[i] = Redacted
		}
	}
	return h
}

// Response is Header for what a server has sent, where only the standard fields are secret.
func (r Redactor) Response(h http.Header) http.Header {
	r.fields = r.fields[:min(len(r.fields), len(secretFields))]
	return r.Header(h)
}

// Redacted stands for a secret field's value.
const Redacted = "[redacted]"
