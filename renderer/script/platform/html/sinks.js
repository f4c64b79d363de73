// The places where a string becomes markup or code ask here. Only a page that requires Trusted Types has any checks.

let checks = null;

export function enforce(trustedTypes) {
  checks = trustedTypes;
}

/** Returns the text that a sink is to use. It throws if the page's policies refuse the value. */
export function compliant(type, value, sink) {
  return checks ? checks.compliantString(type, value, sink) : `${value}`;
}

/** The same for an attribute, which may be no sink at all. */
export function compliantAttribute(element, name, value) {
  return checks ? checks.compliantAttribute(element, name, value) : `${value}`;
}
