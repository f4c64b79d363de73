// Interfaces: the classes that the modules here define, completed from the catalog, and those that come from it alone.

import { engine, load, words } from "../bindings.js";
import { describe, eachMember } from "./catalog.js";
import { defineStandIn, inert, lacks } from "./gaps.js";

const exposed = new Map();

/** The module that exports each global name. */
export const modulesByName = new Map();

/** The kinds of member that need no code of their own. Each takes a holder, a name and the catalog's details. */
export const definers = {
  constant(holder, name, [, value]) {
    Object.defineProperty(holder, name, { value: Number(value), enumerable: true });
  },
};

/** The interfaces whose descendants need no code of their own, each with a function that makes one from its parent. */
export const families = new Map();

/** Makes an interface that has only what its parent and the catalog give it. */
export const plainSubclass = (_name, Parent) => class extends Parent {};

/** Takes the names that each module exports, with spaces between them. */
export function register(table) {
  for (const path in table) {
    for (const name of words(table[path])) modulesByName.set(name, path);
  }
}

/** Gives an object those members of a list that it lacks: real ones if their kind is enough, and else stand-ins. */
export function complete(holder, list, owner) {
  eachMember(list, (name, kind, details) => {
    if (name in holder) return;
    const define = definers[kind];
    if (define) {
      define(holder, name, details);
    } else {
      defineStandIn(holder, name, kind, `${owner}.${name}`);
    }
  });
}

/** Makes classes the interfaces of their names. A parent must come before its children. */
export function expose(...classes) {
  for (const Class of classes) {
    const { name, prototype } = Class;
    const description = describe(name);
    engine.makeEnumerable(prototype);
    Object.defineProperty(prototype, Symbol.toStringTag, { value: name, configurable: true });
    complete(prototype, description?.members ?? "", name);
    complete(Class, description?.statics ?? "", name);
    exposed.set(name, Class);
  }
}

/** Returns a namespace object with stand-ins for what it lacks. */
export function namespace(name, members) {
  complete(members, describe(name).statics, name);
  return Object.defineProperty(members, Symbol.toStringTag, { value: name, configurable: true });
}

/** Copies the members of mixins, with their getters and setters. */
export function include(Class, ...mixins) {
  for (const mixin of mixins) Object.defineProperties(Class.prototype, Object.getOwnPropertyDescriptors(mixin));
}

export function defineAccessor(holder, name, get, set) {
  Object.defineProperty(holder, name, { get, set, configurable: true, enumerable: true });
}

export function named(name, Class) {
  return Object.defineProperty(Class, "name", { value: name });
}

/** Returns the function that makes the interface, if that is of a family. */
export function familyOf(name) {
  for (let ancestor = describe(name)?.parent; ancestor; ancestor = describe(ancestor).parent) {
    if (families.has(ancestor)) return families.get(ancestor);
  }
  return undefined;
}

/** Its objects are inert. A page's subclass keeps its own prototype, and so its own methods. */
function standInClass(name, Parent) {
  function Interface() {
    lacks(name);
    return new.target === Interface ? inert() : this;
  }
  Object.setPrototypeOf(Interface.prototype, Parent?.prototype ?? Object.prototype);
  return Interface;
}

/** Returns an interface of Chromium's, whatever the page has done to the global of that name. */
export function interfaceNamed(name) {
  if (exposed.has(name)) return exposed.get(name);
  if (modulesByName.has(name)) return load(modulesByName.get(name))[name];
  const description = describe(name);
  const Parent = description.parent ? interfaceNamed(description.parent) : undefined;
  const make = familyOf(name) ?? standInClass;
  expose(named(name, make(name, Parent, description)));
  return exposed.get(name);
}

/** Lets the platform call a constructor that pages may not. */
export const INTERNAL = Symbol("internal");

export function refuseUnless(key) {
  if (key !== INTERNAL) throw new TypeError("Illegal constructor");
}
