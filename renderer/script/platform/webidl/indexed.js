// The legacy platform objects that have items by index, and perhaps by name.

/** The key of a list's source. That has length() and item(index), and may have named(name) and names(). */
export const SOURCE = Symbol("source");

/** Returns -1 for a key that is no index. */
function indexOf(key) {
  if (typeof key !== "string" || key.charCodeAt(0) > 57) return -1;
  const index = key >>> 0;
  return `${index}` === key && index < 2 ** 32 - 1 ? index : -1;
}

function itemFor(list, key) {
  const source = list[SOURCE];
  const index = indexOf(key);
  if (index >= 0) return index < source.length() ? source.item(index) : undefined;
  return source.named && typeof key === "string" && !(key in list) ? (source.named(key) ?? undefined) : undefined;
}

const isFree = (list, key) => indexOf(key) < 0 && itemFor(list, key) === undefined;

const traps = {
  get: (list, key, receiver) => itemFor(list, key) ?? Reflect.get(list, key, receiver),
  has: (list, key) => key in list || itemFor(list, key) !== undefined,
  set: (list, key, value, receiver) => isFree(list, key) && Reflect.set(list, key, value, receiver),
  defineProperty: (list, key, descriptor) => isFree(list, key) && Reflect.defineProperty(list, key, descriptor),
  deleteProperty: (list, key) => itemFor(list, key) === undefined && Reflect.deleteProperty(list, key),
  getOwnPropertyDescriptor(list, key) {
    const value = itemFor(list, key);
    if (value === undefined) return Reflect.getOwnPropertyDescriptor(list, key);
    return { value, writable: false, enumerable: indexOf(key) >= 0, configurable: true };
  },
  ownKeys(list) {
    const source = list[SOURCE];
    const indices = Array.from({ length: source.length() }, (_, index) => `${index}`);
    const names = source.names?.().filter((name) => indexOf(name) < 0 && !(name in list)) ?? [];
    return [...new Set([...indices, ...names, ...Reflect.ownKeys(list)])];
  },
};

/** Returns an object of the class whose items are always those of the source. */
export function liveList(Class, source) {
  const list = Object.create(Class.prototype);
  list[SOURCE] = source;
  return new Proxy(list, traps);
}

/** Returns an object of the class whose items are those that an array has now. */
export function staticList(Class, items) {
  const list = Object.create(Class.prototype);
  list[SOURCE] = arraySource(items);
  for (let i = 0; i < items.length; i++) list[i] = items[i];
  return list;
}

export function arraySource(items) {
  return { length: () => items.length, item: (index) => items[index] };
}

/** The members that all such lists have. */
export const listMembers = {
  get length() {
    return this[SOURCE].length();
  },

  item(index) {
    const source = this[SOURCE];
    return index >>> 0 < source.length() ? source.item(index >>> 0) : null;
  },

  [Symbol.iterator]: Array.prototype.values,
};

/** The members of those that are declared iterable. */
export const iterableMembers = {
  forEach: Array.prototype.forEach,
  entries: Array.prototype.entries,
  keys: Array.prototype.keys,
  values: Array.prototype.values,
};
