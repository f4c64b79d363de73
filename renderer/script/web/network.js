// The ways for a script to reach the network. The browser process decides what it may send and see.

const fetches = new Map(), sockets = new Map();

/** Starts a request, and returns a promise of the host's response, which says so if it failed. */
function send(request, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const id = host.fetch(request);
    fetches.set(id, resolve);
    signal?.addEventListener("abort", () => { host.abort(id); reject(signal.reason); });
  });
}

hooks.fetched = (id) => {
  fetches.get(id)(host.response(id));
  fetches.delete(id);
};

function absolute(url, errorName) {
  const href = String(url) === "" ? host.baseURI() : host.resolve(String(url));
  if (!href) throw errorName ? new DOMException(`Invalid URL: ${url}`, errorName) : new TypeError(`Invalid URL: ${url}`);
  return href;
}

const methodName = (method) => (/^(get|head|post|put|delete|options)$/i.test(method) ? method.toUpperCase() : String(method));

class Headers extends Pairs {
  constructor(init) { super(); fill(this, init); }
  append(name, value) {
    const before = this.get((name = String(name).toLowerCase()));
    this.delete(name);
    super.append(name, before === null ? String(value).trim() : `${before}, ${value}`);
    this[STATE].sort();
  }
  set(name, value) { this.delete(name); this.append(name, value); }
  delete(name) { super.delete(String(name).toLowerCase()); }
  getAll(name) { return super.getAll(String(name).toLowerCase()); }
  getSetCookie() { return []; }
}

class Body {
  bodyUsed = false;
  constructor(body, headers) {
    this.headers = new Headers(headers);
    this[STATE] = body == null ? null : extractBody(body);
    if (this[STATE]?.type && !this.headers.has("content-type")) this.headers.set("content-type", this[STATE].type);
  }
  get body() {
    let rest = this[STATE] && bytesOf(this[STATE]);
    const read = async () => { const value = rest; rest = undefined; return { value, done: !value }; };
    return rest && { getReader: () => ({ read, cancel: async () => {}, releaseLock: noop }), cancel: async () => {} };
  }
  async blob() { this.bodyUsed = true; return new Blob([this[STATE] ?? ""], { type: this.headers.get("content-type") }); }
  async arrayBuffer() { return (await this.blob()).arrayBuffer(); }
  async bytes() { return new Uint8Array(await this.arrayBuffer()); }
  async text() { this.bodyUsed = true; return host.decode(bytesOf(this[STATE] ?? ""), ""); }
  async json() { return JSON.parse(await this.text()); }
  clone() { return Object.assign(Object.create(Object.getPrototypeOf(this)), this, { headers: new Headers(this.headers), bodyUsed: false }); }
}

const requestDefaults = {
  method: "GET", mode: "cors", credentials: "same-origin", redirect: "follow", cache: "default",
  referrerPolicy: "", integrity: "", keepalive: false, priority: "auto", signal: null,
};

class Request extends Body {
  constructor(input, init) {
    const from = input instanceof Request ? input : {};
    super(init?.body ?? from[STATE], init?.headers ?? from.headers);
    for (const key in requestDefaults) this[key] = init?.[key] ?? from[key] ?? requestDefaults[key];
    Object.assign(this, { url: from.url ?? absolute(input), method: methodName(this.method) });
    if (this[STATE] && /^(GET|HEAD)$/.test(this.method)) throw new TypeError(`a ${this.method} request cannot have a body`);
  }
}

/** Returns a request as the host takes it. */
function describe(request, initiator) {
  const { url, method, mode, credentials, redirect, referrerPolicy, integrity, keepalive, priority, cache } = request;
  return { url, method, mode, credentials, redirect, referrerPolicy, integrity, keepalive, priority, cache, initiator, headers: [...request.headers], body: bytesOf(request[STATE] ?? "") };
}

class Response extends Body {
  constructor(body, init) {
    super(body, init?.headers);
    Object.assign(this, { status: init?.status ?? 200, statusText: init?.statusText ?? "", type: "default", url: "", redirected: false });
  }
  get ok() { return this.status >= 200 && this.status < 300; }
  static json(value, init) { return new Response(new Blob([JSON.stringify(value)], { type: "application/json" }), init); }
  static error() { return Object.assign(new Response(null, { status: 0 }), { type: "error" }); }
}

window.fetch = async (input, init) => {
  const request = new Request(input, init), answer = await send(describe(request, "fetch"), request.signal);
  if (answer.failed) throw new TypeError("Failed to fetch");
  const type = answer.opaque ? "opaque" : answer.url.startsWith(facts.origin + "/") ? "basic" : "cors";
  return Object.assign(new Response(answer.body, answer), { url: answer.url, redirected: answer.redirected, type });
};

function sendBeacon(url, body) {
  const request = new Request(url, { method: "POST", body, credentials: "include", keepalive: true });
  const simple = /^($|text\/plain|multipart\/form-data|application\/x-www-form-urlencoded)/.test(request.headers.get("content-type") ?? "");
  send({ ...describe(request, "beacon"), mode: simple ? "no-cors" : "cors", background: true });
  return true;
}

class XMLHttpRequest extends EventTarget {
  readyState = 0; status = 0; statusText = ""; responseURL = ""; responseType = ""; timeout = 0; withCredentials = false;
  upload = new EventTarget();
  open(method, url, async = true) {
    this[STATE]?.controller.abort();
    this[STATE] = { method, url: absolute(url, "SyntaxError"), async, sent: new Headers(), got: new Headers(), controller: new AbortController() };
    this.#enter(1);
  }
  setRequestHeader(name, value) { this[STATE].sent.append(name, value); }
  overrideMimeType() {}
  getResponseHeader(name) { return this[STATE]?.got.get(name) ?? null; }
  getAllResponseHeaders() { return [...(this[STATE]?.got ?? [])].map(([name, value]) => `${name}: ${value}\r\n`).join(""); }
  send(body) {
    if (this.readyState !== 1) throw new DOMException("the request is not open", "InvalidStateError");
    const state = this[STATE], init = { method: state.method, headers: state.sent, credentials: this.withCredentials ? "include" : "same-origin" };
    const request = describe(new Request(state.url, /^(get|head)$/i.test(state.method) ? init : { ...init, body }), "xmlhttprequest");
    if (!state.async) return this.#receive(host.fetchNow({ ...request, xhr: "synchronous" }));
    if (this.responseType === "blob") request.xhr = "blob";
    fireAt(this, "loadstart");
    state.timer = this.timeout > 0 && later(this.timeout, () => this.#end("timeout"));
    send(request, state.controller.signal).then((answer) => this.#receive(answer), noop);
  }
  abort() { if (this.readyState === 1) this.#end("abort"); }
  get responseText() {
    const state = this[STATE];
    return state?.body ? (state.text ??= host.decode(bytesOf(state.body), /charset=([\w-]+)/i.exec(state.got.get("content-type"))?.[1] ?? "")) : "";
  }
  get responseXML() { return /xml/.test(this.getResponseHeader("content-type")) || this.responseType === "document" ? parseDocument(this.responseText) : null; }
  get response() {
    const body = this[STATE]?.body;
    if (this.responseType === "json") try { return JSON.parse(this.responseText); } catch { return null; }
    if (this.responseType === "blob") return body ? new Blob([body], { type: this.getResponseHeader("content-type") }) : null;
    return this.responseType === "arraybuffer" ? body ?? null : this.responseType === "document" ? this.responseXML : this.responseText;
  }
  #enter(readyState) { fireAt(Object.assign(this, { readyState }), "readystatechange"); }
  #receive(answer) {
    if (answer.failed && !this[STATE].async) throw new DOMException("the request failed", "NetworkError");
    if (answer.failed) return this.#end("error");
    Object.assign(this, { status: answer.status, statusText: answer.status === 200 ? "OK" : "", responseURL: answer.url });
    Object.assign(this[STATE], { got: new Headers(answer.headers), body: answer.body });
    this.#enter(2);
    this.#enter(3);
    this.#end("load");
  }
  #end(type) {
    const size = this[STATE].body?.byteLength ?? 0, progress = { loaded: size, total: size, lengthComputable: true };
    cancelLater(this[STATE].timer);
    this[STATE].controller.abort();
    this.#enter(4);
    fireAt(this, type, progress);
    fireAt(this, "loadend", progress);
  }
}
defineHandlers(XMLHttpRequest.prototype, "readystatechange loadstart progress load loadend error abort timeout");

class WebSocket extends EventTarget {
  readyState = 0; bufferedAmount = 0; protocol = ""; extensions = ""; binaryType = "blob";
  constructor(url, protocols = []) {
    super();
    this.url = absolute(url, "SyntaxError").replace(/^http/, "ws");
    if (!/^wss?:/.test(this.url)) throw new DOMException("a WebSocket's URL must be ws or wss", "SyntaxError");
    sockets.set((this[ID] = host.openSocket(this.url.replace(/^ws/, "http"), [protocols].flat().map(String))), this);
  }
  send(data) {
    if (this.readyState === 0) throw new DOMException("the socket is still connecting", "InvalidStateError");
    if (this.readyState === 1) host.sendOnSocket(this[ID], bytesOf(data), !(data instanceof Blob || data instanceof ArrayBuffer || ArrayBuffer.isView(data)));
  }
  close() {
    if (this.readyState < 2) host.closeSocket(Object.assign(this, { readyState: 2 })[ID]);
  }
}
defineHandlers(WebSocket.prototype, "open message error close");

hooks.socket = (id, kind, code) => {
  const [OPENED, TEXT, BINARY, FAILED] = [0, 1, 2, 3], socket = sockets.get(id), data = host.socketData();
  if (kind === OPENED) return fireAt(Object.assign(socket, { readyState: socket.readyState || 1, protocol: host.decode(bytesOf(data), "") }), "open");
  if (kind === TEXT) return fireAt(socket, "message", { data: host.decode(bytesOf(data), "") });
  if (kind === BINARY) return fireAt(socket, "message", { data: socket.binaryType === "blob" ? new Blob([data]) : data });
  sockets.delete(id);
  socket.readyState = 3;
  if (kind === FAILED) fireAt(socket, "error");
  fireAt(socket, "close", { code: code || 1006, reason: "", wasClean: kind !== FAILED });
};

for (const [Class, states] of [[XMLHttpRequest, "UNSENT OPENED HEADERS_RECEIVED LOADING DONE"], [WebSocket, "CONNECTING OPEN CLOSING CLOSED"]]) {
  words(states).forEach((name, value) => { Class[name] = Class.prototype[name] = value; });
}

/** A worker's script is fetched, and never run. */
class Worker extends EventTarget {
  constructor(url) {
    super();
    if (!/^(data|blob):/.test(url)) needOrigin("workers");
    send({ url: absolute(url, "SyntaxError"), destination: "worker", mode: "same-origin", credentials: "same-origin", initiator: "other" });
    host.unsupported("a worker was not run");
  }
  postMessage() {}
  terminate() {}
}

/** Its stream would never end, so it is not opened. */
class EventSource extends EventTarget {
  readyState = 0;
  constructor() { super(); host.unsupported("an EventSource was not opened"); }
  close() {}
}

expose({ Headers, Request, Response, XMLHttpRequest, WebSocket, Worker, EventSource });
