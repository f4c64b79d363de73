// What stands in for the things that Chromium has and we lack. To meet one leaves a note, and casts doubt on idle hints.

import { engine } from "../bindings.js";

const noteFor = (what) => `the page uses ${what}, which Forerun lacks`;

/** Notes that the page needs something which we lack. The engine adds the page's file and line. */
export function lacks(what) {
  engine.gap(noteFor(what));
}

/** Returns a function that notes that, at the place where the page is now. */
export function mayLack(what) {
  return engine.pendingGap(noteFor(what));
}

/** A walk from one inert object to the next ends after so many steps. */
const MAX_DEPTH = 8;

const conversions = {
  [Symbol.toPrimitive]: (hint) => (hint === "number" ? 0 : ""),
  [Symbol.iterator]: () => [].values(),
  [Symbol.asyncIterator]: () => [].values(),
  [Symbol.hasInstance]: () => false,
  toString: () => "",
  toJSON: () => null,
  length: 0,
};

/**
 * Returns an object that lets a page go on: each of its properties is another, and so is the result of a call.
 * Such a result also acts as a promise for one.
 */
export function inert(depth = 0, promised = false) {
  if (depth > MAX_DEPTH) return undefined;
  const known = new Map();
  const promise = promised && Promise.resolve(inert(depth));
  return new Proxy(inert.bind(), {
    get(_, key) {
      if (known.has(key)) return known.get(key);
      if (Object.hasOwn(conversions, key)) return conversions[key];
      if (key === "then" || key === "catch" || key === "finally")
        return promised ? promise[key].bind(promise) : undefined;
      if (typeof key === "symbol") return undefined;
      return known.set(key, inert(depth + 1)).get(key);
    },
    set: (_, key, value) => Boolean(known.set(key, value)),
    apply: () => inert(depth + 1, true),
    construct: () => inert(depth + 1) ?? {},
  });
}

const emptyValues = { string: "", number: 0, boolean: false, null: null, handler: null };

/** Returns a value of the kind that the catalog names. */
export function emptyValue(kind) {
  return Object.hasOwn(emptyValues, kind) ? emptyValues[kind] : inert();
}

/** Returns a function that does nothing but leave the note. It may stand for a class too. */
export function standInFunction(name) {
  function standIn() {
    lacks(name);
    return inert(0, !new.target);
  }
  return standIn;
}

/** Gives a prototype or a namespace a member that we lack. A for-in loop passes over it, and so leaves no note. */
export function defineStandIn(holder, name, kind, fullName) {
  if (kind === "function") {
    Object.defineProperty(holder, name, { value: standInFunction(fullName), writable: true, configurable: true });
    return;
  }
  function get() {
    lacks(fullName);
    return emptyValue(kind);
  }
  function set(value) {
    lacks(fullName);
    Object.defineProperty(this, name, { value, writable: true, configurable: true });
  }
  // Frameworks set an attribute of SVG only when they find that its property cannot be set.
  const isReadOnly = kind === "object" && fullName.startsWith("SVG");
  Object.defineProperty(holder, name, { configurable: true, get, set: isReadOnly ? undefined : set });
}
