// Timers, animation frames and idle callbacks.

import { engine, evaluate, facts, global, hooks, host } from "../bindings.js";
import { requireFunction } from "../webidl/conversions.js";
import { compliant } from "./sinks.js";
import { cancelLater, guarded, later, microtask } from "./tasks.js";

/** Timers that are nested more deeply wait for at least the shortest delay. */
const MAX_NESTING = 5;
const SHORTEST_NESTED_DELAY = 4;

const FRAME = 16;

/** A timer that has come round this often, as a clock's or a poller's does, is taken to do nothing new. */
const NOTABLE_ROUNDS = 3;

/** The host's number for each of the page's timers. */
const timers = new Map();
let lastTimer = 0;

/** The timer whose callback is running. Its rounds count the timers of the same delay that have led to it. */
const NO_TIMER = { level: 0, delay: -1, rounds: 0 };
let running = NO_TIMER;

function callbackOf(handler, sink) {
  if (typeof handler === "function") return handler;
  const code = compliant("TrustedScript", handler, sink);
  return code === "" || host.allowsEval(code) ? () => evaluate(engine.hoisted(code, false) || code) : null;
}

function setTimer(callback, delay, args, repeats) {
  if (!callback) return 0;
  const id = ++lastTimer;
  const arm = (outer) => {
    const timer = { level: outer.level + 1, delay, rounds: outer.delay === delay ? outer.rounds + 1 : 0 };
    const task = () => {
      running = timer;
      guarded(callback, global, ...args);
      running = NO_TIMER;
      // It is armed only now, so that one which is interrupted does not come back.
      if (repeats && timers.has(id)) {
        arm(timer);
      } else {
        timers.delete(id);
      }
    };
    const number = later(Math.max(delay, timer.level > MAX_NESTING ? SHORTEST_NESTED_DELAY : 0), task);
    timers.set(id, number);
    if (delay > FRAME && timer.rounds < NOTABLE_ROUNDS) host.noteTimer(number);
  };
  arm(running);
  return id;
}

export function setTimeout(handler, delay = 0, ...args) {
  return setTimer(callbackOf(handler, "Window setTimeout"), delay | 0, args, false);
}

export function setInterval(handler, delay = 0, ...args) {
  return setTimer(callbackOf(handler, "Window setInterval"), delay | 0, args, true);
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
