// Events and their targets, and the helpers that the other files share.

/** Hides our own state from scripts that go through an object's keys. */
const ID = Symbol("id"), LISTENERS = Symbol("listeners"), HANDLERS = Symbol("handlers"), STATE = Symbol("state");

/** What is known of the document. A realm is set up before it has one, so nothing may ask the host or the tree until hooks.begin. */
let facts;
const noop = () => {};
const { words } = engine;
const microtask = (task) => { Promise.resolve().then(task); };

/** Copies properties, with their getters and setters. */
const mixIn = (target, source) => Object.defineProperties(target, Object.getOwnPropertyDescriptors(source));
const accessor = (target, name, get, set) => Object.defineProperty(target, name, { get, set, configurable: true, enumerable: true });

/** Makes classes global, under the names of their keys. */
function expose(classes) {
  for (const name in classes) {
    Object.defineProperty(window, name, { value: classes[name], writable: true, configurable: true });
    Object.defineProperty(classes[name].prototype, Symbol.toStringTag, { value: name, configurable: true });
  }
}

/** Defines a global at its first use, since most pages use few of them. */
function lazily(name, make) {
  const settle = (value) => Object.defineProperty(window, name, { value, writable: true, configurable: true })[name];
  Object.defineProperty(window, name, { get: () => settle(make()), set: settle, configurable: true });
}

/** Puts an error in the page's report. Returns its text, or null if it comes from a script whose errors the page may not see. */
function report(error) {
  let text = "an exception", stack = "";
  try { text = String(error); stack = String(error.stack); } catch { /* anything can be thrown */ }
  engine.failed(text, stack);
  return engine.muted(stack) ? null : text;
}

let reporting = false;
function fireError(message, error) {
  if (reporting) return;
  reporting = true;
  dispatch(window, new Event("error", { message, error, filename: "", lineno: 0, colno: 0 }));
  reporting = false;
}

hooks.mutedError = () => fireError("Script error.", null);

hooks.uncaught = (error) => {
  const text = report(error);
  text === null ? hooks.mutedError() : fireError(text, error);
};

hooks.rejected = (reason) => {
  if (report(reason) !== null) fireAt(window, "unhandledrejection", { reason });
};

/** Calls a page's function. What it throws is reported, and does not stop the caller. */
function guarded(callback, self, ...args) {
  try { return callback.apply(self, args); } catch (error) { hooks.uncaught(error); }
}

class DOMException extends Error {
  constructor(message = "", name = "Error") { super(message); this.name = name; }
}

class Event {
  constructor(type, init) {
    Object.assign(this, { bubbles: false, cancelable: false, composed: false, detail: null }, init, {
      type: String(type), target: null, currentTarget: null, eventPhase: 0, defaultPrevented: false, cancelBubble: false, timeStamp: host.now(),
    });
  }
  get srcElement() { return this.target; }
  preventDefault() { if (this.cancelable) this.defaultPrevented = true; }
  stopPropagation() { this.cancelBubble = true; }
  stopImmediatePropagation() { this.cancelBubble = this[STATE] = true; }
  composedPath() { return this.target ? pathOf(this.target, this) : []; }
  initEvent(type, bubbles, cancelable) { Object.assign(this, { type, bubbles, cancelable }); }
  initCustomEvent(type, bubbles, cancelable, detail) { Object.assign(this, { type, bubbles, cancelable, detail }); }
}

for (const kind of words(`Custom UI Mouse Pointer Keyboard Focus Input Wheel Drag Touch Animation Transition Error Progress Message Close
    PopState HashChange PageTransition Storage Submit Clipboard Composition PromiseRejection`)) {
  lazily(kind + "Event", () => class extends Event { initMouseEvent(...args) { this.initEvent(...args); } });
}

/** The types of event for which a script has ever set a listener or a handler. */
const awaited = new Set();

class EventTarget {
  addEventListener(type, callback, options) {
    const self = this ?? window, capture = Boolean(typeof options === "object" ? options?.capture : options);
    const list = (self[LISTENERS] ??= Object.create(null))[type] ??= [];
    awaited.add(String(type));
    if (!callback || list.some((l) => l.callback === callback && l.capture === capture)) return;
    list.push({ callback, capture, once: options?.once, passive: options?.passive });
    options?.signal?.addEventListener("abort", () => self.removeEventListener(type, callback, capture));
  }
  removeEventListener(type, callback, options) {
    const capture = Boolean(typeof options === "object" ? options?.capture : options), list = (this ?? window)[LISTENERS]?.[type] ?? [];
    const at = list.findIndex((l) => l.callback === callback && l.capture === capture);
    if (at >= 0) list.splice(at, 1)[0].removed = true;
  }
  dispatchEvent(event) { return dispatch(this ?? window, event); }
}

function pathOf(target, event) {
  const path = [target];
  if (target instanceof Node) {
    for (let id = dom.parent(target[ID]); id; id = dom.parent(id)) path.push(wrap(id));
    if (path.at(-1) === document && event.type !== "load") path.push(window);
  }
  return path;
}

function dispatch(target, event) {
  const path = pathOf(target, event), outer = window.event;
  event.target = target;
  window.event = event;
  for (let i = path.length - 1; i >= 0; i--) invoke(path[i], event, true);
  for (let i = 0; i < (event.bubbles ? path.length : 1); i++) invoke(path[i], event, false);
  window.event = outer;
  event.currentTarget = null;
  event.cancelBubble = event[STATE] = false;
  return !event.defaultPrevented;
}

function invoke(target, event, capture) {
  if (event.cancelBubble) return;
  event.currentTarget = target;
  event.eventPhase = target === event.target ? 2 : capture ? 1 : 3;
  const handler = !capture && handlerOf(target, event.type);
  if (handler) {
    const args = target === window && event.type === "error" && event.target === window ? [event.message, "", 0, 0, event.error] : [event];
    if (guarded(handler, target, ...args) === false) event.preventDefault();
  }
  for (const l of target[LISTENERS]?.[event.type]?.slice() ?? []) {
    if (l.capture !== capture || l.removed || event[STATE]) continue;
    if (l.once) target.removeEventListener(event.type, l.callback, capture);
    if (typeof l.callback === "function") guarded(l.callback, target, event);
    else guarded(l.callback.handleEvent, l.callback, event);
  }
}

const makeFunction = Function;
const windowEvents = words("load pageshow message hashchange popstate error resize");

/** Returns the on… handler of a target: what a script has set, or else its attribute. The body's attributes are the window's. */
function handlerOf(target, type) {
  const own = target[HANDLERS]?.[type];
  if (own !== undefined) return own;
  const element = target === window && windowEvents.includes(type) ? document.body : target;
  const text = element instanceof Element && element.getAttribute("on" + type);
  if (!text || !host.allowsHandler(text)) return null;
  const compiled = guarded(makeFunction, null, "event", `with (document) with (this) {${text}\n}`);
  return ((target[HANDLERS] ??= Object.create(null))[type] = compiled ?? null);
}

const handlerProperties = Object.create(null); // all targets share them

function defineHandlers(prototype, types) {
  for (const type of words(types)) {
    Object.defineProperty(prototype, "on" + type, (handlerProperties[type] ??= {
      configurable: true, enumerable: true,
      get() { return handlerOf(this ?? window, type); },
      set(handler) {
        awaited.add(type);
        ((this ?? window)[HANDLERS] ??= Object.create(null))[type] = typeof handler === "function" ? handler : null;
      },
    }));
  }
}

const commonEvents = `load error abort click dblclick contextmenu input change submit reset focus blur focusin focusout scroll resize wheel toggle
  keydown keyup keypress mousedown mouseup mousemove mouseover mouseout mouseenter mouseleave pointerdown pointerup pointermove pointerover
  pointerenter loadedmetadata canplay play pause ended animationend transitionend securitypolicyviolation`;

const fireAt = (target, type, init) => dispatch(target, new Event(type, init));

class AbortSignal extends EventTarget {
  aborted = false;
  reason = undefined;
  throwIfAborted() { if (this.aborted) throw this.reason; }
  static abort(reason) { return abortSignal(new AbortSignal(), reason); }
  static timeout(delay) {
    const signal = new AbortSignal();
    later(delay, () => abortSignal(signal, new DOMException("signal timed out", "TimeoutError")));
    return signal;
  }
  static any(signals) {
    const any = new AbortSignal();
    for (const s of signals) s.aborted ? abortSignal(any, s.reason) : s.addEventListener("abort", () => abortSignal(any, s.reason));
    return any;
  }
}
defineHandlers(AbortSignal.prototype, "abort");

function abortSignal(signal, reason = new DOMException("signal is aborted", "AbortError")) {
  if (!signal.aborted) fireAt(Object.assign(signal, { aborted: true, reason }), "abort");
  return signal;
}

class AbortController {
  signal = new AbortSignal();
  abort(reason) { abortSignal(this.signal, reason); }
}

const tasks = new Map();

/** Runs a task of ours after a delay, and returns the host's number for it. */
function later(delay, task) {
  const id = host.after(delay);
  tasks.set(id, task);
  return id;
}

function cancelLater(id) {
  if (tasks.delete(id)) host.cancelTimer(id);
}

hooks.timer = (id) => {
  const task = tasks.get(id);
  tasks.delete(id);
  task();
};

expose({ DOMException, Event, EventTarget, AbortSignal, AbortController });
