// localStorage and sessionStorage. The browser keeps them.

import { host } from "../bindings.js";
import { QuotaExceededError } from "../webidl/dom-exception.js";
import { expose, refuseUnless } from "../webidl/interfaces.js";

const AREA = Symbol("area");

const read = (area, key) => (host.hasItem(area, key) ? host.item(area, key) : null);
const keysOf = (area) => Array.from({ length: host.itemCount(area) }, (_, index) => host.itemKey(area, index));

function write(area, key, value) {
  if (!host.setItem(area, key, `${value}`)) throw new QuotaExceededError(`there is no room for '${key}'`);
  return true;
}

export class Storage {
  constructor() {
    refuseUnless();
  }

  get length() {
    return host.itemCount(this[AREA]);
  }

  key(index) {
    return index >>> 0 < this.length ? host.itemKey(this[AREA], index >>> 0) : null;
  }
  getItem(key) {
    return read(this[AREA], `${key}`);
  }
  setItem(key, value) {
    write(this[AREA], `${key}`, value);
  }
  removeItem(key) {
    host.removeItem(this[AREA], `${key}`);
  }

  clear() {
    for (const key of keysOf(this[AREA])) host.removeItem(this[AREA], key);
  }
}

expose(Storage);

/** Its items are its properties too, but for those that would hide a method. */
function storageFor(area) {
  const storage = Object.defineProperty(Object.create(Storage.prototype), AREA, { value: area, configurable: true });
  const isItem = (key) => typeof key === "string" && !(key in storage);
  return new Proxy(storage, {
    get: (_, key) => (isItem(key) ? (read(area, key) ?? undefined) : storage[key]),
    has: (_, key) => (isItem(key) ? host.hasItem(area, key) : key in storage),
    set: (_, key, value) => (isItem(key) ? write(area, key, value) : Reflect.set(storage, key, value)),
    deleteProperty(_, key) {
      if (typeof key === "string") host.removeItem(area, key);
      return true;
    },
    ownKeys: () => keysOf(area),
    getOwnPropertyDescriptor(_, key) {
      const value = isItem(key) ? read(area, key) : null;
      return value === null ? undefined : { value, writable: true, enumerable: true, configurable: true };
    },
  });
}

export const localStorage = storageFor("local");
export const sessionStorage = storageFor("session");
