// WindowProxy: what stands for the window of another frame, whichever document that shows.

import { engine, facts, global, host } from "../bindings.js";
import { absolute } from "../url/parts.js";
import { DOMException } from "../webidl/dom-exception.js";
import { postToWindow } from "./messaging.js";

/** By the numbers of their browsing contexts. */
const proxies = new Map();

/** What any object has, and what tools look for. Another origin's window has none of them, and does not throw. */
const absentKeys = ["then", Symbol.toStringTag, Symbol.hasInstance, Symbol.isConcatSpreadable];

function blocked() {
  return new DOMException("a frame may not reach into one of another origin", "SecurityError");
}

export function parentOf(context) {
  return host.parentOf(context) || context;
}

export function topOf(context) {
  return parentOf(context) === context ? context : topOf(parentOf(context));
}

/** Returns the window of a context's child, by its index or its name, or undefined. */
export function childOf(context, key) {
  const child = /^\d+$/.test(key) ? host.childrenOf(context)[key] : host.childNamed(context, key);
  return child ? windowOf(child) : undefined;
}

export function chooseTarget(name) {
  if (name === "_top" || name === "_parent") return windowOf((name === "_top" ? topOf : parentOf)(facts.self));
  return childOf(facts.self, name) ?? (facts.framed ? childOf(parentOf(facts.self), name) : undefined);
}

/** Returns the members that a window has for all origins. They are the caller's own, so that a message has the right source. */
function openMembers(context) {
  const navigate = (ref) => host.navigateFrame(context, absolute(ref, "SyntaxError"));
  const location = new Proxy(
    {},
    {
      get(_, key) {
        if (key === "replace" || absentKeys.includes(key)) return key === "replace" ? navigate : undefined;
        throw blocked();
      },
      set(_, key, value) {
        if (key !== "href") throw blocked();
        navigate(value);
        return true;
      },
    },
  );
  const ignore = () => {}; // a frame cannot be closed, and takes no focus from a script of another origin
  return {
    postMessage: (...args) => postToWindow(context, ...args),
    get window() {
      return windowOf(context);
    },
    get self() {
      return windowOf(context);
    },
    get frames() {
      return windowOf(context);
    },
    get parent() {
      return windowOf(parentOf(context));
    },
    get top() {
      return windowOf(topOf(context));
    },
    get length() {
      return host.childrenOf(context).length;
    },
    get closed() {
      return host.isClosed(context);
    },
    get location() {
      return host.globalOf(context)?.location ?? location;
    },
    opener: null,
    close: ignore,
    focus: ignore,
    blur: ignore,
  };
}

function makeProxy(context) {
  const open = openMembers(context);
  const closedWindow = {};
  const reach = () => {
    const other = host.globalOf(context) ?? (open.closed && closedWindow);
    if (!other) throw blocked();
    return other;
  };
  return new Proxy(
    {},
    {
      get(_, key) {
        if (Object.hasOwn(open, key)) return open[key];
        if (host.globalOf(context)) return reach()[key];
        if (absentKeys.includes(key)) return undefined;
        return (typeof key === "string" && childOf(context, key)) || reach()[key];
      },
      set: (_, key, value) =>
        key === "location" ? Reflect.set(open.location, "href", value) : Reflect.set(reach(), key, value),
      has: (_, key) => Object.hasOwn(open, key) || key in reach(),
      deleteProperty: (_, key) => Reflect.deleteProperty(reach(), key),
      defineProperty: (_, key, descriptor) => Reflect.defineProperty(reach(), key, descriptor),
      getOwnPropertyDescriptor: (_, key) => Reflect.getOwnPropertyDescriptor(host.globalOf(context) ?? open, key),
      getPrototypeOf: () => (host.globalOf(context) ? Object.getPrototypeOf(reach()) : null),
      ownKeys: () => (host.globalOf(context) ? Reflect.ownKeys(reach()) : []),
    },
  );
}

/** Returns the window of a browsing context, or null for 0. */
export function windowOf(context) {
  if (context === 0 || context === facts.self) return context === 0 ? null : global;
  if (!proxies.has(context)) {
    proxies.set(context, makeProxy(context));
    engine.nameWindow(proxies.get(context), context);
  }
  return proxies.get(context);
}
