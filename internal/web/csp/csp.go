// Package csp decides what a Content-Security-Policy allows, and checks Subresource Integrity, which shares its hashes.
package csp

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
)

// A Directive lists the names that may govern something, the most specific first.
type Directive []string

// The directives.
var (
	Script          = Directive{"script-src-elem", "script-src", "default-src"}
	ScriptAttribute = Directive{"script-src-attr", "script-src", "default-src"}
	Style           = Directive{"style-src-elem", "style-src", "default-src"}
	StyleAttribute  = Directive{"style-src-attr", "style-src", "default-src"}
	Worker          = Directive{"worker-src", "child-src", "script-src", "default-src"}
	Frame           = Directive{"frame-src", "child-src", "default-src"}
	Image           = Directive{"img-src", "default-src"}
	Font            = Directive{"font-src", "default-src"}
	Media           = Directive{"media-src", "default-src"}
	Object          = Directive{"object-src", "default-src"}
	Connect         = Directive{"connect-src", "default-src"}
	Base            = Directive{"base-uri"}
	FrameAncestors  = Directive{"frame-ancestors"}
)

// A Delivery is how a policy has come.
type Delivery int

// The deliveries.
const (
	Header           Delivery = iota
	ReportOnlyHeader          // it forbids nothing
	Meta                      // it can neither sandbox nor report
)

// A Policy never changes.
type Policy struct {
	Text string

	delivery   Delivery
	self       origin.Origin
	directives map[string]sources
}

// Enforced reports whether the policy forbids what violates it.
func (p *Policy) Enforced() bool { return p.delivery != ReportOnlyHeader }

// Endpoints returns where reports go: the name of an endpoint of the Reporting API, or else any number of URLs.
func (p *Policy) Endpoints() (name string, urls []string) {
	if names := p.directives["report-to"]; len(names) > 0 {
		return names[0], nil
	}
	return "", p.directives["report-uri"]
}

// A List is the policies of a document, all of which must agree. The zero value allows everything.
type List []*Policy

// FromHeaders returns the policies of a response from the origin self.
// It takes the values of Content-Security-Policy and those of Content-Security-Policy-Report-Only.
func FromHeaders(enforced, reportOnly []string, self origin.Origin) (l List) {
	for _, value := range enforced {
		l = l.With(value, Header, self)
	}
	for _, value := range reportOnly {
		l = l.With(value, ReportOnlyHeader, self)
	}
	return l
}

// With returns l and the policies in the value of a header or a <meta>, for a document from the origin self.
func (l List) With(value string, delivery Delivery, self origin.Origin) List {
	l = slices.Clip(l)
	for text := range strings.SplitSeq(value, ",") {
		p := &Policy{Text: strings.TrimSpace(text), delivery: delivery, self: self, directives: map[string]sources{}}
		for directive := range strings.SplitSeq(text, ";") {
			if words := strings.Fields(directive); len(words) > 0 && p.directives[strings.ToLower(words[0])] == nil {
				p.directives[strings.ToLower(words[0])] = words[1:]
			}
		}
		if delivery == Meta {
			for _, name := range []string{"sandbox", "report-uri", "report-to"} {
				delete(p.directives, name)
			}
		}
		l = append(l, p)
	}
	return l
}

// Has reports whether any enforced policy has the directive of that name.
func (l List) Has(name string) bool {
	return slices.ContainsFunc(l, func(p *Policy) bool { return p.Enforced() && p.directives[name] != nil })
}

// Sandbox returns the flags that the policies set.
func (l List) Sandbox() (flags sandboxing.Flags) {
	for _, p := range l {
		if keywords := p.directives["sandbox"]; keywords != nil && p.Enforced() {
			flags |= sandboxing.Parse(strings.Join(keywords, " "))
		}
	}
	return flags
}
