// ServiceWorkerContainer, which is navigator.serviceWorker. The worker installs itself, and tells the page of each step.

import { facts, host } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { receivers, send, unpack } from "../html/messaging.js";
import { compliant } from "../html/sinks.js";
import { queueTask } from "../html/tasks.js";
import { deferred } from "../streams/common.js";
import { absolute } from "../url/parts.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { allScopes, readRecord } from "./records.js";
import { advance, ServiceWorkerRegistration } from "./registration.js";

/** By their scopes. */
const registrations = new Map();

/** The calls of register that wait for their workers, by their scopes. */
const jobs = new Map();

const ready = deferred();

function registrationFor(scope) {
  if (!registrations.has(scope)) registrations.set(scope, new ServiceWorkerRegistration(INTERNAL, scope));
  return registrations.get(scope);
}

function knownScopes() {
  return [...new Set([...allScopes(), ...jobs.keys()])];
}

function matchingRegistration(url) {
  const [longest] = knownScopes()
    .filter((scope) => url.startsWith(scope))
    .sort((a, b) => b.length - a.length);
  return longest === undefined ? undefined : registrationFor(longest);
}

let controller = facts.origin === "null" ? null : (matchingRegistration(host.href())?.active ?? null);
if (controller) ready.resolve(matchingRegistration(host.href()));

export class ServiceWorkerContainer extends EventTarget {
  constructor(key) {
    refuseUnless(key);
    super();
  }

  get controller() {
    return controller;
  }
  get ready() {
    return ready.promise;
  }

  async register(url, options = undefined) {
    const scriptURL = absolute(compliant("TrustedScriptURL", url, "ServiceWorkerContainer register")).split("#")[0];
    const folder = host.parseURL("./", scriptURL).href;
    const scope = options?.scope === undefined ? folder : absolute(options.scope).split("#")[0];
    if (![scriptURL, scope].every((each) => each.startsWith(`${facts.origin}/`))) {
      throw new DOMException("a service worker must have the page's origin", "SecurityError");
    }
    if (jobs.has(scope)) return jobs.get(scope).promise;
    if (readRecord(scope)?.scriptURL === scriptURL) return registrationFor(scope);
    const instance = host.serviceWorker(scope);
    if (instance === 0) throw new TypeError("the service worker could not be started");
    jobs.set(scope, deferred());
    send(instance, "*", { kind: "register", scriptURL, type: options?.type ?? "classic" });
    return jobs.get(scope).promise;
  }

  async getRegistration(url = "") {
    return matchingRegistration(absolute(url));
  }
  async getRegistrations() {
    return knownScopes().map(registrationFor);
  }

  /** Messages are never held back. */
  startMessages() {}
}

expose(ServiceWorkerContainer);

const container = new ServiceWorkerContainer(INTERNAL);

export function containerForPage() {
  if (facts.origin === "null") throw new DOMException("an opaque origin has no service workers", "SecurityError");
  return container;
}

/** An envelope has a scope, and a state or the news that the worker has failed, claimed the page, or sent a message. */
receivers.service = (_source, origin, message, { scope, scriptURL, news }) => {
  const registration = registrationFor(scope);
  if (news === "message")
    return fire(container, "message", { ...unpack(message), origin, source: registration.active }, "MessageEvent");
  if (news === "claimed") {
    controller = registration.active;
    return fire(container, "controllerchange");
  }
  if (news === "failed")
    jobs.get(scope).reject(new TypeError(`the service worker could not be registered: ${unpack(message).data}`));
  if (news === "failed" || news === "redundant") jobs.delete(scope);
  if (news === "failed") return undefined;
  if (news === "activating" && host.href().startsWith(scope)) ready.resolve(registration);
  const steps = advance(registration, scriptURL, news);
  if (news !== "installing") return steps;
  jobs.get(scope).resolve(registration);
  return queueTask(() => steps); // the page adds its listeners once it has the registration
};
