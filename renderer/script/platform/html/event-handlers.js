// The event handlers that attributes and properties set.

import { dom, engine, global, hooks, host, ID, LISTENERS, words } from "../bindings.js";
import { addListener, HANDLER, tableOf } from "../dom/listeners.js";
import { mainDocument, wrap } from "../dom/wrappers.js";
import { definers } from "../webidl/interfaces.js";
import { guarded } from "./tasks.js";

/** The types whose handlers the <body> passes on to the window. */
const windowEvents = words(`load pageshow pagehide unload beforeunload message hashchange popstate error resize scroll
  focus blur online offline storage unhandledrejection`);

function forwardsToWindow(target, type) {
  return target[ID] !== undefined && windowEvents.includes(type) && target === mainDocument()?.body;
}

const makeFunction = Function;

function compileHandler(target, type) {
  const element = target === global && windowEvents.includes(type) ? mainDocument()?.body : target;
  if (element?.[ID] === undefined) return undefined;
  const text = dom.attribute(element[ID], `on${type}`);
  if (text === null || element.ownerDocument !== mainDocument() || !(`on${type}` in element)) return undefined;
  if (!host.allowsHandler(text)) return null;
  const parameters = target === global && type === "error" ? "event, source, lineno, colno, error" : "event";
  const body = `with (document) with (this.form ?? {}) with (this) {${text}\n}`;
  return guarded(makeFunction, null, parameters, engine.hoisted(body, true) || body) ?? null;
}

/** Returns the handler of a target: what a script has set, or else what its attribute says. */
export function handlerOf(target, type) {
  const set = target[LISTENERS]?.handlers[type];
  if (set !== undefined || forwardsToWindow(target, type)) return set ?? null;
  const compiled = compileHandler(target, type);
  if (compiled !== undefined) tableOf(target).handlers[type] = compiled;
  return compiled ?? null;
}

hooks.handlerChanged = (id, attribute) => {
  const type = attribute.slice(2);
  const target = forwardsToWindow(wrap(id), type) ? global : wrap(id);
  delete target[LISTENERS]?.handlers[type];
};

function handlerProperty(type) {
  const ownerOf = (target = global) => (forwardsToWindow(target, type) ? global : target);
  return {
    configurable: true,
    enumerable: true,
    get() {
      return handlerOf(ownerOf(this), type);
    },
    set(handler) {
      const owner = ownerOf(this);
      tableOf(owner).handlers[type] = typeof handler === "function" ? handler : null;
      if (typeof handler === "function") addListener(owner, type, HANDLER);
    },
  };
}

/** All targets share them. */
const handlerProperties = new Map();

definers.handler = (holder, name) => {
  if (!handlerProperties.has(name)) handlerProperties.set(name, handlerProperty(name.slice(2)));
  Object.defineProperty(holder, name, handlerProperties.get(name));
};
