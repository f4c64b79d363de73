// AbortController and AbortSignal.

import { later } from "../html/tasks.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { fireNow } from "./dispatch.js";
import { EventTarget } from "./event-target.js";
import { addListener } from "./listeners.js";

const reasons = new WeakMap();

export function signalAbort(signal, reason = new DOMException("signal is aborted without reason", "AbortError")) {
  if (!reasons.has(signal)) {
    reasons.set(signal, reason);
    fireNow(signal, "abort");
  }
  return signal;
}

/** Calls action with the reason when a signal, which may be missing, is aborted from now on. */
export function onAbort(signal, action) {
  if (signal) addListener(signal, "abort", () => action(signal.reason), { once: true });
}

export class AbortSignal extends EventTarget {
  constructor(key) {
    refuseUnless(key);
    super();
  }

  get aborted() {
    return reasons.has(this);
  }
  get reason() {
    return reasons.get(this);
  }

  throwIfAborted() {
    if (reasons.has(this)) throw reasons.get(this);
  }

  static abort(reason = undefined) {
    return signalAbort(new AbortSignal(INTERNAL), reason);
  }

  static timeout(delay) {
    const signal = new AbortSignal(INTERNAL);
    later(delay, () => signalAbort(signal, new DOMException("signal timed out", "TimeoutError")));
    return signal;
  }

  static any(signals) {
    const any = new AbortSignal(INTERNAL);
    for (const signal of signals) {
      if (signal.aborted) return signalAbort(any, signal.reason);
      onAbort(signal, (reason) => signalAbort(any, reason));
    }
    return any;
  }
}

export class AbortController {
  #signal = new AbortSignal(INTERNAL);

  get signal() {
    return this.#signal;
  }

  abort(reason = undefined) {
    signalAbort(this.#signal, reason);
  }
}

expose(AbortSignal, AbortController);
