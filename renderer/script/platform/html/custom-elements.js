// Custom elements. The Go side says when each is due a reaction.

import { dom, hooks, host, ID, STATE } from "../bindings.js";
import { bind, HTML_NAMESPACE, idOf, isCustomName, mainDocument, stateOf, wrap } from "../dom/wrappers.js";
import { requireFunction } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { guarded, reportError } from "./tasks.js";

const callbackNames = ["connectedCallback", "disconnectedCallback", "adoptedCallback", "attributeChangedCallback"];

const definitions = new Map();
const definitionsByClass = new Map();
const awaitedDefinitions = new Map();

/** What HTMLElement's constructor does. It returns the element that is being upgraded, or else a new one. */
export function construct(Class) {
  const definition = definitionsByClass.get(Class);
  if (!definition) throw new TypeError("Illegal constructor");
  const upgraded = definition.upgrading.pop();
  if (upgraded) return Object.setPrototypeOf(upgraded, Class.prototype);
  const id = dom.createElement(dom.document(), HTML_NAMESPACE, null, definition.localName);
  if (definition.name !== definition.localName) dom.setAttribute(id, "is", definition.name);
  const element = bind(Object.create(Class.prototype), id);
  stateOf(element).definition = definition;
  host.setDefined(id);
  return element;
}

function callBack(element, name, ...args) {
  const callback = element[STATE]?.definition?.callbacks[name];
  if (callback) guarded(callback, element, ...args);
}

/** Runs the constructor of an element's definition on it, and returns false if there is none or that has been done. */
function upgrade(element) {
  const id = element[ID];
  const localName = dom.data(id);
  const definition = definitions.get(localName) ?? definitions.get(dom.attribute(id, "is"));
  const state = stateOf(element);
  if (definition?.localName !== localName || state.definition !== undefined) return false;
  if (element.ownerDocument !== mainDocument()) return false;
  const attributes = dom.attributes(id).filter(([, , local]) => definition.observed.includes(local));
  const values = attributes.map(([namespace, , local]) => [
    local,
    null,
    dom.attributeIn(id, namespace, local),
    namespace,
  ]);
  const connected = dom.connected(id);
  state.definition = null; // it has no reactions while it is being constructed, nor ever if that fails
  const depth = definition.upgrading.push(element) - 1;
  try {
    Reflect.construct(definition.Class, []);
    state.definition = definition;
    host.setDefined(id);
  } catch (error) {
    definition.upgrading.length = Math.min(definition.upgrading.length, depth);
    reportError(error);
  }
  for (const args of values) callBack(element, "attributeChangedCallback", ...args);
  state.connected = connected;
  if (connected) callBack(element, "connectedCallback");
  return true;
}

hooks.react = (id, reaction) => {
  const element = wrap(id);
  const upgrades = reaction === "created" || reaction === "connected";
  if ((upgrades && upgrade(element)) || reaction === "created") return;
  // The parser may tell of an element that define has found in the tree, and has connected already.
  if (reaction === "connected" && stateOf(element).connected) return;
  stateOf(element).connected = reaction === "connected";
  callBack(element, `${reaction}Callback`);
};

hooks.attributeChanged = (id, name, ...values) => {
  const element = wrap(id);
  if (element[STATE]?.definition?.observed.includes(name))
    callBack(element, "attributeChangedCallback", name, ...values);
};

export class CustomElementRegistry {
  constructor(key) {
    refuseUnless(key);
  }

  define(nameArgument, Class, options = undefined) {
    const name = `${nameArgument}`;
    requireFunction(Class);
    if (!isCustomName(name)) throw new DOMException(`'${name}' is not a valid name`, "SyntaxError");
    if (definitions.has(name) || definitionsByClass.has(Class)) {
      throw new DOMException(`${name} or its class has been defined already`, "NotSupportedError");
    }
    const callbacks = Object.fromEntries(callbackNames.map((callback) => [callback, Class.prototype[callback]]));
    const observed = callbacks.attributeChangedCallback ? Array.from(Class.observedAttributes ?? [], String) : [];
    const definition = { name, localName: options?.extends ?? name, Class, callbacks, observed, upgrading: [] };
    definitions.set(name, definition);
    definitionsByClass.set(Class, definition);
    for (const id of dom.define(name)) upgrade(wrap(id));
    awaitedDefinitions.get(name)?.resolve(Class);
  }

  get(name) {
    return definitions.get(name)?.Class;
  }
  getName(Class) {
    return definitionsByClass.get(Class)?.name ?? null;
  }
  upgrade(root) {
    dom.upgrade(idOf(root));
  }

  whenDefined(name) {
    if (definitions.has(name)) return Promise.resolve(definitions.get(name).Class);
    if (!awaitedDefinitions.has(name)) {
      const awaited = {};
      awaited.promise = new Promise((resolve) => Object.assign(awaited, { resolve }));
      awaitedDefinitions.set(name, awaited);
    }
    return awaitedDefinitions.get(name).promise;
  }
}

/** A form does not submit its value, and that leaves a note when it is set. */
export class ElementInternals {
  #element;
  #states = new Set();

  constructor(key, element) {
    refuseUnless(key);
    this.#element = element;
  }

  get states() {
    return this.#states;
  }
  get shadowRoot() {
    return wrap(dom.shadowRoot(this.#element[ID]));
  }
  get form() {
    return this.#element.closest("form");
  }
}

expose(CustomElementRegistry, ElementInternals);

export const customElements = new CustomElementRegistry(INTERNAL);

export function attachInternals(element) {
  return new ElementInternals(INTERNAL, element);
}
