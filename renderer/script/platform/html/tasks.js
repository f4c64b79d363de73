// Tasks, microtasks, and the reporting of what a page's callbacks throw.

import { engine, global, hooks, host, load } from "../bindings.js";

const tasks = new Map();

/** Runs a task after a delay, and returns the host's number for it. The task may return a generator of steps. */
export function later(delay, task) {
  const id = host.after(delay);
  tasks.set(id, task);
  return id;
}

export function queueTask(task) {
  later(0, task);
}

export function cancelLater(id) {
  if (tasks.delete(id)) host.cancelTimer(id);
}

/** Returns a promise that is fulfilled in a task of its own. */
export function nextTask() {
  return new NativePromise(queueTask);
}

hooks.timer = (id) => {
  const task = tasks.get(id);
  tasks.delete(id);
  return task();
};

hooks.step = (steps) => steps[Symbol.toStringTag] === "Generator" && !steps.next().done;

/** Takes all the steps of a generator with no checkpoint between them, and returns its result. */
export function runSteps(steps) {
  let step = steps.next();
  while (!step.done) step = steps.next();
  return step.value;
}

const NativePromise = Promise;

/** A page may replace Promise and its then. */
export const microtask = Promise.prototype.then.bind(Promise.resolve());

/** Puts an error in the page's report. Returns its text and its place, or null if the page may not see those. */
function report(error) {
  let message = "an exception";
  let stack = "";
  try {
    message = String(error);
    stack = String(error.stack);
  } catch {
    // Anything can be thrown.
  }
  engine.failed(message, stack);
  const { url, line } = engine.locate(stack);
  return engine.muted(stack) ? null : { message: `Uncaught ${message}`, filename: url, lineno: line, error };
}

let reporting = false;

function fireError(details) {
  if (reporting) return;
  reporting = true;
  const init = { cancelable: true, message: "Script error.", error: null, ...details };
  const unhandled = load("dom/dispatch.js").fireNow(global, "error", init, "ErrorEvent");
  reporting = false;
  if (unhandled) hooks.unhandledError?.(init);
}

export function reportError(error) {
  fireError(report(error));
}

hooks.uncaught = reportError;
hooks.mutedError = () => fireError(null);

hooks.rejected = (promise, reason) => {
  if (report(reason) === null) return undefined;
  const init = { promise, reason, cancelable: true };
  return load("dom/dispatch.js").fire(global, "unhandledrejection", init, "PromiseRejectionEvent");
};

/** Calls a page's function. What it throws is reported, and does not stop the caller. */
export function guarded(callback, self, ...args) {
  try {
    return Reflect.apply(callback, self, args);
  } catch (error) {
    reportError(error);
    return undefined;
  }
}
