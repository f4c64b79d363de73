// The events of a service worker.

import { STATE } from "../bindings.js";
import { Event } from "../dom/event.js";
import { DOMException } from "../webidl/dom-exception.js";
import { defineAccessor, expose } from "../webidl/interfaces.js";

export class ExtendableEvent extends Event {
  constructor(type, init = undefined) {
    super(type, init);
    Object.assign(this[STATE], { fields: { ...init }, promises: [] });
  }

  waitUntil(promise) {
    const extension = Promise.resolve(promise);
    extension.catch(() => {}); // lifetimeOf tells of it
    this[STATE].promises.push(extension);
  }
}

export class InstallEvent extends ExtendableEvent {}
export class ExtendableMessageEvent extends ExtendableEvent {}

export class FetchEvent extends ExtendableEvent {
  respondWith(response) {
    if (!this[STATE].path || this[STATE].response)
      throw new DOMException("the event has had its answer", "InvalidStateError");
    this[STATE].response = Promise.resolve(response);
    this.waitUntil(response);
    this.stopImmediatePropagation();
  }
}

for (const [Class, names] of [
  [ExtendableMessageEvent, ["data", "origin", "lastEventId", "source", "ports"]],
  [FetchEvent, ["request", "preloadResponse", "clientId", "resultingClientId", "handled"]],
]) {
  for (const name of names) {
    defineAccessor(Class.prototype, name, function () {
      return this[STATE].fields[name];
    });
  }
}

expose(ExtendableEvent, InstallEvent, ExtendableMessageEvent, FetchEvent);

/** Returns a promise that is settled when all the work of an event has ended, including what that has added. */
export async function lifetimeOf(event) {
  const { promises } = event[STATE];
  while (promises.length > 0) await Promise.all(promises.splice(0));
}
