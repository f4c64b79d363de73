// A request on its way. The browser process decides what it may send and see.

import { hooks, host } from "../bindings.js";
import { joinBytes } from "../webidl/conversions.js";

/** By the host's numbers. */
const transfers = new Map();

function headOf(id) {
  const { opaque, redirected, url, status, headers } = host.response(id);
  const pairs = Array.from(headers, ([name, value]) => [name.toLowerCase(), value]);
  return { opaque, redirected, url, status, headers: pairs };
}

export function contentTypeOf(head) {
  return head.headers.find(([name]) => name === "content-type")?.[1] ?? "";
}

/** Returns whether a worker may run the response. Only one from the network needs the type of a script. */
export function isWorkerScript(url, head) {
  return head.status < 300 && (!url.startsWith("http") || /(java|ecma)script/i.test(contentTypeOf(head)));
}

export class Transfer {
  head = null;
  ok = undefined; // until it has ended
  error = new TypeError("Failed to fetch");
  #id;
  #chunks = [];
  #readers = [];
  #waiting = [];

  /** The request is as the host takes it. Both callbacks may be missing, and may return steps. end is told whether all went well. */
  constructor(request, callbacks = {}) {
    this.#id = host.fetch(request);
    this.callbacks = callbacks;
    transfers.set(this.#id, this);
  }

  /** Calls read with each piece of the body, from its start. */
  stream(read) {
    for (const chunk of this.#chunks) read(chunk);
    this.#readers.push(read);
    if (this.ok === undefined) host.stream(this.#id);
  }

  /** Returns the body so far. */
  bytes() {
    return this.#chunks.length === 1 ? this.#chunks[0] : joinBytes(this.#chunks);
  }

  /** Returns a promise of the whole body. */
  whole() {
    return new Promise((resolve, reject) => {
      const settle = () => (this.ok ? resolve(this.bytes()) : reject(this.error));
      if (this.ok === undefined) {
        this.#waiting.push(settle);
      } else {
        settle();
      }
    });
  }

  /** No callback follows. */
  abort(reason = this.error) {
    if (!transfers.delete(this.#id)) return;
    host.abort(this.#id);
    this.error = reason;
    this.finish(false);
  }

  take() {
    const chunk = new Uint8Array(host.takeBody(this.#id));
    if (chunk.length === 0) return;
    this.#chunks.push(chunk);
    for (const read of this.#readers) read(chunk);
  }

  finish(ok) {
    this.ok = ok;
    for (const settle of this.#waiting.splice(0)) settle();
  }
}

hooks.fetchHead = (id) => {
  const transfer = transfers.get(id);
  if (!transfer) return undefined;
  transfer.head = headOf(id);
  return transfer.callbacks.head?.(transfer.head);
};

hooks.fetchData = (id) => {
  transfers.get(id)?.take();
};

hooks.fetchEnd = (id, ok) => {
  const transfer = transfers.get(id);
  if (ok) transfer?.take();
  if (!transfers.delete(id)) return undefined;
  transfer.finish(Boolean(ok));
  return transfer.callbacks.end?.(Boolean(ok));
};

/** Returns the head and the bytes of a response for which all else has waited, or null if there is none. */
export function fetchNow(request) {
  const id = host.fetchNow(request);
  if (id === 0) return null;
  const response = { head: headOf(id), bytes: new Uint8Array(host.takeBody(id)) };
  host.forget(id);
  return response;
}

/** Returns a promise of the same. It is rejected if there is none. */
export async function fetchWhole(request) {
  const transfer = new Transfer(request);
  const bytes = await transfer.whole();
  return { head: transfer.head, bytes };
}
