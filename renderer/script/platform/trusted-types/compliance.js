// What becomes of a value that is given to a sink.

import { host } from "../bindings.js";
import { interfaceNamed } from "../webidl/interfaces.js";
import { isTrusted } from "./values.js";

/** The default policy's functions, by the types that they make. */
let defaultRules = {};

export function setDefaultRules(rules) {
  defaultRules = rules;
}

/** The standard's "get trusted type compliant string". It throws if the policies refuse the value. */
export function compliantString(type, value, sink) {
  const text = String(value);
  if (isTrusted(value, type) || !host.requiresTrustedTypes()) return text;
  const rule = defaultRules[type];
  const converted = rule?.(text, type, sink);
  if (converted !== undefined && converted !== null) return String(converted);
  if (host.allowsUntrusted(sink, text)) return text;
  throw new TypeError(`${sink} requires a ${type}`);
}

/** Returns the type that an attribute requires, or null. */
export function attributeType(tag, attribute) {
  if (tag === "iframe" && attribute === "srcdoc") return "TrustedHTML";
  if (tag === "script" && ["src", "href", "xlink:href"].includes(attribute)) return "TrustedScriptURL";
  if ((tag === "embed" && attribute === "src") || (tag === "object" && attribute === "data")) return "TrustedScriptURL";
  const isHandler = attribute.startsWith("on") && attribute in interfaceNamed("HTMLElement").prototype;
  return isHandler ? "TrustedScript" : null;
}
