// The listeners of a target.

import { facts, host, LISTENERS, words } from "../bindings.js";
import { lacks } from "../webidl/gaps.js";

/** It takes the place of a handler in a list of listeners. */
export const HANDLER = Symbol("handler");

/** The types of event for which a script has ever set a listener or a handler. */
export const awaited = new Set();

const unloadEvents = words("pagehide unload beforeunload visibilitychange");

/** Chromium fires these without a user's help, and we never do. */
const neverFired = new Set(words("animationiteration formdata invalid pagereveal storage"));

/** A target with listeners for more types is the root of a framework, which listens for all whether or not the page does. */
const MAX_DELIBERATE_TYPES = 12;

function noteIfNeverFired(type, lists) {
  if (!neverFired.has(type) || Object.keys(lists).length > MAX_DELIBERATE_TYPES) return;
  const isAlone = !facts.framed && host.childrenOf(facts.self).length === 0;
  if (type !== "storage" || !isAlone) lacks(`the event ${type}`);
}

/** Returns the listeners of a target by their types, and its handlers. */
export function tableOf(target) {
  target[LISTENERS] ??= { lists: Object.create(null), handlers: Object.create(null) };
  return target[LISTENERS];
}

function listOf(target, type) {
  const { lists } = tableOf(target);
  if (!awaited.has(type) && unloadEvents.includes(type)) host.awaitUnload();
  noteIfNeverFired(type, lists);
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
