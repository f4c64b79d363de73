// Timers, animation frames and idle callbacks.

import { engine, evaluate, facts, global, hooks, host } from "../bindings.js";
import { requireFunction } from "../webidl/conversions.js";
import { compliant } from "./sinks.js";
import { cancelLater, guarded, later, microtask } from "./tasks.js";

/** Timers that are nested more deeply wait for at least the shortest delay. */
const MAX_NESTING = 5;
const SHORTEST_NESTED_DELAY = 4;

const FRAME = 16;

/** The host's number for each of the page's timers. */
const timers = new Map();
let lastTimer = 0;
let nesting = 0;

function callbackOf(handler, sink) {
  if (typeof handler === "function") return handler;
  const code = compliant("TrustedScript", handler, sink);
  return code === "" || host.allowsEval(code) ? () => evaluate(engine.hoisted(code, false) || code) : null;
}

function setTimer(callback, delay, args, repeats) {
  if (!callback) return 0;
  const id = ++lastTimer;
  const arm = (level) => {
    const task = () => {
      nesting = level;
      guarded(callback, global, ...args);
      nesting = 0;
      // It is armed only now, so that one which is interrupted does not come back.
      if (repeats && timers.has(id)) {
        arm(level + 1);
      } else {
        timers.delete(id);
      }
    };
    timers.set(id, later(Math.max(delay | 0, level > MAX_NESTING ? SHORTEST_NESTED_DELAY : 0), task));
  };
  arm(nesting + 1);
  return id;
}

export function setTimeout(handler, delay = 0, ...args) {
  return setTimer(callbackOf(handler, "Window setTimeout"), delay, args, false);
}

export function setInterval(handler, delay = 0, ...args) {
  return setTimer(callbackOf(handler, "Window setInterval"), delay, args, true);
}

export function clearTimeout(id = 0) {
  cancelLater(timers.get(id | 0));
  timers.delete(id | 0);
}

export function queueMicrotask(callback) {
  requireFunction(callback);
  microtask(() => {
    guarded(callback);
  });
}

export function requestIdleCallback(callback) {
  return setTimer(requireFunction(callback), 1, [{ didTimeout: false, timeRemaining: () => 10 }], false);
}

const frameCallbacks = new Map();
let frameBooked = false;

function* runFrame() {
  frameBooked = false;
  const now = host.now();
  for (const [id, callback] of [...frameCallbacks]) {
    if (frameCallbacks.delete(id)) yield guarded(callback, global, now);
  }
}

/** Frames come only while the page is visible. */
export function bookFrame() {
  if (frameBooked || frameCallbacks.size === 0 || host.hidden()) return;
  frameBooked = true;
  if (facts.workerKind) {
    later(FRAME - (host.now() % FRAME), runFrame);
  } else {
    host.requestFrame();
  }
}

hooks.frame = runFrame;

export function requestAnimationFrame(callback) {
  frameCallbacks.set(++lastTimer, requireFunction(callback));
  bookFrame();
  return lastTimer;
}

export function cancelAnimationFrame(id) {
  frameCallbacks.delete(id);
}

export {
  cancelAnimationFrame as webkitCancelAnimationFrame,
  clearTimeout as cancelIdleCallback,
  clearTimeout as clearInterval,
  requestAnimationFrame as webkitRequestAnimationFrame,
};
