// ServiceWorkerRegistration and ServiceWorker, as a page and the worker itself see them.

import { host, STATE } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { contentTypeOf, fetchWhole, isWorkerScript } from "../fetch/transfer.js";
import { pack, send } from "../html/messaging.js";
import { lacks } from "../webidl/gaps.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { readRecord, removeRecord, writeRecord } from "./records.js";

/** Returns a promise of the text of a worker's own script. */
export async function fetchWorkerScript(url, cache) {
  const { head, bytes } = await fetchWhole({
    url,
    destination: "worker",
    credentials: "same-origin",
    initiator: "other",
    cache,
  });
  if (!isWorkerScript(url, head)) {
    throw new TypeError(`${url} is not a script: its status is ${head.status} and its type '${contentTypeOf(head)}'`);
  }
  return { url: head.url, text: host.decode(bytes, "") };
}

export class ServiceWorker extends EventTarget {
  constructor(key, scope, scriptURL, state) {
    refuseUnless(key);
    super();
    this[STATE] = { scope, scriptURL, state };
  }

  get scriptURL() {
    return this[STATE].scriptURL;
  }
  get state() {
    return this[STATE].state;
  }

  postMessage(value, options = undefined) {
    const instance = host.serviceWorker(this[STATE].scope);
    if (instance !== 0) send(instance, "*", { kind: "client" }, pack(value, options));
  }
}

export class NavigationPreloadManager {
  #registration;

  constructor(key, registration) {
    refuseUnless(key);
    this.#registration = registration;
  }

  #change(change) {
    const { scope } = this.#registration;
    const record = readRecord(scope);
    if (record) writeRecord(scope, { ...record, preload: { ...record.preload, ...change } });
  }

  async enable() {
    this.#change({ enabled: true });
  }
  async disable() {
    this.#change({ enabled: false });
  }
  async setHeaderValue(value) {
    this.#change({ headerValue: `${value}` });
  }
  async getState() {
    return { enabled: false, headerValue: "true", ...readRecord(this.#registration.scope)?.preload };
  }
}

export class ServiceWorkerRegistration extends EventTarget {
  constructor(key, scope) {
    refuseUnless(key);
    super();
    const record = readRecord(scope);
    const active = record && new ServiceWorker(INTERNAL, scope, record.scriptURL, "activated");
    this[STATE] = { scope, installing: null, waiting: null, active };
  }

  get scope() {
    return this[STATE].scope;
  }
  get installing() {
    return this[STATE].installing;
  }
  get waiting() {
    return this[STATE].waiting;
  }
  get active() {
    return this[STATE].active;
  }
  get updateViaCache() {
    return "imports";
  }
  get navigationPreload() {
    return new NavigationPreloadManager(INTERNAL, this);
  }

  async update() {
    const record = readRecord(this.scope);
    if (!record) return this;
    const { text } = await fetchWorkerScript(record.scriptURL, "no-cache");
    if (text !== record.scripts[record.scriptURL]) lacks("the update of a service worker");
    return this;
  }

  async unregister() {
    return removeRecord(this.scope);
  }
}

expose(ServiceWorker, NavigationPreloadManager, ServiceWorkerRegistration);

const slotsByState = { installing: "installing", installed: "waiting", activating: "active", activated: "active" };

/** Moves the newest worker of a registration to its next state. Returns the steps that tell the listeners. */
export function advance(registration, scriptURL, state) {
  const slots = registration[STATE];
  if (state === "installing") {
    slots.installing = new ServiceWorker(INTERNAL, slots.scope, scriptURL, state);
    return fire(registration, "updatefound");
  }
  const worker = slots.installing ?? slots.waiting ?? slots.active;
  Object.assign(slots, { installing: null, waiting: null }, slotsByState[state] && { [slotsByState[state]]: worker });
  worker[STATE].state = state;
  return fire(worker, "statechange");
}
