// What the kinds of stream share, and the queuing strategies.

import { expose, include } from "../webidl/interfaces.js";

/** Returns a promise with its resolve and its reject. Its rejection is no error unless the page waits for it. */
export function deferred() {
  const made = {};
  made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }));
  made.promise.catch(() => {});
  return made;
}

/** Calls a method of an underlying source or sink, if that has it, and returns a promise of the outcome. */
export function invoke(owner, name, ...args) {
  return new Promise((resolve) => resolve(owner[name]?.apply(owner, args)));
}

/** A queue whose chunks have sizes. */
export class Queue {
  items = [];
  #total = 0;

  constructor(strategy, defaultMark) {
    this.mark = Number(strategy?.highWaterMark ?? defaultMark);
    this.sizeOf = strategy?.size ?? (() => 1);
    if (!(this.mark >= 0)) throw new RangeError("the high water mark is not valid");
  }

  get room() {
    return this.mark - this.#total;
  }

  push(item, chunk) {
    const size = Number(Reflect.apply(this.sizeOf, undefined, [chunk]));
    if (!(size >= 0 && size < Infinity)) throw new RangeError("the size of a chunk is not valid");
    this.items.push({ item, size });
    this.#total += size;
  }

  shift() {
    const { item, size } = this.items.shift();
    this.#total = this.items.length > 0 ? this.#total - size : 0;
    return item;
  }

  /** Returns what it has held. */
  clear() {
    this.#total = 0;
    return this.items.splice(0).map(({ item }) => item);
  }
}

const MARK = Symbol("high-water mark");

/** Returns the members of a queuing strategy. */
const measuringBy = (size) => ({
  get highWaterMark() {
    return this[MARK];
  },
  get size() {
    return size;
  },
});

export class CountQueuingStrategy {
  constructor({ highWaterMark }) {
    this[MARK] = Number(highWaterMark);
  }
}
include(
  CountQueuingStrategy,
  measuringBy(() => 1),
);

export class ByteLengthQueuingStrategy {
  constructor({ highWaterMark }) {
    this[MARK] = Number(highWaterMark);
  }
}
include(
  ByteLengthQueuingStrategy,
  measuringBy((chunk) => chunk.byteLength),
);

expose(CountQueuingStrategy, ByteLengthQueuingStrategy);
