// EventTarget.

import { global, STATE } from "../bindings.js";
import { runSteps } from "../html/tasks.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose } from "../webidl/interfaces.js";
import { dispatchSteps } from "./dispatch.js";
import { addListener, removeListener } from "./listeners.js";

function isCapture(options) {
  return Boolean(typeof options === "object" ? options?.capture : options);
}

export class EventTarget {
  addEventListener(type, callback, options = undefined) {
    const target = this ?? global;
    const capture = isCapture(options);
    const { once, passive, signal } = typeof options === "object" && options ? options : {};
    if (callback === null || callback === undefined || signal?.aborted) return;
    addListener(target, `${type}`, callback, { capture, once: Boolean(once), passive: Boolean(passive) });
    if (signal) addListener(signal, "abort", () => removeListener(target, `${type}`, callback, capture));
  }

  removeEventListener(type, callback, options = undefined) {
    removeListener(this ?? global, `${type}`, callback, isCapture(options));
  }

  dispatchEvent(event) {
    const state = event?.[STATE];
    if (state?.initialized === undefined) throw new TypeError("the argument is not an Event");
    if (state.path || !state.initialized) throw new DOMException("the event cannot be dispatched", "InvalidStateError");
    state.trusted = false;
    return runSteps(dispatchSteps(this ?? global, event));
  }
}

expose(EventTarget);
