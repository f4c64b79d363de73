// Keys, key paths and IDBKeyRange.

import { bytesOf, isBufferSource } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

/** Returns the place of a key's type in their order, or -1 for what is no key. */
function rankOf(key) {
  if (typeof key === "number") return Number.isNaN(key) ? -1 : 0;
  if (key instanceof Date) return Number.isNaN(key.getTime()) ? -1 : 1;
  if (typeof key === "string") return 2;
  if (isBufferSource(key)) return 3;
  return Array.isArray(key) && key.every(isKey) ? 4 : -1;
}

export function isKey(value) {
  return rankOf(value) >= 0;
}

export function checkedKey(value) {
  if (!isKey(value)) throw new DOMException("the value is not a valid key", "DataError");
  return value;
}

export function compareKeys(a, b) {
  const rank = rankOf(a);
  if (rank !== rankOf(b)) return Math.sign(rank - rankOf(b));
  if (rank < 3) return a < b ? -1 : Number(a > b);
  const [first, second] = rank === 3 ? [bytesOf(a), bytesOf(b)] : [a, b];
  for (let i = 0; i < first.length && i < second.length; i++) {
    const order = compareKeys(first[i], second[i]);
    if (order !== 0) return order;
  }
  return Math.sign(first.length - second.length);
}

export function keyAt(value, path) {
  if (Array.isArray(path)) return path.map((part) => keyAt(value, part));
  return path === "" ? value : path.split(".").reduce((object, name) => object?.[name], value);
}

export function injectKey(value, path, key) {
  const names = path.split(".");
  let holder = value;
  for (const name of names.slice(0, -1)) {
    holder[name] ??= {};
    holder = holder[name];
  }
  holder[names.at(-1)] = key;
}

export class IDBKeyRange {
  #bounds;

  constructor(key, bounds) {
    refuseUnless(key);
    this.#bounds = bounds;
  }

  get lower() {
    return this.#bounds.lower;
  }
  get upper() {
    return this.#bounds.upper;
  }
  get lowerOpen() {
    return this.#bounds.lowerOpen ?? true;
  }
  get upperOpen() {
    return this.#bounds.upperOpen ?? true;
  }

  includes(key) {
    const { lower, upper, lowerOpen, upperOpen } = this.#bounds;
    const above = lower === undefined || compareKeys(key, lower) >= Number(lowerOpen);
    return above && (upper === undefined || compareKeys(upper, key) >= Number(upperOpen));
  }

  static only(key) {
    return IDBKeyRange.bound(key, key);
  }
  static lowerBound(key, open = false) {
    return new IDBKeyRange(INTERNAL, { lower: checkedKey(key), lowerOpen: Boolean(open) });
  }
  static upperBound(key, open = false) {
    return new IDBKeyRange(INTERNAL, { upper: checkedKey(key), upperOpen: Boolean(open) });
  }

  static bound(lower, upper, lowerOpen = false, upperOpen = false) {
    if (compareKeys(checkedKey(lower), checkedKey(upper)) > 0)
      throw new DOMException("the bounds are reversed", "DataError");
    return new IDBKeyRange(INTERNAL, { lower, upper, lowerOpen: Boolean(lowerOpen), upperOpen: Boolean(upperOpen) });
  }
}

expose(IDBKeyRange);

/** Returns the range for a key, a range, or nothing. */
export function rangeOf(query) {
  if (query instanceof IDBKeyRange) return query;
  return query === undefined || query === null ? new IDBKeyRange(INTERNAL, {}) : IDBKeyRange.only(query);
}
