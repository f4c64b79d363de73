// Worker, as its owner sees it.

import { facts, host } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { pack, receivers, send, unpack } from "../html/messaging.js";
import { compliant } from "../html/sinks.js";
import { absolute } from "../url/parts.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose } from "../webidl/interfaces.js";

/** Those that are running, by the host's numbers. */
const workers = new Map();

export class Worker extends EventTarget {
  #number;

  constructor(url, options = undefined) {
    super();
    const href = absolute(compliant("TrustedScriptURL", url, "Worker constructor"), "SyntaxError");
    if (href.startsWith("http") && !href.startsWith(`${facts.origin}/`)) {
      throw new DOMException("a worker's script must have the page's origin", "SecurityError");
    }
    this.#number = host.startWorker(href);
    if (this.#number === 0) return;
    workers.set(this.#number, this);
    send(this.#number, "*", { kind: "start", type: options?.type ?? "classic", name: `${options?.name ?? ""}` });
  }

  postMessage(value, options = undefined) {
    if (workers.has(this.#number)) send(this.#number, "*", { kind: "owner" }, pack(value, options));
  }

  terminate() {
    if (workers.delete(this.#number)) host.endWorker(this.#number);
  }
}

expose(Worker);

receivers.worker = (source, _origin, message) =>
  workers.has(source) && fire(workers.get(source), "message", unpack(message), "MessageEvent");

/** The message has the fields of an ErrorEvent, or null for a script that could not be fetched. */
receivers.workerError = (source, _origin, message) => {
  const { data } = unpack(message);
  return (
    workers.has(source) &&
    fire(workers.get(source), "error", { ...data, cancelable: true }, data ? "ErrorEvent" : "Event")
  );
};
