// TrustedTypePolicyFactory, which is window.trustedTypes, and its policies.

import { host } from "../bindings.js";
import { guardEval } from "../csp/eval.js";
import { attributeType, setDefaultRules } from "./compliance.js";
import { createTrusted, isTrusted } from "./values.js";

/** The name and the rules of each policy. */
const policies = new WeakMap();

const names = new Set();
let defaultPolicy = null;

function create(policy, type, input, args) {
  const { name, rules } = policies.get(policy);
  const rule = rules[type];
  if (!rule) throw new TypeError(`the policy ${name} cannot create a ${type}`);
  return createTrusted(type, String(rule(String(input), ...args) ?? ""));
}

export class TrustedTypePolicy {
  constructor() {
    throw new TypeError("Illegal constructor");
  }

  get name() {
    return policies.get(this).name;
  }

  createHTML(input, ...args) {
    return create(this, "TrustedHTML", input, args);
  }

  createScript(input, ...args) {
    guardEval(); // the engine's own eval would not run an object
    return create(this, "TrustedScript", input, args);
  }

  createScriptURL(input, ...args) {
    return create(this, "TrustedScriptURL", input, args);
  }
}

export class TrustedTypePolicyFactory {
  constructor() {
    throw new TypeError("Illegal constructor");
  }

  createPolicy(policyName, options) {
    const name = String(policyName);
    if (!host.allowsPolicyName(name, names.has(name)) || (name === "default" && defaultPolicy)) {
      throw new TypeError(`the policy ${name} may not be created`);
    }
    const rules = {
      TrustedHTML: options?.createHTML,
      TrustedScript: options?.createScript,
      TrustedScriptURL: options?.createScriptURL,
    };
    const policy = Object.create(TrustedTypePolicy.prototype);
    policies.set(policy, { name, rules });
    names.add(name);
    if (name === "default") {
      defaultPolicy = policy;
      setDefaultRules(rules);
    }
    return policy;
  }

  get defaultPolicy() {
    return defaultPolicy;
  }

  get emptyHTML() {
    return createTrusted("TrustedHTML", "");
  }

  get emptyScript() {
    return createTrusted("TrustedScript", "");
  }

  isHTML(value) {
    return isTrusted(value, "TrustedHTML");
  }

  isScript(value) {
    return isTrusted(value, "TrustedScript");
  }

  isScriptURL(value) {
    return isTrusted(value, "TrustedScriptURL");
  }

  getAttributeType(tag, attribute) {
    return attributeType(String(tag).toLowerCase(), String(attribute).toLowerCase());
  }

  getPropertyType(tagName, property) {
    const tag = String(tagName).toLowerCase();
    if (property === "innerHTML" || property === "outerHTML") return "TrustedHTML";
    if (tag === "script" && ["text", "textContent", "innerText"].includes(property)) return "TrustedScript";
    return ["src", "srcdoc", "data"].includes(property) ? attributeType(tag, property) : null;
  }
}

export const trustedTypes = Object.create(TrustedTypePolicyFactory.prototype);
