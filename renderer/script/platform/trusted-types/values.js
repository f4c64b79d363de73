// TrustedHTML, TrustedScript and TrustedScriptURL.

/** The type and the text of each value that a policy has made. */
const values = new WeakMap();

function defineType(name) {
  const Type = class {
    constructor() {
      throw new TypeError("Illegal constructor");
    }

    toString() {
      return values.get(this).text;
    }

    toJSON() {
      return values.get(this).text;
    }
  };
  Object.defineProperty(Type, "name", { value: name });
  Object.defineProperty(Type.prototype, Symbol.toStringTag, { value: name, configurable: true });
  return Type;
}

export const TrustedHTML = defineType("TrustedHTML");
export const TrustedScript = defineType("TrustedScript");
export const TrustedScriptURL = defineType("TrustedScriptURL");

const types = { TrustedHTML, TrustedScript, TrustedScriptURL };

/** Here and elsewhere, a type is the name of one of the three. */
export function createTrusted(type, text) {
  const value = Object.create(types[type].prototype);
  values.set(value, { type, text });
  return value;
}

export function isTrusted(value, type) {
  return values.get(value)?.type === type;
}
