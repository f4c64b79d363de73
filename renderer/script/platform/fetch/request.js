// Request.

import { load, words } from "../bindings.js";
import { absolute } from "../url/parts.js";
import { defineAccessor, expose, include } from "../webidl/interfaces.js";
import { BODY, Body, bodyMembers, extract } from "./body.js";
import { Headers } from "./headers.js";

export const FIELDS = Symbol("fields");

/** Those that a script can set. */
const defaults = {
  method: "GET",
  mode: "cors",
  credentials: "same-origin",
  redirect: "follow",
  cache: "default",
  referrer: "about:client",
  referrerPolicy: "",
  integrity: "",
  keepalive: false,
  priority: "auto",
};

export function normalizeMethod(method) {
  return /^(get|head|post|put|delete|options)$/i.test(method) ? method.toUpperCase() : method;
}

export class Request {
  constructor(input, init = undefined) {
    const from = input?.[FIELDS];
    const fields = { url: from?.url ?? absolute(input), signal: init?.signal ?? from?.signal, destination: "" };
    for (const name in defaults) fields[name] = init?.[name] ?? from?.[name] ?? defaults[name];
    if (from && init === undefined) Object.assign(fields, { destination: from.destination, original: from.original });
    if (from && init !== undefined && fields.mode === "navigate") fields.mode = "same-origin";
    fields.method = normalizeMethod(`${fields.method}`);
    fields.headers = new Headers(init?.headers ?? from?.headers);
    this[FIELDS] = fields;

    const { source, type } = (init?.body ?? null) === null ? { source: null } : extract(init.body);
    this[BODY] = source === null && from ? input[BODY].clone() : new Body(source);
    if (type && !fields.headers.has("content-type")) fields.headers.set("content-type", type);
    if (this[BODY].source !== null && /^(GET|HEAD)$/.test(fields.method)) {
      throw new TypeError(`a ${fields.method} request cannot have a body`);
    }
  }

  get signal() {
    this[FIELDS].signal ??= new (load("dom/abort.js").AbortController)().signal;
    return this[FIELDS].signal;
  }

  get duplex() {
    return "half";
  }
  get isHistoryNavigation() {
    return false;
  }

  clone() {
    return new Request(this);
  }
}
include(Request, bodyMembers);
for (const name of [...Object.keys(defaults), "url", "headers", "destination"]) {
  defineAccessor(Request.prototype, name, function () {
    return this[FIELDS][name];
  });
}

expose(Request);

/** The fields that the host takes as they are. */
const hostFields = words("url method credentials redirect referrerPolicy integrity keepalive priority cache original");

/** Returns a request as the host takes it. */
export function describe(request, initiator, body) {
  const fields = request[FIELDS];
  const { mode, headers } = fields;
  const fetching = Object.fromEntries(hostFields.map((name) => [name, fields[name]]));
  return { ...fetching, mode: mode === "navigate" ? "same-origin" : mode, initiator, headers: [...headers], body };
}
