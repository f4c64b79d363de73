// fetch. Its promise is fulfilled as soon as the head of the response has come.

import { load } from "../bindings.js";
import { BODY } from "./body.js";
import { describe, FIELDS, Request } from "./request.js";
import { responseOf } from "./response.js";
import { Transfer } from "./transfer.js";

function send(request, body, resolve, reject) {
  const { signal, original } = request[FIELDS];
  signal?.throwIfAborted();
  const transfer = new Transfer(describe(request, "fetch", body), {
    head: (head) => resolve(responseOf(head, transfer, original)),
    end: () => reject(transfer.error),
  });
  if (!signal) return;
  load("dom/abort.js").onAbort(signal, (reason) => {
    transfer.abort(reason);
    reject(reason);
  });
}

export function fetch(input, init = undefined) {
  return new Promise((resolve, reject) => {
    const request = new Request(input, init);
    const body = request[BODY].consume();
    if (body instanceof Uint8Array) {
      send(request, body, resolve, reject);
    } else {
      body.then((bytes) => send(request, bytes, resolve, reject)).catch(reject);
    }
  });
}
