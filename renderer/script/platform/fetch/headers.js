// Headers. The browser process drops those that a script may not send or see.

import { expose, include } from "../webidl/interfaces.js";
import { PAIRS, pairIterable, pairsFrom } from "../webidl/pairs.js";

function checkedName(name) {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(`${name}`)) throw new TypeError(`'${name}' is not the name of a header`);
  return `${name}`.toLowerCase();
}

function checkedValue(value) {
  const text = `${value}`.trim();
  if (/[\0\r\n\u0100-\uffff]/.test(text))
    throw new TypeError("the value of a header has a character that it may not have");
  return text;
}

export class Headers {
  #values = new Map();

  constructor(init = undefined) {
    for (const [name, value] of pairsFrom(init)) this.#append(name, value);
  }

  #append(nameArgument, valueArgument) {
    const [name, value] = [checkedName(nameArgument), checkedValue(valueArgument)];
    this.#values.set(name, this.#values.has(name) ? `${this.#values.get(name)}, ${value}` : value);
  }

  [PAIRS]() {
    return [...this.#values].sort(([a], [b]) => (a < b ? -1 : 1));
  }

  append(name, value) {
    this.#append(name, value);
  }
  set(name, value) {
    this.#values.set(checkedName(name), checkedValue(value));
  }
  delete(name) {
    this.#values.delete(checkedName(name));
  }
  get(name) {
    return this.#values.get(checkedName(name)) ?? null;
  }
  has(name) {
    return this.#values.has(checkedName(name));
  }

  /** No script sees that header. */
  getSetCookie() {
    return [];
  }
}
include(Headers, pairIterable);

expose(Headers);
