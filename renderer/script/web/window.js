// The window: timers, the address, storage, messages, and what it says of the browser.

const timers = new Map();
let lastTimer = 0, timerDepth = 0;

const evaluate = window.eval; // whatever the policies say

function setTimer(handler, delay, args, repeats) {
  const code = typeof handler === "function" ? "" : String(handler);
  if (code && !host.allowsEval(code)) return 0;
  const id = ++lastTimer, callback = typeof handler === "function" ? handler : () => evaluate(code);
  const arm = (depth) => timers.set(id, later(Math.max(delay | 0, depth > 5 ? 4 : 0), () => {
    timerDepth = depth;
    guarded(callback, window, ...args);
    timerDepth = 0;
    repeats && timers.has(id) ? arm(depth + 1) : timers.delete(id); // so one that is interrupted does not come back
  }));
  arm(timerDepth + 1);
  return id;
}

function clearTimer(id) {
  cancelLater(timers.get(id));
  timers.delete(id);
}

const FRAME = 16;
const frameCallbacks = new Map();
let frameBooked = false;

/** Frames come only while the page is visible. */
function bookFrame() {
  if (frameBooked || frameCallbacks.size === 0 || host.hidden()) return;
  frameBooked = true;
  later(FRAME - (host.now() % FRAME), () => {
    frameBooked = false;
    const now = host.now();
    for (const [id, callback] of [...frameCallbacks]) if (frameCallbacks.delete(id)) guarded(callback, window, now);
  });
}
document.addEventListener("visibilitychange", bookFrame);

function goTo(ref) {
  const [from, to] = [host.href(), absolute(ref, "SyntaxError")];
  if (!to.includes("#") || to.split("#")[0] !== from.split("#")[0]) return host.navigate(to);
  if (to !== from && host.replaceURL(to)) later(0, () => fireAt(window, "hashchange", { oldURL: from, newURL: to }));
}

hooks.moved = () => fireAt(window, "hashchange", { newURL: host.href() });

const location = { assign: goTo, replace: goTo, reload: () => host.navigate(host.href()), toString: () => host.href(), ancestorOrigins: [] };
for (const part of urlParts) {
  accessor(location, part, () => host.parseURL(host.href())[part], (value) => {
    goTo(part === "href" ? value : part === "hash" ? host.href().split("#")[0] + "#" + String(value).replace(/^#/, "") : host.setURLPart(host.href(), part, String(value)).href);
  });
}

class History {
  state = null; length = 1; scrollRestoration = "auto";
  replaceState(state, _, url) {
    if (url != null && !host.replaceURL(absolute(url, "SecurityError"))) throw new DOMException("the URL is of another origin", "SecurityError");
    this.state = state;
  }
  pushState(...args) { History.prototype.replaceState.apply(this, args); this.length++; }
  back() {}
  forward() {}
  go() {}
}

/** It lasts as long as the document. Its items are its properties, but for those that would hide a method. */
class Storage {
  [STATE] = Object.create(null);
  #holder(key) { return key in Storage.prototype ? this[STATE] : this; }
  #keys() { return Object.keys({ ...this, ...this[STATE] }); }
  get length() { return this.#keys().length; }
  key(i) { return this.#keys()[i] ?? null; }
  getItem(key) { return Object.hasOwn(this.#holder(key), key) ? String(this.#holder(key)[key]) : null; }
  setItem(key, value) { this.#holder(key)[key] = String(value); }
  removeItem(key) { delete this.#holder(key)[key]; }
  clear() { this.#keys().forEach((key) => this.removeItem(key)); }
}

const deliver = (target, data, source) => { later(0, () => fireAt(target, "message", { data, source, origin: facts.origin, ports: [] })); };

class MessagePort extends EventTarget {
  postMessage(data) { if (this[STATE]) deliver(this[STATE], data, null); }
  start() {}
  close() { this[STATE] = null; }
}
defineHandlers(MessagePort.prototype, "message");

class MessageChannel {
  port1 = new MessagePort();
  port2 = Object.assign(new MessagePort(), { [STATE]: this.port1 });
  constructor() { this.port1[STATE] = this.port2; }
}

/** Stands for another frame's window. Frames do not share objects or messages, so its document is an empty one. */
function foreignWindow(frame) {
  const go = (url) => frame?.setAttribute("src", url), address = { get href() { return "about:blank"; }, set href(url) { go(url); }, replace: go, assign: go };
  const other = Object.create(window, { document: { value: parseDocument("") }, location: { get: () => address, set: go } });
  foreignDocuments.add(other.document);
  const postMessage = () => host.unsupported("a message to another frame was not delivered");
  return mixIn(other, { postMessage, addEventListener: noop, removeEventListener: noop, window: other, self: other });
}

/** Formats in one way, whatever the locale. */
const formatter = (methods) => Object.assign(function () {
  return { resolvedOptions: () => ({ locale: "en-US", timeZone: "UTC" }), ...methods, formatToParts: (value) => [{ type: "literal", value: methods.format(value) }] };
}, { supportedLocalesOf: (locales) => [locales].flat() });
const formatNumber = (n) => String(Math.round(Number(n) * 1000) / 1000).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
Object.defineProperty(Number.prototype, "toLocaleString", { value() { return formatNumber(this); } });

lazily("Intl", () => ({
  NumberFormat: formatter({ format: formatNumber }),
  DateTimeFormat: formatter({ format: (date = Date.now()) => new Date(date).toLocaleDateString() }),
  RelativeTimeFormat: formatter({ format: (n, unit) => `${n} ${unit}` }),
  ListFormat: formatter({ format: (items) => [...items].join(", ") }),
  Collator: formatter({ compare: (a, b) => String(a).localeCompare(b) }),
  PluralRules: formatter({ select: (n) => (n === 1 ? "one" : "other") }),
  Segmenter: formatter({ segment: (text) => [...text].map((segment, index) => ({ segment, index })) }),
  Locale: class { constructor(tag) { Object.assign(this, { baseName: String(tag), language: String(tag).split("-")[0] }); } toString() { return this.baseName; } },
  getCanonicalLocales: (locales) => [locales].flat(),
}));
lazily("WeakRef", () => class { #target; constructor(target) { this.#target = target; } deref() { return this.#target; } });
lazily("FinalizationRegistry", () => class { register() {} unregister() {} });
lazily("BroadcastChannel", () => class extends MessagePort {});
for (const name of words("Path2D DOMMatrix CanvasRenderingContext2D CanvasGradient CanvasPattern ImageData FileList FileReader ReadableStream WritableStream TransformStream")) {
  lazily(name, () => class {});
}

/** The compiler turns some literals into calls to this, under a name that no script can spell. The engine lacks the flags d and v. */
const expressions = new Map(), Expression = RegExp;
Object.defineProperty(window, "regexp literal", {
  value(pattern, flags) {
    const key = flags + "/" + pattern;
    if (!expressions.has(key)) expressions.set(key, new Expression(pattern, flags.replace("d", "").replace("v", "u")));
    return new Expression(expressions.get(key));
  },
});

/** RegExp.$1 and its kin slow every match down, so they are kept only once a script seems to want them. */
hooks.keepMatches = () => {
  const { exec } = Expression.prototype;
  let last = [];
  hooks.keepMatches = noop;
  Expression.prototype.exec = function (text) {
    const match = exec.call(this, text);
    if (match) last = match;
    return match;
  };
  for (let i = 1; i <= 9; i++) accessor(Expression, "$" + i, () => last[i] ?? "");
};
Error.captureStackTrace = (error) => { error.stack = new Error().stack; };

const random = (limit) => Math.floor(Math.random() * limit);

class Window extends EventTarget {}
const elementsByID = engine.fallback((name) => wrap(dom.byID(1, name)));
Object.setPrototypeOf(window, Object.setPrototypeOf(Window.prototype, Object.setPrototypeOf(elementsByID, EventTarget.prototype)));
defineHandlers(window, commonEvents + " pageshow pagehide beforeunload unload message hashchange popstate unhandledrejection online offline storage");
accessor(window, "location", () => location, goTo);
Object.defineProperties(window, { window: { value: window, enumerable: true }, document: { value: document, enumerable: true } });

mixIn(window, {
  self: window, frames: window, opener: null, frameElement: null, name: "", length: 0, closed: false, event: undefined,
  history: new History(), localStorage: new Storage(), sessionStorage: new Storage(),
  scrollX: 0, scrollY: 0, pageXOffset: 0, pageYOffset: 0, screenX: 0, screenY: 0,
  crypto: {
    getRandomValues: (array) => (bytesOf(array).forEach((_, i, bytes) => { bytes[i] = random(256); }), array),
    randomUUID: () => "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".replace(/x/g, () => random(16).toString(16)),
  },

  setTimeout: (handler, delay, ...args) => setTimer(handler, delay, args, false),
  setInterval: (handler, delay, ...args) => setTimer(handler, delay, args, true),
  clearTimeout: clearTimer, clearInterval: clearTimer, cancelIdleCallback: clearTimer,
  requestIdleCallback: (callback) => setTimer(callback, 1, [{ didTimeout: false, timeRemaining: () => 10 }], false),
  requestAnimationFrame(callback) { frameCallbacks.set(++lastTimer, callback); bookFrame(); return lastTimer; },
  cancelAnimationFrame(id) { frameCallbacks.delete(id); },
  queueMicrotask: (task) => microtask(() => guarded(task)),
  reportError: hooks.uncaught,
  postMessage: (data) => deliver(window, data, window),
  open: () => null, confirm: () => true, prompt: () => null,
  ...Object.fromEntries(words("alert print focus blur close stop scroll scrollTo scrollBy").map((name) => [name, noop])),
});

/** Fits the realm to its document. */
hooks.begin = () => {
  facts = host.facts();
  performance.timeOrigin = facts.timeOrigin;
  Object.assign(Document.prototype, { referrer: facts.referrer, characterSet: facts.charset, charset: facts.charset });
  const outside = facts.framed ? foreignWindow() : window;
  Object.defineProperty(window, "top", { value: outside, enumerable: true });
  mixIn(window, {
    parent: outside, origin: facts.origin, isSecureContext: facts.secure,
    innerWidth: facts.width, innerHeight: facts.height, outerWidth: facts.width, outerHeight: facts.height, devicePixelRatio: facts.scale,
    screen: { width: facts.width, height: facts.height, availWidth: facts.width, availHeight: facts.height, colorDepth: 24, pixelDepth: 24, orientation: Object.assign(new EventTarget(), { angle: 0, type: (facts.width < facts.height ? "portrait" : "landscape") + "-primary" }) },
    navigator: {
      userAgent: facts.userAgent, appName: "Netscape", appVersion: facts.userAgent.slice(8), product: "Gecko", vendor: "Google Inc.", platform: "Linux x86_64",
      language: "en-US", languages: ["en-US", "en"], onLine: true, cookieEnabled: true, doNotTrack: null, hardwareConcurrency: 2,
      maxTouchPoints: facts.touch ? 5 : 0, plugins: [], mimeTypes: [], javaEnabled: () => false, sendBeacon,
      connection: Object.assign(new EventTarget(), { effectiveType: "4g", saveData: false, downlink: 10, rtt: 50 }),
    },
  });
  if (facts.touch) defineHandlers(window, "touchstart touchend touchmove");
  if (facts.origin === "null") for (const name of words("localStorage sessionStorage")) accessor(window, name, () => needOrigin("storage"));
  hooks.policies();
};

hooks.policies = () => {
  if (host.requiresTrustedTypes()) engine.load("trusted-types/sinks.js");
  if (host.restrictsEval()) engine.load("csp/eval.js").guardEval();
};
hooks.violated = (...args) => engine.load("csp/violation-event.js").fireViolation(...args);
hooks.trustedScriptText = (id) => engine.load("trusted-types/sinks.js").trustedScriptText(wrap(id));

// The parts in the platform folder are loaded when a page first touches them, and find these in bindings.js.
hooks.bindings = { window, document, host, engine, Event, dispatch, evaluate };
for (const [file, names] of Object.entries({
  "console/console.js": "console",
  "csp/violation-event.js": "SecurityPolicyViolationEvent",
  "trusted-types/factory.js": "trustedTypes TrustedTypePolicyFactory TrustedTypePolicy",
  "trusted-types/values.js": "TrustedHTML TrustedScript TrustedScriptURL",
})) {
  for (const name of words(names)) lazily(name, () => engine.load(file)[name]);
}
lazily("direct eval", () => engine.load("csp/eval.js").directEval);

hooks.loaded = () => {
  fireAt(window, "load");
  fireAt(window, "pageshow", { persisted: false });
  if (timingObservers.size > 0) later(0, () => announce([navigationEntry()]));
};

expose({ Window, History, Storage, MessagePort, MessageChannel });
