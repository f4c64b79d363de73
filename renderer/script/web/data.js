// URLs, bytes and forms: what requests are made of.

const bytesOf = (data) => (ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
  : data instanceof ArrayBuffer ? new Uint8Array(data) : data instanceof Blob ? data[STATE] : new Uint8Array(host.encode(String(data))));

/** A list of names and values, where a name may repeat. */
class Pairs {
  [STATE] = [];
  get size() { return this[STATE].length; }
  append(name, value) { this[STATE].push([String(name), value instanceof Blob ? value : String(value)]); this[ID]?.(); }
  delete(name) { this[STATE] = this[STATE].filter(([key]) => key !== String(name)); this[ID]?.(); }
  set(name, value) {
    const at = this[STATE].findIndex(([key]) => key === String(name));
    this.delete(name);
    this.append(name, value);
    if (at >= 0) this[STATE].splice(at, 0, this[STATE].pop());
    this[ID]?.();
  }
  getAll(name) { return this[STATE].filter(([key]) => key === String(name)).map(([, value]) => value); }
  get(name) { return this.getAll(name)[0] ?? null; }
  has(name) { return this.getAll(name).length > 0; }
  forEach(visit, self) { for (const [name, value] of this) visit.call(self, value, name, this); }
  entries() { return this[STATE].map((pair) => [...pair])[Symbol.iterator](); }
  keys() { return [...this].map(([name]) => name)[Symbol.iterator](); }
  values() { return [...this].map(([, value]) => value)[Symbol.iterator](); }
  [Symbol.iterator]() { return this.entries(); }
}

function fill(pairs, init) {
  for (const [name, value] of init?.[Symbol.iterator] ? init : Object.entries(init ?? {})) pairs.append(name, value);
}

const formEncode = (text) => encodeURIComponent(text.toWellFormed()).replace(/%20|[!'()~]/g, (c) => (c === "%20" ? "+" : "%" + c.charCodeAt(0).toString(16).toUpperCase()));
const formDecode = (text) => text.replaceAll("+", " ").replace(/(%[0-9a-f]{2})+/gi, (run) => host.decode(new Uint8Array(run.slice(1).split("%").map((hex) => parseInt(hex, 16))), ""));
const parseQuery = (query) => query.replace(/^\?/, "").split("&").filter(Boolean).map((pair) => /^([^=]*)=?(.*)$/s.exec(pair).slice(1).map(formDecode));

class URLSearchParams extends Pairs {
  constructor(init = "") { super(); fill(this, typeof init === "object" ? init : parseQuery(String(init))); }
  sort() { this[STATE].sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)); this[ID]?.(); }
  toString() { return this[STATE].map((pair) => pair.map((text) => formEncode(String(text))).join("=")).join("&"); }
}

const parseURL = (ref, base) => (base === undefined ? host.parseURL(String(ref)) : host.parseURL(String(ref), String(base)));
const urlParts = words("href origin protocol username password host hostname port pathname search hash");

class URL {
  constructor(ref, base) {
    if (!(this[STATE] = parseURL(ref, base))?.href) throw new TypeError(`Invalid URL: ${ref}`);
  }
  get searchParams() {
    const params = (this[ID] ??= new URLSearchParams(this.search));
    params[ID] ??= () => { this[STATE] = host.setURLPart(this.href, "search", String(params)); };
    return params;
  }
  toString() { return this.href; }
  toJSON() { return this.href; }
  static canParse(ref, base) { return Boolean(parseURL(ref, base)?.href); }
  static parse(ref, base) { return URL.canParse(ref, base) ? new URL(ref, base) : null; }
  static createObjectURL(blob) { return host.makeBlobURL(String(blob.type), bytesOf(blob)); }
  static revokeObjectURL() {}
}
for (const part of urlParts) {
  accessor(URL.prototype, part, function () { return this[STATE][part]; }, function (value) {
    this[STATE] = part === "href" ? new URL(value)[STATE] : host.setURLPart(this.href, part, String(value));
    if (this[ID]) this[ID][STATE] = parseQuery(this.search);
  });
}

class Blob {
  constructor(parts = [], options) {
    const chunks = [...parts].map(bytesOf), all = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
    chunks.reduce((at, chunk) => (all.set(chunk, at), at + chunk.length), 0);
    Object.assign(this, { [STATE]: all, size: all.length, type: String(options?.type ?? "").toLowerCase() });
  }
  slice(start, end, type) { return new Blob([this[STATE].slice(start, end)], { type }); }
  async text() { return host.decode(this[STATE], ""); }
  async arrayBuffer() { return this[STATE].slice().buffer; }
}

class File extends Blob {
  constructor(parts, name, options) { super(parts, options); this.name = String(name); }
}

class FormData extends Pairs {
  constructor(form) {
    super();
    for (const field of form?.elements ?? []) {
      const skipped = /^(submit|button|reset|image|file)$/.test(field.type) || (/^(checkbox|radio)$/.test(field.type) && !field.checked);
      if (field.name && !field.disabled && !skipped) this.append(field.name, field.value);
    }
  }
}

/** Returns a request's or response's body as a blob of the type that it implies. */
function extractBody(body) {
  if (body instanceof Blob) return body;
  if (body instanceof FormData) {
    const boundary = "----FormBoundary" + Math.random().toString(36).slice(2);
    const parts = [...body].flatMap(([name, value]) => [
      `--${boundary}\r\nContent-Disposition: form-data; name="${name}"${value instanceof Blob ? `; filename="${value.name ?? "blob"}"` : ""}\r\n\r\n`, value, "\r\n"]);
    return Object.assign(new Blob([...parts, `--${boundary}--\r\n`]), { type: "multipart/form-data; boundary=" + boundary });
  }
  const type = body instanceof URLSearchParams ? "application/x-www-form-urlencoded;charset=UTF-8"
    : ArrayBuffer.isView(body) || body instanceof ArrayBuffer ? "" : "text/plain;charset=UTF-8";
  return Object.assign(new Blob([body]), { type });
}

class TextEncoder {
  encoding = "utf-8";
  encode(text = "") { return bytesOf(String(text)); }
}

class TextDecoder {
  constructor(encoding = "utf-8") { this.encoding = encoding; }
  decode(data) { return data ? host.decode(bytesOf(data), this.encoding) : ""; }
}

window.atob = (text) => {
  const decoded = host.decodeBase64(String(text));
  if (!decoded) throw new DOMException("the text is not base64", "InvalidCharacterError");
  return decoded.slice(1);
};

window.btoa = (text) => {
  if (/[^\0-\xff]/.test((text = String(text)))) throw new DOMException("the text has characters outside Latin-1", "InvalidCharacterError");
  const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  return text.replace(/[^]{1,3}/g, (three) => {
    const bits = (three.charCodeAt(0) << 16) | (three.charCodeAt(1) << 8) | three.charCodeAt(2);
    return [18, 12, 6, 0].map((shift, i) => (i > three.length ? "=" : alphabet[(bits >> shift) & 63])).join("");
  });
};

window.structuredClone = (value) => {
  const copies = new Map();
  const copy = (v) => {
    if (typeof v !== "object" || v === null || v instanceof Blob || v instanceof RegExp || v instanceof Error) return v;
    if (copies.has(v)) return copies.get(v);
    if (v instanceof Date) return new Date(v);
    if (v instanceof ArrayBuffer || ArrayBuffer.isView(v)) return v.slice(0);
    if (v instanceof Map || v instanceof Set) return new v.constructor([...v].map(copy));
    const made = Array.isArray(v) ? [] : {};
    copies.set(v, made);
    for (const key of Object.keys(v)) made[key] = copy(v[key]);
    return made;
  };
  return copy(value);
};

expose({ URL, URLSearchParams, Blob, File, FormData, TextEncoder, TextDecoder });
