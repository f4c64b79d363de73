package csp

import (
	"cmp"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Violation is one policy's objection.
type Violation struct {
	Policy    *Policy
	Directive string // as the policy has it
	Effective string // the most specific that could have governed
	Blocked   string // a URL, or a word such as "inline"
	Sample    string // the start of the code, if the policy asks for that
	Code      uint32 // a checksum, which tells one piece of code from another
}

// Violations are those of one deed.
type Violations []Violation

// Forbidding returns the name of a directive that forbids the deed, or "" if it may go ahead.
func (vs Violations) Forbidding() string {
	for _, v := range vs {
		if v.Policy.Enforced() {
			return v.Directive
		}
	}
	return ""
}

// A response can have thousands of policies, and a page very long URLs. These bound the violations of one deed.
const maxViolations, maxBlockedBytes = 16, 4096

// check has allow judge the sources of the directive that governs in each policy.
func (l List) check(d Directive, blocked, code string, allow func(*Policy, sources) bool) (vs Violations) {
	for _, p := range l {
		if len(vs) >= maxViolations && (!p.Enforced() || vs.Forbidding() != "") {
			continue // only one that forbids the deed could still matter
		}
		i := slices.IndexFunc(d, func(name string) bool { return p.directives[name] != nil })
		if i < 0 || allow(p, p.directives[d[i]]) {
			continue
		}
		v := Violation{Policy: p, Directive: d[i], Effective: d[0], Blocked: blocked, Code: crc32.ChecksumIEEE([]byte(code))}
		if p.directives[d[i]].has("'report-sample'") {
			v.Sample = sample(code)
		}
		vs = append(vs, v)
	}
	return vs
}

// sample returns as much of some code as a report may have.
func sample(code string) string {
	const characters = 40
	count := 0
	for at := range code {
		if count == characters {
			return code[:at]
		}
		count++
	}
	return code
}

// A Load is a request, as a policy sees it.
type Load struct {
	URL              *weburl.URL
	Nonce, Integrity string
	ByScript         bool // and not by the parser

	// RedirectedFrom is the first URL, once there has been a redirect. Where that has led is a secret,
	// so paths are then ignored, and a violation names the first URL.
	RedirectedFrom *weburl.URL
}

// reported returns as much of the URL as a violation may tell a document of the origin self.
// Where another origin's frame goes is that one's own affair.
func (load Load) reported(d Directive, self origin.Origin) string {
	u := cmp.Or(load.RedirectedFrom, load.URL)
	switch {
	case u.Origin().Opaque():
		return u.Scheme()
	case (slices.Equal(d, Frame) || slices.Equal(d, Object)) && !u.Origin().Same(self):
		return u.Origin().String()
	}
	text := u.Public()
	return strings.Clone(text[:min(len(text), maxBlockedBytes)])
}

// checkLoad is check for a request.
func (l List) checkLoad(d Directive, load Load, allow func(*Policy, sources) bool) Violations {
	vs := l.check(d, "", "", allow)
	for i := range vs {
		vs[i].Blocked = load.reported(d, vs[i].Policy.self)
	}
	return vs
}

// CheckLoad is for a request.
func (l List) CheckLoad(d Directive, load Load) Violations {
	script, hashes := slices.Contains(d, "script-src"), strings.Fields(load.Integrity)
	return l.checkLoad(d, load, func(p *Policy, s sources) bool {
		vouched := len(hashes) > 0 && !slices.ContainsFunc(hashes, func(h string) bool { return !s.hasHash(h) })
		switch {
		case s.hasNonce(load.Nonce), script && vouched:
			return true
		case script && s.has("'strict-dynamic'"):
			return load.ByScript
		}
		return p.matchesAny(s, load)
	})
}

// CheckPrefetch is CheckLoad for what has no destination yet: default-src forbids it unless some directive would allow it.
func (l List) CheckPrefetch(load Load) Violations {
	return l.checkLoad(Directive{"default-src"}, load, func(p *Policy, _ sources) bool {
		for name, s := range p.directives {
			if strings.Contains(name, "-src") && p.matchesAny(s, load) {
				return true
			}
		}
		return false
	})
}

// Inline is the code in a script or style element, or in an attribute.
type Inline struct {
	Text, Nonce string
	ByScript    bool // a script has inserted the element
}

// CheckInline is for such code.
func (l List) CheckInline(d Directive, code Inline) Violations {
	return l.check(d, "inline", code.Text, func(_ *Policy, s sources) bool { return s.allowInline(d, code) })
}

// CheckRules is CheckInline for speculation rules.
func (l List) CheckRules(code Inline) Violations {
	return l.check(Script, "inline", code.Text, func(_ *Policy, s sources) bool {
		return s.has("'inline-speculation-rules'") || s.allowInline(Script, code)
	})
}

// CheckEval is for a script that makes code from text.
func (l List) CheckEval(code string) Violations {
	return l.check(Directive{"script-src", "default-src"}, "eval", code, func(_ *Policy, s sources) bool { return s.has("'unsafe-eval'") })
}

// RestrictsEval reports whether any policy does, enforced or not.
func (l List) RestrictsEval() bool { return l.CheckEval("") != nil }

// RequiresTrustedTypes reports whether any policy does, enforced or not.
func (l List) RequiresTrustedTypes() bool { return l.CheckSink("", "") != nil }

// CheckSink is for a plain string that is given where Trusted Types would have a trusted value.
func (l List) CheckSink(sink, text string) Violations {
	vs := l.check(Directive{"require-trusted-types-for"}, "trusted-types-sink", "", func(_ *Policy, s sources) bool { return !s.has("'script'") })
	for i := range vs {
		vs[i].Sample = sink + "|" + sample(text)
	}
	return vs
}

// CheckPolicyName is for a script that creates a Trusted Types policy. repeated says that it has one of that name already.
func (l List) CheckPolicyName(name string, repeated bool) Violations {
	vs := l.check(Directive{"trusted-types"}, "trusted-types-policy", "", func(_ *Policy, s sources) bool {
		listed := s.has("*") || !strings.HasPrefix(name, "'") && slices.Contains(s, name)
		return listed && (!repeated || s.has("'allow-duplicates'"))
	})
	for i := range vs {
		vs[i].Sample = sample(name)
	}
	return vs
}
