// SecurityPolicyViolationEvent.

import { dispatch, document, Event, host } from "../bindings.js";

const defaults = {
  documentURI: "",
  referrer: "",
  blockedURI: "",
  violatedDirective: "",
  effectiveDirective: "",
  originalPolicy: "",
  disposition: "enforce",
  sourceFile: "",
  statusCode: 0,
  lineNumber: 0,
  columnNumber: 0,
  sample: "",
};

export class SecurityPolicyViolationEvent extends Event {
  constructor(type, init) {
    super(type, { ...defaults, ...init });
  }
}

/** Its target is always the document, and it names no place in the source. */
export function fireViolation(originalPolicy, effectiveDirective, blockedURI, sample, disposition) {
  const { referrer, status } = host.facts();
  const event = new SecurityPolicyViolationEvent("securitypolicyviolation", {
    bubbles: true,
    composed: true,
    documentURI: host.href(),
    referrer,
    statusCode: status,
    violatedDirective: effectiveDirective,
    effectiveDirective,
    originalPolicy,
    blockedURI,
    sample,
    disposition,
  });
  dispatch(document, event);
}
