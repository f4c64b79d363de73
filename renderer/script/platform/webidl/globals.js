// The names of the global object. Each is loaded when a page first touches it.

import { engine, facts, global, load, words } from "../bindings.js";
import { microtask } from "../html/tasks.js";
import { describe } from "./catalog.js";
import { emptyValue, lacks, mayLack, standInFunction } from "./gaps.js";
import { definers, familyOf, interfaceNamed, modulesByName, namespace, register } from "./interfaces.js";

/** The names that this realm must not have, though Chromium's catalog does. */
const withheld = new Set();

const standIns = new Map();

/** Defines a property that is made at its first use. */
export function lazily(holder, name, make) {
  const settle = (value) => Object.defineProperty(holder, name, { value, writable: true, configurable: true })[name];
  Object.defineProperty(holder, name, { get: () => settle(make(name)), set: settle, configurable: true });
}

const loadGlobal = (name) => load(modulesByName.get(name))[name];

/** Takes the names that each module exports, with spaces between them. */
export function defineGlobals(table) {
  register(table);
  for (const path in table) {
    for (const name of words(table[path])) lazily(global, name, loadGlobal);
  }
}

export function withhold(names) {
  for (const name of words(names)) {
    withheld.add(name);
    delete global[name];
  }
}

export function defineGlobalHandlers() {
  for (const name of words(engine.handlers())) definers.handler(global, name);
}

/** A list such as FileList is no gap by its name alone: its objects come only from members that leave their own note. */
function isLacked(name) {
  const { kind, members } = describe(name);
  const isList = /(List|Array|Collection)$/.test(name) && words(members).some((member) => member.startsWith("length="));
  return kind !== "interface" || !(isList || familyOf(name));
}

function makeStandIn(name) {
  const { kind } = describe(name);
  if (isLacked(name)) lacks(name);
  if (kind === "function") return standInFunction(name);
  if (kind === "interface") return interfaceNamed(name);
  return kind === "namespace" ? namespace(name, {}) : emptyValue(kind);
}

/** The engine asks whether a name exists for a test, and for an assignment too. That makes the name the page's own. */
function noteTest(name) {
  if (standIns.has(name) || !facts.origin || !isLacked(name)) return;
  const note = mayLack(name);
  microtask(() => Object.hasOwn(global, name) || note());
}

/**
 * Makes the global object an instance of an interface. A name that it does not have is looked for in the catalog,
 * and then by namedItem, which returns undefined if there is no such thing.
 */
export function becomeGlobal(Interface, namedItem) {
  const isKnown = (name) => engine.knows(name) && !withheld.has(name);
  const get = (name) => {
    if (!isKnown(name)) return namedItem(name);
    if (!standIns.has(name)) standIns.set(name, makeStandIn(name));
    return standIns.get(name);
  };
  const has = (name) => {
    if (isKnown(name)) noteTest(name);
    return isKnown(name) || namedItem(name) !== undefined;
  };
  const fallback = engine.fallback(get, has);
  Object.setPrototypeOf(fallback, Object.getPrototypeOf(Interface.prototype));
  Object.setPrototypeOf(Interface.prototype, fallback);
  Object.setPrototypeOf(global, Interface.prototype);
}
