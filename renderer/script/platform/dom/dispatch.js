// The dispatch of an event. It yields after each listener, where the browser's own events have a microtask checkpoint.

import { dom, global, ID, LISTENERS, load, STATE } from "../bindings.js";
import { handlerOf } from "../html/event-handlers.js";
import { guarded, runSteps } from "../html/tasks.js";
import { interfaceNamed } from "../webidl/interfaces.js";
import { cancel } from "./event.js";
import { HANDLER, removeListener } from "./listeners.js";
import { mainDocument, wrap } from "./wrappers.js";

const CAPTURING = 1;
const AT_TARGET = 2;
const BUBBLING = 3;

/** The key of a method that returns the next target, for those that are no nodes. */
export const PARENT = Symbol("parent");

let currentEvent;

/** Returns window.event. */
export function getCurrentEvent() {
  return currentEvent;
}

/** Returns the targets that an event passes, each with the target that its listeners see. */
function pathOf(origin, state) {
  const path = [];
  if (origin[ID] === undefined) {
    for (let next = origin; next; next = next[PARENT]?.()) path.push({ currentTarget: next, target: origin });
    return path;
  }
  let target = origin;
  let id = origin[ID];
  while (id !== 0) {
    path.push({ currentTarget: wrap(id), target });
    const parent = dom.assignedSlot(id) || dom.parent(id);
    const host = parent === 0 ? dom.host(id) : 0;
    if (host !== 0 && dom.root(target[ID]) === id) {
      if (!state.composed) break;
      target = wrap(host);
    }
    id = parent || host;
  }
  if (path.at(-1).currentTarget === mainDocument() && state.type !== "load")
    path.push({ currentTarget: global, target });
  return path;
}

function callHandler(target, event, state) {
  const handler = handlerOf(target, state.type);
  if (!handler) return;
  if (target === global && state.type === "error" && "message" in state.fields) {
    const { message, filename, lineno, colno, error } = state.fields;
    if (guarded(handler, target, message, filename, lineno, colno, error) === true) cancel(state);
  } else if (guarded(handler, target, event) === false) {
    cancel(state);
  }
}

function callObject(event) {
  this.handleEvent(event);
}

/** An attribute's handler comes before the listeners, unless a script has given it another place. */
const attributeListener = { callback: HANDLER, capture: false };

/** Returns those that are to hear of an event in one phase. */
function listenersOf(target, type, capture) {
  const list = target[LISTENERS]?.lists[type]?.filter((listener) => listener.capture === capture) ?? [];
  const unlisted = !capture && !list.some((listener) => listener.callback === HANDLER);
  return unlisted && handlerOf(target, type) ? [attributeListener, ...list] : list;
}

function callListener({ callback, capture, once, passive }, target, event, state) {
  const outer = currentEvent;
  currentEvent = event;
  state.passive = Boolean(passive);
  if (once) removeListener(target, state.type, callback, capture);
  if (callback === HANDLER) {
    callHandler(target, event, state);
  } else if (typeof callback === "function") {
    guarded(callback, target, event);
  } else {
    guarded(callObject, callback, event);
  }
  state.passive = false;
  currentEvent = outer;
}

/** Returns whether the event has not been canceled. */
export function* dispatchSteps(origin, event) {
  const state = event[STATE];
  const path = pathOf(origin, state);
  const isClick = state.type === "click" && "button" in state.fields && origin[ID] !== undefined;
  const activation = isClick ? load("html/activation.js").beginActivation(path, state) : null;
  state.path = path;
  for (let turn = -path.length; turn < path.length && !state.stopped; turn++) {
    const capture = turn < 0;
    const { currentTarget, target } = path[capture ? -turn - 1 : turn];
    if (!capture && !state.bubbles && currentTarget !== target) continue;
    state.target = target;
    state.currentTarget = currentTarget;
    state.phase = currentTarget === target ? AT_TARGET : capture ? CAPTURING : BUBBLING;
    for (const listener of listenersOf(currentTarget, state.type, capture)) {
      if (!listener.removed && !state.stoppedAtOnce) yield callListener(listener, currentTarget, event, state);
    }
  }
  state.target = path.at(-1).target;
  Object.assign(state, { path: null, currentTarget: null, phase: 0, stopped: false, stoppedAtOnce: false });
  activation?.(state.canceled);
  return !state.canceled;
}

/** Returns an event of the browser's own. */
export function trustedEvent(type, init, interfaceName = "Event") {
  const event = new (interfaceNamed(interfaceName))(type, init);
  event[STATE].trusted = true;
  return event;
}

/** Returns the steps that fire one. They are for a task to return, or to yield. */
export function fire(target, type, init, interfaceName) {
  return dispatchSteps(target, trustedEvent(type, init, interfaceName));
}

/** Fires one from within a script, and returns whether it has not been canceled. */
export function fireNow(target, type, init, interfaceName) {
  return runSteps(fire(target, type, init, interfaceName));
}
