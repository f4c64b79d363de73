// Response.

import { facts } from "../bindings.js";
import { absolute } from "../url/parts.js";
import { defineAccessor, expose, include } from "../webidl/interfaces.js";
import { BODY, Body, bodyMembers, extract } from "./body.js";
import { Headers } from "./headers.js";

const FIELDS = Symbol("fields");

const nullBodyStatuses = [101, 204, 205, 304];

export class Response {
  constructor(body = null, init = undefined) {
    const status = Number(init?.status ?? 200);
    if (!(status >= 200 && status <= 599)) throw new RangeError(`${status} is not a status that a response can have`);
    if (body !== null && nullBodyStatuses.includes(status))
      throw new TypeError(`a response of status ${status} has no body`);
    const { source, type } = body === null ? { source: null } : extract(body);
    const headers = new Headers(init?.headers);
    if (type && !headers.has("content-type")) headers.set("content-type", type);
    this[FIELDS] = {
      status,
      statusText: `${init?.statusText ?? ""}`,
      headers,
      type: "default",
      url: "",
      redirected: false,
    };
    this[BODY] = new Body(source);
  }

  get ok() {
    return this.status >= 200 && this.status < 300;
  }

  clone() {
    return make({ ...this[FIELDS], headers: new Headers(this.headers) }, this[BODY].clone());
  }

  static json(value, init = undefined) {
    const headers = new Headers(init?.headers);
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return new Response(JSON.stringify(value), { ...init, headers });
  }

  static redirect(url, status = 302) {
    return new Response(null, { status, headers: { location: absolute(url) } });
  }

  static error() {
    return make({ type: "error" }, new Body(null));
  }
}
include(Response, bodyMembers);
for (const name of ["status", "statusText", "headers", "type", "url", "redirected"]) {
  defineAccessor(Response.prototype, name, function () {
    return this[FIELDS][name];
  });
}

expose(Response);

function make(fields, body) {
  const response = new Response();
  Object.assign(response[FIELDS], { status: 0 }, fields);
  response[BODY] = body;
  return response;
}

/**
 * Returns the response for a head as the host has it, and the source of its body. An opaque one hides both from scripts.
 * original is the interception whose request has been passed on to the network, if any.
 */
export function responseOf(head, source, original = undefined) {
  if (head.opaque) return make({ type: "opaque", hidden: { head, source }, original }, new Body(null));
  const { status, redirected } = head;
  const url = head.url.split("#")[0];
  const type =
    url === "" ? "default" : !url.startsWith("http") || url.startsWith(`${facts.origin}/`) ? "basic" : "cors";
  const headers = new Headers(head.headers.filter(([name, value]) => /^[\w-]+$/.test(name) && !/[\0\r\n]/.test(value)));
  const body = new Body(nullBodyStatuses.includes(status) ? null : source);
  return make({ type, status, statusText: status === 200 ? "OK" : "", headers, url, redirected, original }, body);
}

/** Returns a promise of all that a response has, hidden or not: its head, its bytes and its original. */
export async function unwrap(response) {
  if (!response?.[FIELDS]) throw new TypeError("the value is not a Response");
  const { hidden, status, headers, url, redirected, original } = response[FIELDS];
  const head = hidden?.head ?? { opaque: false, status, headers: [...headers], url, redirected };
  return { head, original, bytes: await (hidden ? new Body(hidden.source) : response[BODY]).consume() };
}
