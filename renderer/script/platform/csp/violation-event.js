// The event of a policy's violation.

import { facts, host } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { mainDocument } from "../dom/wrappers.js";

/** Its target is always the document, and it names no place in the source. */
export function fireViolation(originalPolicy, effectiveDirective, blockedURI, sample, disposition) {
  const init = {
    bubbles: true,
    composed: true,
    documentURI: host.href(),
    referrer: facts.referrer,
    statusCode: facts.status,
    violatedDirective: effectiveDirective,
    effectiveDirective,
    originalPolicy,
    blockedURI,
    sample,
    disposition,
  };
  return fire(mainDocument(), "securitypolicyviolation", init, "SecurityPolicyViolationEvent");
}
