// The listeners of a target.

import { host, LISTENERS, words } from "../bindings.js";

/** It takes the place of a handler in a list of listeners. */
export const HANDLER = Symbol("handler");

/** The types of event for which a script has ever set a listener or a handler. */
export const awaited = new Set();

const unloadEvents = words("pagehide unload beforeunload visibilitychange");

/** Returns the listeners of a target by their types, and its handlers. */
export function tableOf(target) {
  target[LISTENERS] ??= { lists: Object.create(null), handlers: Object.create(null) };
  return target[LISTENERS];
}

function listOf(target, type) {
  const { lists } = tableOf(target);
  if (!awaited.has(type) && unloadEvents.includes(type)) host.awaitUnload();
  awaited.add(type);
  lists[type] ??= [];
  return lists[type];
}

export function removeListener(target, type, callback, capture) {
  const list = target[LISTENERS]?.lists[type] ?? [];
  const index = list.findIndex((listener) => listener.callback === callback && listener.capture === capture);
  if (index >= 0) list.splice(index, 1)[0].removed = true;
}

export function addListener(target, type, callback, { capture = false, once = false, passive = false } = {}) {
  const list = listOf(target, type);
  if (!list.some((listener) => listener.callback === callback && listener.capture === capture)) {
    list.push({ callback, capture, once, passive, removed: false });
  }
}
