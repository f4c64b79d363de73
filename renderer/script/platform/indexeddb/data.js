// The data of a database. The browser keeps each as one value, which a transaction reads at its start and writes at its end.
//
// A database has a version and a map of stores. A store has a keyPath, autoIncrement, the nextKey that this gives,
// a map of indexes, and its records in the order of their keys. A record has a key and a serialized value.

import { host } from "../bindings.js";
import { encodeText } from "../encoding/text.js";
import { deserialize, serialize } from "../html/structured-clone.js";
import { DOMException } from "../webidl/dom-exception.js";
import { compareKeys, isKey, keyAt } from "./keys.js";

const AREA = "databases";

/** What each database was last read or written as, which spares parsing it again. */
const known = new Map();

export function readDatabase(name) {
  const text = host.decode(new Uint8Array(host.stored(AREA, name)), "");
  if (text === "") return { version: 0, stores: new Map() };
  if (known.get(name)?.text !== text) known.set(name, { text, data: deserialize(text) });
  return known.get(name).data;
}

/** Is for data that has been changed and is not to be written. */
export function forgetDatabase(name) {
  known.delete(name);
}

/** Returns false if it is too large. */
export function writeDatabase(name, data) {
  const text = serialize(data);
  known.set(name, { text, data });
  return host.store(AREA, name, encodeText(text));
}

export function deleteDatabase(name) {
  host.unstore(AREA, name);
}

export function databaseNames() {
  return Array.from(host.storedKeys(AREA));
}

/** Returns the entries of a store, or of one of its indexes, in their order. Each has a key, a primaryKey and a value. */
export function entriesOf(store, index) {
  if (!index) return store.records.map(({ key, value }) => ({ key, primaryKey: key, value }));
  const entries = store.records.flatMap(({ key, value }) =>
    indexKeys(index, deserialize(value)).map((own) => ({ key: own, primaryKey: key, value })),
  );
  return entries.sort((a, b) => compareKeys(a.key, b.key));
}

function indexKeys({ keyPath, multiEntry }, value) {
  const key = keyAt(value, keyPath);
  return (multiEntry && Array.isArray(key) ? key : [key]).filter(isKey);
}

function placeOf(records, key) {
  let [low, high] = [0, records.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = compareKeys(records[middle].key, key) < 0 ? [middle + 1, high] : [low, middle];
  }
  return low;
}

function breaksUniqueness(store, key, value) {
  const isTaken = (index) => (own) =>
    entriesOf(store, index).some(
      (entry) => compareKeys(entry.key, own) === 0 && compareKeys(entry.primaryKey, key) !== 0,
    );
  return [...store.indexes.values()].some((index) => index.unique && indexKeys(index, value).some(isTaken(index)));
}

export function putRecord(store, key, value, overwrites) {
  const place = placeOf(store.records, key);
  const exists = place < store.records.length && compareKeys(store.records[place].key, key) === 0;
  if ((exists && !overwrites) || breaksUniqueness(store, key, value))
    throw new DOMException("the key exists already", "ConstraintError");
  store.records.splice(place, Number(exists), { key, value: serialize(value) });
  if (typeof key === "number") store.nextKey = Math.max(store.nextKey, Math.floor(key) + 1);
}
