// URLSearchParams.

import { host } from "../bindings.js";
import { expose, include } from "../webidl/interfaces.js";
import { PAIRS, pairIterable, pairsFrom, valuesOf, withValue } from "../webidl/pairs.js";

/** The key of a method by which a URL takes charge of its parameters. */
export const FOLLOW = Symbol("follow");

function encode(text) {
  const escaped = (match) => (match === "%20" ? "+" : `%${match.charCodeAt(0).toString(16).toUpperCase()}`);
  return encodeURIComponent(text.toWellFormed()).replace(/%20|[!'()~]/g, escaped);
}

function decode(text) {
  const bytesIn = (run) => Uint8Array.from(run.slice(1).split("%"), (hex) => Number.parseInt(hex, 16));
  return text.replaceAll("+", " ").replace(/(%[0-9a-f]{2})+/gi, (run) => host.decode(bytesIn(run), ""));
}

export function parseQuery(query) {
  const pairs = query.replace(/^\?/, "").split("&").filter(Boolean);
  return pairs.map((pair) => /^([^=]*)=?(.*)$/s.exec(pair).slice(1).map(decode));
}

export function serializeQuery(pairs) {
  return pairs.map((pair) => pair.map(encode).join("=")).join("&");
}

export class URLSearchParams {
  #pairs;
  #changed = null;

  constructor(init = "") {
    this.#pairs = typeof init === "object" ? pairsFrom(init).map((pair) => pair.map(String)) : parseQuery(`${init}`);
  }

  [PAIRS]() {
    return this.#pairs;
  }

  [FOLLOW](query, changed) {
    this.#pairs = parseQuery(query);
    this.#changed = changed;
  }

  #update(pairs) {
    this.#pairs = pairs;
    this.#changed?.(serializeQuery(pairs));
  }

  get size() {
    return this.#pairs.length;
  }

  append(name, value) {
    this.#pairs.push([`${name}`, `${value}`]);
    this.#update(this.#pairs);
  }

  delete(name, value = undefined) {
    this.#update(
      this.#pairs.filter((pair) => pair[0] !== `${name}` || (value !== undefined && pair[1] !== `${value}`)),
    );
  }

  set(name, value) {
    this.#update(withValue(this.#pairs, `${name}`, `${value}`));
  }
  get(name) {
    return valuesOf(this.#pairs, `${name}`)[0] ?? null;
  }
  getAll(name) {
    return valuesOf(this.#pairs, `${name}`);
  }
  has(name, value = undefined) {
    return valuesOf(this.#pairs, `${name}`).some((own) => value === undefined || own === `${value}`);
  }
  sort() {
    this.#update(this.#pairs.toSorted(([a], [b]) => (a < b ? -1 : Number(a > b))));
  }
  toString() {
    return serializeQuery(this.#pairs);
  }
}
include(URLSearchParams, pairIterable);

expose(URLSearchParams);
