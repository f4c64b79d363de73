// WebSocket.

import { hooks, host } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { Blob, bytesOfPart } from "../file/blob.js";
import { absolute } from "../url/parts.js";
import { isBufferSource } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose } from "../webidl/interfaces.js";

const CONNECTING = 0;
const OPEN = 1;
const CLOSING = 2;
const CLOSED = 3;

/** What the host tells of. */
const OPENED = 0;
const TEXT = 1;
const BINARY = 2;
const FAILED = 3;

const ABNORMAL_CLOSURE = 1006;

/** What takes the news of each, by the host's number for it. */
const listeners = new Map();

export class WebSocket extends EventTarget {
  #id;
  #url;
  #readyState = CONNECTING;
  #protocol = "";
  #binaryType = "blob";

  constructor(url, protocols = []) {
    super();
    this.#url = absolute(url, "SyntaxError").replace(/^http/, "ws");
    if (!/^wss?:/.test(this.#url)) throw new DOMException("a WebSocket's URL must be ws or wss", "SyntaxError");
    this.#id = host.openSocket(this.#url.replace(/^ws/, "http"), [protocols].flat().map(String));
    listeners.set(this.#id, (kind, code) => this.#hear(kind, code, host.socketData()));
  }

  get url() {
    return this.#url;
  }
  get readyState() {
    return this.#readyState;
  }
  get protocol() {
    return this.#protocol;
  }
  get extensions() {
    return "";
  }
  get bufferedAmount() {
    return 0;
  }
  get binaryType() {
    return this.#binaryType;
  }
  set binaryType(type) {
    this.#binaryType = type === "arraybuffer" ? type : "blob";
  }

  send(data) {
    if (this.#readyState === CONNECTING) throw new DOMException("the socket is still connecting", "InvalidStateError");
    if (this.#readyState === OPEN)
      host.sendOnSocket(this.#id, bytesOfPart(data), !(data instanceof Blob || isBufferSource(data)));
  }

  close() {
    if (this.#readyState >= CLOSING) return;
    this.#readyState = CLOSING;
    host.closeSocket(this.#id);
  }

  *#hear(kind, code, buffer) {
    const text = () => host.decode(new Uint8Array(buffer), "");
    if (kind === OPENED) {
      this.#readyState ||= OPEN;
      this.#protocol = text();
      yield* fire(this, "open");
    } else if (kind === TEXT || kind === BINARY) {
      const data = kind === TEXT ? text() : this.#binaryType === "blob" ? new Blob([buffer]) : buffer;
      yield* fire(this, "message", { data }, "MessageEvent");
    } else {
      listeners.delete(this.#id);
      this.#readyState = CLOSED;
      if (kind === FAILED) yield* fire(this, "error");
      yield* fire(this, "close", { code: code || ABNORMAL_CLOSURE, wasClean: kind !== FAILED }, "CloseEvent");
    }
  }
}

expose(WebSocket);

hooks.socket = (id, kind, code) => listeners.get(id)(kind, code);
