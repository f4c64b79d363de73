package environment

import (
	"github.com/forerun-project/forerun/internal/web/csp"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// This file has the policies that a document sets for itself, and what follows from a violation.

// maxViolations bounds the different ones that a document tells the browser of.
const maxViolations = 200

// Hooks take news of the policies to scripts.
type Hooks struct {
	PolicyAdded func()

	// Violated must not run scripts before the current task has ended.
	Violated func(*ipc.Violation)
}

// Policies returns the document's content security policies.
func (e *Environment) Policies() csp.List { return e.policies }

// AddPolicy adds that of a <meta>.
func (e *Environment) AddPolicy(text string) {
	e.policies = e.policies.With(text, csp.Meta, e.SourceURL().Origin())
	e.Hooks.PolicyAdded()
}

// Forbids acts on what a check of the policies has found, and reports whether the deed is forbidden.
// Each different violation gets one event and one report, and a refusal gets a note.
func (e *Environment) Forbids(violations csp.Violations) bool {
	for _, v := range violations {
		if e.violated[v] || len(e.violated) == maxViolations {
			continue
		}
		e.violated[v] = true
		m := &ipc.Violation{
			Document: e.ID, Policy: v.Policy.Text, ReportOnly: !v.Policy.Enforced(),
			EffectiveDirective: v.Effective, Blocked: v.Blocked, Sample: v.Sample, Code: v.Code,
		}
		e.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Violation{Violation: m}})
		e.Hooks.Violated(m)
		if v.Policy.Enforced() {
			e.Remark(e.SourceURL().String(), "the page's Content-Security-Policy forbids "+describe(v.Blocked)+" ("+v.Directive+")")
		}
	}
	return violations.Forbidding() != ""
}

func describe(blocked string) string {
	switch blocked {
	case "inline":
		return "some of its inline code"
	case "eval":
		return "making code from text"
	case "trusted-types-sink":
		return "a plain string as markup or code"
	case "trusted-types-policy":
		return "a Trusted Types policy"
	case "data", "blob":
		return "a " + blocked + ": URL"
	}
	return blocked
}

// SendPolicy tells the browser of a <meta> that stands for a header.
func (e *Environment) SendPolicy(t dom.Tag, inHead bool) {
	policy := &ipc.SetPolicy{Document: e.ID, Value: t.Get("content")}
	switch {
	case t.Keyword("name") == "referrer":
		policy.Kind = ipc.SetPolicy_KIND_REFERRER
	case t.Keyword("http-equiv") == "x-dns-prefetch-control":
		policy.Kind = ipc.SetPolicy_KIND_DNS_PREFETCH_CONTROL
	case t.Keyword("http-equiv") == "content-security-policy" && inHead:
		policy.Kind = ipc.SetPolicy_KIND_CONTENT_SECURITY
	default:
		return
	}
	e.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_SetPolicy{SetPolicy: policy}})
}
