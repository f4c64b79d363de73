// XMLHttpRequest.

import { facts, host, load } from "../bindings.js";
import { fire, fireNow } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { extract } from "../fetch/body.js";
import { Headers } from "../fetch/headers.js";
import { normalizeMethod } from "../fetch/request.js";
import { fetchNow, Transfer } from "../fetch/transfer.js";
import { cancelLater, later, runSteps } from "../html/tasks.js";
import { absolute } from "../url/parts.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose } from "../webidl/interfaces.js";

const UNSENT = 0;
const OPENED = 1;
const HEADERS_RECEIVED = 2;
const LOADING = 3;
const DONE = 4;

export class XMLHttpRequestEventTarget extends EventTarget {}
export class XMLHttpRequestUpload extends XMLHttpRequestEventTarget {}

/** All that one call of open begins. */
class Exchange {
  readyState = UNSENT;
  headers = new Headers();
  transfer = null;
  timer = 0;
  sent = false;
  head = null;
  bytes = null;
  response = undefined; // once it has been made

  header(name) {
    const values = this.head?.headers.filter(([key]) => key.toLowerCase() === name).map(([, value]) => value) ?? [];
    return values.length > 0 ? values.join(", ") : null;
  }

  stop() {
    this.transfer?.abort();
    cancelLater(this.timer);
  }
}

const progressOf = (bytes) => ({
  lengthComputable: Boolean(bytes),
  loaded: bytes?.length ?? 0,
  total: bytes?.length ?? 0,
});

export class XMLHttpRequest extends XMLHttpRequestEventTarget {
  #exchange = new Exchange();
  #upload = new XMLHttpRequestUpload();
  #responseType = "";
  #timeout = 0;
  #withCredentials = false;
  #overridingType = null;

  get readyState() {
    return this.#exchange.readyState;
  }
  get upload() {
    return this.#upload;
  }
  get status() {
    return this.#exchange.head?.status ?? 0;
  }
  get statusText() {
    return this.status === 200 ? "OK" : "";
  }
  get responseURL() {
    return this.#exchange.head?.url.split("#")[0] ?? "";
  }
  get timeout() {
    return this.#timeout;
  }
  set timeout(delay) {
    this.#timeout = delay >>> 0;
  }
  get withCredentials() {
    return this.#withCredentials;
  }
  set withCredentials(value) {
    this.#withCredentials = Boolean(value);
  }
  get responseType() {
    return this.#responseType;
  }

  set responseType(type) {
    if (/^(|text|json|blob|arraybuffer|document)$/.test(type)) this.#responseType = `${type}`;
  }

  open(method, url, ...rest) {
    const wasOpen = this.readyState === OPENED;
    const settings = {
      method: normalizeMethod(`${method}`),
      url: absolute(url, "SyntaxError"),
      async: rest.length === 0 || Boolean(rest[0]),
    };
    this.#exchange.stop();
    this.#exchange = Object.assign(new Exchange(), settings, { readyState: OPENED });
    if (!wasOpen) fireNow(this, "readystatechange");
  }

  #unsent() {
    if (this.readyState !== OPENED || this.#exchange.sent)
      throw new DOMException("the request is not open", "InvalidStateError");
    return this.#exchange;
  }

  setRequestHeader(name, value) {
    this.#unsent().headers.append(name, value);
  }
  overrideMimeType(type) {
    this.#overridingType = `${type}`;
  }
  getResponseHeader(name) {
    return this.#exchange.header(`${name}`.toLowerCase());
  }

  getAllResponseHeaders() {
    const lines = this.#exchange.head?.headers.map(([name, value]) => `${name.toLowerCase()}: ${value}\r\n`) ?? [];
    return lines.sort().join("");
  }

  send(data = null) {
    const exchange = this.#unsent();
    const { method, url, headers } = exchange;
    const { source, type } = data === null || /^(GET|HEAD)$/.test(method) ? { source: null } : extract(data);
    if (type && !headers.has("content-type")) headers.set("content-type", type);
    const credentials = this.#withCredentials ? "include" : "same-origin";
    const request = {
      url,
      method,
      mode: "cors",
      credentials,
      headers: [...headers],
      body: source,
      initiator: "xmlhttprequest",
    };
    exchange.sent = true;
    if (!exchange.async) {
      const response = fetchNow({ ...request, xhr: "synchronous" });
      Object.assign(exchange, response, { readyState: DONE });
      if (!response) throw new DOMException("the request failed", "NetworkError");
      runSteps(this.#end(exchange, "load"));
      return;
    }
    fireNow(this, "loadstart", {}, "ProgressEvent");
    if (this.#exchange !== exchange || exchange.readyState !== OPENED) return;
    if (this.#timeout > 0) exchange.timer = later(this.#timeout, () => this.#end(exchange, "timeout"));
    exchange.transfer = new Transfer(
      { ...request, xhr: this.#responseType === "blob" ? "blob" : "" },
      {
        head: (head) => this.#receiveHead(exchange, head, source),
        end: (ok) => (ok ? this.#receiveBody(exchange) : this.#end(exchange, "error")),
      },
    );
  }

  *#receiveHead(exchange, head, uploaded) {
    for (const type of uploaded ? ["progress", "load", "loadend"] : []) {
      yield* fire(this.#upload, type, progressOf(uploaded), "ProgressEvent");
    }
    Object.assign(exchange, { head, readyState: HEADERS_RECEIVED });
    yield* fire(this, "readystatechange");
  }

  *#receiveBody(exchange) {
    Object.assign(exchange, { bytes: exchange.transfer.bytes(), readyState: LOADING });
    yield* fire(this, "readystatechange");
    yield* fire(this, "progress", progressOf(exchange.bytes), "ProgressEvent");
    if (this.#exchange === exchange && exchange.readyState === LOADING) yield* this.#end(exchange, "load");
  }

  *#end(exchange, type) {
    exchange.stop();
    exchange.readyState = DONE;
    if (type !== "load") Object.assign(exchange, { head: null, bytes: null });
    yield* fire(this, "readystatechange");
    yield* fire(this, type, progressOf(exchange.bytes), "ProgressEvent");
    yield* fire(this, "loadend", progressOf(exchange.bytes), "ProgressEvent");
  }

  abort() {
    const exchange = this.#exchange;
    if (exchange.sent && exchange.readyState !== DONE) runSteps(this.#end(exchange, "abort"));
    if (this.#exchange === exchange && exchange.readyState === DONE) this.#exchange = new Exchange();
  }

  #contentType() {
    return this.#overridingType ?? this.#exchange.header("content-type") ?? "text/xml";
  }

  #text() {
    const exchange = this.#exchange;
    if (exchange.bytes)
      exchange.text ??= host.decode(exchange.bytes, /charset="?([\w-]+)/i.exec(this.#contentType())?.[1] ?? "");
    return exchange.text ?? "";
  }

  #document() {
    const essence = this.#contentType().split(";")[0].trim().toLowerCase();
    const parses = /[/+]xml$/.test(essence) || (essence === "text/html" && this.#responseType === "document");
    const parsed =
      parses && !facts.workerKind && load("html/dom-parser.js").parseDocument(this.#text(), essence, this.responseURL);
    return typeof parsed === "object" ? parsed : null;
  }

  #json() {
    try {
      return JSON.parse(host.decode(this.#exchange.bytes, ""));
    } catch {
      return null;
    }
  }

  #whole(type) {
    const exchange = this.#exchange;
    if (exchange.readyState !== DONE || !exchange.bytes) return null;
    exchange.response ??= {
      json: () => this.#json(),
      document: () => this.#document(),
      arraybuffer: () => exchange.bytes.slice().buffer,
      blob: () => new (load("file/blob.js").Blob)([exchange.bytes], { type: this.#contentType().split(";")[0] }),
    }[type]();
    return exchange.response;
  }

  #requireType(type) {
    if (this.#responseType !== "" && this.#responseType !== type) {
      throw new DOMException(`the responseType is ${this.#responseType}`, "InvalidStateError");
    }
  }

  get response() {
    return this.#responseType === "" || this.#responseType === "text" ? this.#text() : this.#whole(this.#responseType);
  }

  get responseText() {
    this.#requireType("text");
    return this.#text();
  }

  get responseXML() {
    this.#requireType("document");
    return this.#whole("document");
  }
}

expose(XMLHttpRequestEventTarget, XMLHttpRequestUpload, XMLHttpRequest);
