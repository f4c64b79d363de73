// History. The browser keeps the tab's entries, and this module those that are the document's own.

import { facts, global, host } from "../bindings.js";
import { fire, fireNow } from "../dom/dispatch.js";
import { absolute } from "../url/parts.js";
import { DOMException } from "../webidl/dom-exception.js";
import { lacks } from "../webidl/gaps.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { withoutFragment } from "./location.js";
import { deserialize, serialize } from "./structured-clone.js";
import { queueTask } from "./tasks.js";

/** As in the browser process. */
const MAX_ENTRIES = 50;

/** Each has a URL and a serialized state. */
const entries = [{ href: host.href(), state: facts.historyState }];
let current = 0;

/** How many entries of other documents follow these. */
let following = facts.historyLength - facts.historyIndex - 1;

let state = readState();

function readState() {
  return entries[current].state === "" ? null : deserialize(entries[current].state);
}

function enter(href, serialized, replace) {
  if (!host.replaceURL(href)) throw new DOMException("the URL is of another origin", "SecurityError");
  if (!replace) {
    current++;
    entries.length = current;
    following = 0;
  }
  entries[current] = { href, state: serialized };
  state = readState();
  if (!host.changeHistory(replace ? "replace" : "push", serialized, 0)) lacks("a state of over 1 MB in the history");
}

function fireHashChange(oldURL, newURL) {
  if (oldURL === newURL || withoutFragment(oldURL) !== withoutFragment(newURL)) return;
  queueTask(() => fire(global, "hashchange", { oldURL, newURL }, "HashChangeEvent"));
}

export function navigateToFragment(href, replace) {
  queueTask(() => host.scrollToFragment());
  const before = host.href();
  if (href === before) return;
  enter(href, "", replace);
  fireNow(global, "popstate", { state }, "PopStateEvent");
  fireHashChange(before, href);
}

function traverse(delta) {
  if (delta === 0) return host.navigate(host.href(), true);
  if (!entries[current + delta]) {
    if (facts.framed) return host.traverseFrame(delta) || lacks("a frame's traversal of its tab's history");
    return host.changeHistory("traverse", "", delta);
  }
  const before = host.href();
  current += delta;
  state = readState();
  host.replaceURL(entries[current].href);
  host.changeHistory("move", "", delta);
  fireHashChange(before, host.href());
  return fire(global, "popstate", { state }, "PopStateEvent");
}

const urlFor = (ref) => (ref === null || ref === undefined ? host.href() : absolute(ref, "SecurityError"));

export class History {
  #scrollRestoration = "auto";

  constructor(key) {
    refuseUnless(key);
  }

  get state() {
    return state;
  }
  get length() {
    return Math.min(facts.historyIndex + entries.length + following, MAX_ENTRIES);
  }
  get scrollRestoration() {
    return this.#scrollRestoration;
  }
  set scrollRestoration(mode) {
    this.#scrollRestoration = mode;
  }

  pushState(data, _title, ref = null) {
    enter(urlFor(ref), serialize(data), false);
  }
  replaceState(data, _title, ref = null) {
    enter(urlFor(ref), serialize(data), true);
  }
  go(delta = 0) {
    queueTask(() => traverse(delta | 0));
  }
  back() {
    queueTask(() => traverse(-1));
  }
  forward() {
    queueTask(() => traverse(1));
  }
}

expose(History);

export const history = new History(INTERNAL);
