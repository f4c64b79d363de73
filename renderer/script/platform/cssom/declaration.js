// CSSStyleDeclaration. Its values are kept as they are written, and are not checked.

import { dom, host, ID, load, words } from "../bindings.js";
import { nullToEmpty } from "../webidl/conversions.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

/** The key of what a declaration reads and writes. */
export const BLOCK = Symbol("block");

/** More than any style attribute or rule has. A computed style has its own. */
const MAX_INDICES = 64;

const names = words(host.properties());
const properties = new Set(names);

const IMPORTANT = /\s*!\s*important$/i;

/** Returns the values in a list of declarations, by their names. */
export function parseDeclarations(text) {
  const declarations = new Map();
  for (const statement of /["'(/\\{]/.test(text) ? host.statements(text) : text.split(";")) {
    const colon = statement.indexOf(":");
    const name = propertyName(statement.slice(0, Math.max(colon, 0)).trim());
    const value = statement.slice(colon + 1).trim();
    if (name && value) declarations.set(name, value);
  }
  return declarations;
}

/** Returns "" for a name that Chromium does not have. */
function propertyName(name) {
  if (name.startsWith("--")) return name;
  const lower = name.toLowerCase();
  return properties.has(lower) ? lower : "";
}

/** The declarations in a text that something else keeps. */
export class TextBlock {
  #text = "";
  #declarations = new Map();

  constructor(read, write) {
    this.read = read;
    this.write = write;
  }

  #current() {
    const text = this.read();
    if (text !== this.#text) {
      this.#text = text;
      this.#declarations = parseDeclarations(text);
    }
    return this.#declarations;
  }

  names() {
    return [...this.#current().keys()];
  }

  text() {
    let text = "";
    this.#current().forEach((value, name) => {
      text += `${name}: ${value}; `;
    });
    return text.slice(0, -1);
  }

  /** Returns a value with its priority. */
  get(name) {
    const declarations = this.#current();
    if (declarations.has(name) || declarations.size === 0 || name.startsWith("--")) return declarations.get(name) ?? "";
    const { expand, shorthandsOf } = load("cssom/shorthands.js");
    const shorthand = shorthandsOf(name).find((other) => declarations.has(other));
    return (shorthand && expand(shorthand, declarations.get(shorthand).replace(IMPORTANT, ""), name)) ?? "";
  }

  set(name, value) {
    const declarations = this.#current();
    if (value === (declarations.get(name) ?? "")) return;
    if (value === "") {
      declarations.delete(name);
    } else {
      declarations.set(name, value);
    }
    this.#text = this.text();
    this.write(this.#text);
  }
}

const valueIn = (style, name) => style[BLOCK].get(name).replace(IMPORTANT, "");

export class CSSStyleDeclaration {
  constructor(key, block) {
    refuseUnless(key);
    this[BLOCK] = block;
  }

  get cssText() {
    return this[BLOCK].text();
  }
  set cssText(text) {
    this[BLOCK].write(nullToEmpty(text));
  }
  get length() {
    return this[BLOCK].names().length;
  }
  get parentRule() {
    return this[BLOCK].rule ?? null;
  }
  get cssFloat() {
    return this.float;
  }
  set cssFloat(value) {
    this.float = value;
  }

  item(index) {
    return this[BLOCK].names()[index] ?? "";
  }

  getPropertyValue(nameArgument) {
    const name = propertyName(`${nameArgument}`);
    return name && valueIn(this, name);
  }

  getPropertyPriority(name) {
    return IMPORTANT.test(this[BLOCK].get(`${name}`)) ? "important" : "";
  }

  setProperty(nameArgument, valueArgument, priority = "") {
    const name = propertyName(`${nameArgument}`);
    const value = `${valueArgument ?? ""}`.trim();
    if (name) this[BLOCK].set(name, value && priority ? `${value} !important` : value);
  }

  removeProperty(name) {
    const old = this.getPropertyValue(name);
    this.setProperty(name, "");
    return old;
  }

  [Symbol.iterator]() {
    return this[BLOCK].names().values();
  }
}

expose(CSSStyleDeclaration);

export function defineIndices(prototype, count) {
  for (let index = 0; index < count; index++) {
    Object.defineProperty(prototype, index, {
      get() {
        return this[BLOCK].names()[index];
      },
    });
  }
}
defineIndices(CSSStyleDeclaration.prototype, MAX_INDICES);

const camelNames = words(host.camelCaseProperties());

names.forEach((name, index) => {
  const descriptor = {
    configurable: true,
    enumerable: true,
    get() {
      return valueIn(this, name);
    },
    set(value) {
      this[BLOCK].set(name, `${value ?? ""}`.trim());
    },
  };
  const camel = camelNames[index];
  Object.defineProperty(CSSStyleDeclaration.prototype, camel, descriptor);
  if (camel === name) return;
  descriptor.enumerable = false;
  Object.defineProperty(CSSStyleDeclaration.prototype, name, descriptor);
  if (name[0] === "-") Object.defineProperty(CSSStyleDeclaration.prototype, `w${camel.slice(1)}`, descriptor);
});

export function inlineStyleOf(element) {
  const id = element[ID];
  const write = (text) => {
    host.allowStyle(text);
    dom.setAttribute(id, "style", text);
  };
  return new CSSStyleDeclaration(INTERNAL, new TextBlock(() => dom.attribute(id, "style") ?? "", write));
}
