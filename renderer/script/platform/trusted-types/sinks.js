// Switches on the checks of all sinks. This module is loaded only for a page whose policy has require-trusted-types-for.

import { guardEval } from "../csp/eval.js";
import { stateOf } from "../dom/wrappers.js";
import { enforce } from "../html/sinks.js";
import { attributeType, compliantString } from "./compliance.js";

function compliantAttribute(element, name, value) {
  const attribute = name.toLowerCase();
  const type = attributeType(element.localName, attribute);
  const owner = type === "TrustedScript" ? "Element" : element[Symbol.toStringTag];
  return type ? compliantString(type, value, `${owner} ${attribute}`) : `${value}`;
}

enforce({ compliantString, compliantAttribute });
guardEval();

/** Returns the text that an inserted script may run, or "" if it has come by way of nodes and is refused. */
export function trustedScriptText(script) {
  const text = script.textContent;
  if (stateOf(script).trustedText === text) return text;
  try {
    return compliantString("TrustedScript", text, "HTMLScriptElement text");
  } catch {
    return "";
  }
}
