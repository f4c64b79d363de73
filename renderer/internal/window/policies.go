package window

import "github.com/forerun-project/forerun/internal/web/csp"

// This file has what scripts ask of the Content-Security-Policy. Each method that begins with Allows reports a violation.

// RestrictsEval and RequiresTrustedTypes report whether any policy does, enforced or not.
func (w *Window) RestrictsEval() bool        { return w.parts.Env.Policies().RestrictsEval() }
func (w *Window) RequiresTrustedTypes() bool { return w.parts.Env.Policies().RequiresTrustedTypes() }

// ForbidsEval reports whether an enforced policy refuses a plain string as code.
func (w *Window) ForbidsEval() bool {
	policies := w.parts.Env.Policies()
	return policies.CheckEval("").Forbidding() != "" || policies.CheckSink("", "").Forbidding() != ""
}

func (w *Window) AllowsHandler(text string) bool {
	env := w.parts.Env
	return !env.Forbids(env.Policies().CheckInline(csp.ScriptAttribute, csp.Inline{Text: text}))
}

func (w *Window) AllowsEval(code string) bool {
	env := w.parts.Env
	return !env.Forbids(env.Policies().CheckEval(code))
}

func (w *Window) AllowsUntrusted(sink, text string) bool {
	env := w.parts.Env
	return !env.Forbids(env.Policies().CheckSink(sink, text))
}

func (w *Window) AllowsPolicyName(name string, repeated bool) bool {
	env := w.parts.Env
	return !env.Forbids(env.Policies().CheckPolicyName(name, repeated))
}
