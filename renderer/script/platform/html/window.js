// Window: its own members, and the events of its document's life.

import { dom, facts, global, hooks, host, load } from "../bindings.js";
import { scroll, VIEWPORT } from "../cssom-view/element.js";
import { fire, getCurrentEvent } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { awaited } from "../dom/listeners.js";
import { mainDocument, wrap } from "../dom/wrappers.js";
import { becomeGlobal, defineGlobalHandlers } from "../webidl/globals.js";
import { defineAccessor, expose, refuseUnless } from "../webidl/interfaces.js";
import { location, navigateTarget, runJavaScriptURL } from "./location.js";
import { bookFrame } from "./timers.js";

export class Window extends EventTarget {
  constructor() {
    refuseUnless();
    super();
  }
}

expose(Window);

const frames = () => load("html/window-proxy.js");

/** Finds a frame by its index or its name, or an element by its id. */
function namedItem(name) {
  if (!mainDocument()) return undefined;
  const child = host.childrenOf(facts.self).length > 0 ? frames().childOf(facts.self, name) : undefined;
  return child ?? wrap(dom.byID(dom.document(), name)) ?? undefined;
}

becomeGlobal(Window, namedItem);
defineGlobalHandlers();

/** A page may give these other values. */
const replaceable = {
  parent: () => (facts.framed ? frames().windowOf(frames().parentOf(facts.self)) : global),
  length: () => host.childrenOf(facts.self).length,
  frameElement: () => wrap(host.frameElement()),
  name: () => host.nameOf(facts.self),
  event: getCurrentEvent,
  innerWidth: () => Math.floor(host.viewportSize()[0]),
  innerHeight: () => Math.floor(host.viewportSize()[1]),
  scrollX: () => host.scrollOffset(VIEWPORT)[0],
  scrollY: () => host.scrollOffset(VIEWPORT)[1],
  pageXOffset: () => host.scrollOffset(VIEWPORT)[0],
  pageYOffset: () => host.scrollOffset(VIEWPORT)[1],
  outerWidth: () => facts.width,
  outerHeight: () => facts.height,
  devicePixelRatio: () => facts.scale,
};
for (const name in replaceable) {
  defineAccessor(global, name, replaceable[name], (value) => {
    Object.defineProperty(global, name, { value, writable: true });
  });
}

Object.defineProperty(global, "window", { value: global, enumerable: true });
defineAccessor(global, "top", () => (facts.framed ? frames().windowOf(frames().topOf(facts.self)) : global));
defineAccessor(
  global,
  "location",
  () => location,
  (href) => navigateTarget("", href),
);

/** A headless browser has no use for these. */
const withoutEffect = () => {};

Object.assign(global, {
  frames: global,
  opener: null,
  closed: false,
  status: "",
  screenX: 0,
  screenY: 0,
  screenLeft: 0,
  screenTop: 0,
  scroll: (...args) => scroll(VIEWPORT, false, args),
  scrollTo: (...args) => scroll(VIEWPORT, false, args),
  scrollBy: (...args) => scroll(VIEWPORT, true, args),
  alert: withoutEffect,
  print: withoutEffect,
  focus: withoutEffect,
  blur: withoutEffect,
  close: withoutEffect,
  confirm: () => true,
  prompt: () => null,

  postMessage(...args) {
    load("html/messaging.js").postToWindow(facts.self, ...args);
  },

  /** A new window is a pop-up, and is blocked. */
  open(ref = "", target = "_blank") {
    if (target === "_blank" || target === "") return null;
    navigateTarget(`${target}`, ref);
    return target === "_self" ? global : (frames().chooseTarget(`${target}`) ?? null);
  },
});

/** Another realm may have put listeners on this one's nodes. */
let sharesObjects = false;

hooks.windowOf = (context) => frames().windowOf(context);
hooks.makeProxy = (...args) => {
  sharesObjects = true;
  return load("html/membrane.js").makeProxy(...args);
};
hooks.operate = (...args) => load("html/membrane.js").operate(...args);
hooks.javaScriptURL = runJavaScriptURL;
hooks.moved = () => fire(global, "hashchange", { newURL: host.href() }, "HashChangeEvent");

/** The events at the document that reach the window too. */
const bubbling = ["DOMContentLoaded", "visibilitychange", "scroll"];

const mayBeHeard = (id, type) => awaited.has(type) || dom.attribute(id, `on${type}`) !== null || sharesObjects;

hooks.fire = (id, type) => {
  if (type === "click" || type.startsWith("pointer") || type.startsWith("mouse")) {
    return load("html/activation.js").point(wrap(id), type);
  }
  if (type === "focus") return wrap(id).focus();
  if (type === "visibilitychange") bookFrame();
  const bubbles = bubbling.includes(type) && id === dom.document();
  return mayBeHeard(id, type) && fire(wrap(id), type, { bubbles });
};

hooks.animated = (id, type, name, elapsedTime) => {
  const kind = type.startsWith("animation") ? "AnimationEvent" : "TransitionEvent";
  const init = { bubbles: true, animationName: name, propertyName: name, elapsedTime };
  return mayBeHeard(id, type) && fire(wrap(id), type, init, kind);
};

hooks.loaded = function* () {
  yield* fire(global, "load");
  yield* fire(global, "pageshow", { persisted: false }, "PageTransitionEvent");
  hooks.navigationTimed?.();
};

hooks.unload = function* () {
  yield* fire(global, "beforeunload", { cancelable: true }, "BeforeUnloadEvent");
  yield* fire(global, "pagehide", { persisted: false }, "PageTransitionEvent");
  if (!host.hidden()) {
    host.hide();
    yield* fire(mainDocument(), "visibilitychange", { bubbles: true });
  }
  yield* fire(global, "unload");
};
