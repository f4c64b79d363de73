// IDBObjectStore, IDBIndex and the cursors.

import { STATE } from "../bindings.js";
import { deserialize, structuredClone } from "../html/structured-clone.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, include, refuseUnless } from "../webidl/interfaces.js";
import { entriesOf, putRecord } from "./data.js";
import { checkedKey, compareKeys, injectKey, keyAt, rangeOf } from "./keys.js";
import { sortedNames } from "./transaction.js";

/** The state of a store or an index has its run, the name of its store, and its own name if it is an index. */
const schemaOf = (source) => source[STATE].run.connection[STATE].stores.get(source[STATE].storeName);

function entriesIn(source, data, range) {
  const { storeName, indexName } = source[STATE];
  const store = data.stores.get(storeName);
  return entriesOf(store, store.indexes.get(indexName)).filter((entry) => range.includes(entry.key));
}

function query(source, keyOrRange, select) {
  const range = rangeOf(keyOrRange);
  return source[STATE].run.request(source, (data) => select(entriesIn(source, data, range)));
}

const valueOfEntry = (entry) => entry && deserialize(entry.value);
const first = (entries, count) => entries.slice(0, count || entries.length);

const queries = {
  get(key) {
    return query(this, key, ([entry]) => valueOfEntry(entry));
  },
  getKey(key) {
    return query(this, key, ([entry]) => entry?.primaryKey);
  },
  getAll(key = null, count = 0) {
    return query(this, key, (entries) => first(entries, count).map(valueOfEntry));
  },
  getAllKeys(key = null, count = 0) {
    return query(this, key, (entries) => first(entries, count).map((entry) => entry.primaryKey));
  },
  count(key = null) {
    return query(this, key, (entries) => entries.length);
  },
  openCursor(key = null, direction = "next") {
    return new IDBCursorWithValue(INTERNAL, this, rangeOf(key), direction).request;
  },
  openKeyCursor(key = null, direction = "next") {
    return new IDBCursor(INTERNAL, this, rangeOf(key), direction).request;
  },
};

function write(source, operate) {
  const { run, storeName } = source[STATE];
  return run.request(source, (data) => operate(data.stores.get(storeName)), { writes: true });
}

function put(source, valueArgument, keyArgument, overwrites) {
  const { keyPath, autoIncrement } = schemaOf(source);
  if (keyPath !== null && keyArgument !== undefined)
    throw new DOMException("the store takes its keys from its values", "DataError");
  const value = structuredClone(valueArgument);
  const given = keyPath === null ? structuredClone(keyArgument) : keyAt(value, keyPath);
  if (given !== undefined || !autoIncrement) checkedKey(given);
  return write(source, (store) => {
    const key = given ?? store.nextKey;
    if (given === undefined && keyPath !== null) injectKey(value, keyPath, key);
    putRecord(store, key, value, overwrites);
    return key;
  });
}

function remove(source, range) {
  return write(source, (store) => {
    store.records = store.records.filter((record) => !range.includes(record.key));
  });
}

export function requireUpgrade(run) {
  if (run?.mode !== "versionchange" || run.finished)
    throw new DOMException("no upgrade is running", "InvalidStateError");
}

export class IDBObjectStore {
  constructor(key, run, storeName) {
    refuseUnless(key);
    this[STATE] = { run, storeName };
  }

  get name() {
    return this[STATE].storeName;
  }
  get transaction() {
    return this[STATE].run.transaction;
  }
  get keyPath() {
    return schemaOf(this).keyPath;
  }
  get autoIncrement() {
    return schemaOf(this).autoIncrement;
  }
  get indexNames() {
    return sortedNames(schemaOf(this).indexes.keys());
  }

  put(value, key = undefined) {
    return put(this, value, key, true);
  }
  add(value, key = undefined) {
    return put(this, value, key, false);
  }
  delete(key) {
    return remove(this, rangeOf(key ?? checkedKey(key)));
  }
  clear() {
    return remove(this, rangeOf(null));
  }

  index(name) {
    if (!schemaOf(this).indexes.has(`${name}`))
      throw new DOMException(`there is no index named ${name}`, "NotFoundError");
    return new IDBIndex(INTERNAL, this, `${name}`);
  }

  createIndex(name, keyPath, options = undefined) {
    requireUpgrade(this[STATE].run);
    if (schemaOf(this).indexes.has(`${name}`))
      throw new DOMException(`the index ${name} exists already`, "ConstraintError");
    schemaOf(this).indexes.set(`${name}`, {
      keyPath,
      unique: Boolean(options?.unique),
      multiEntry: Boolean(options?.multiEntry),
    });
    return this.index(name);
  }

  deleteIndex(name) {
    requireUpgrade(this[STATE].run);
    schemaOf(this).indexes.delete(`${name}`);
  }
}
include(IDBObjectStore, queries);

export class IDBIndex {
  constructor(key, store, indexName) {
    refuseUnless(key);
    this[STATE] = { ...store[STATE], store, indexName };
  }

  get name() {
    return this[STATE].indexName;
  }
  get objectStore() {
    return this[STATE].store;
  }
  get keyPath() {
    return schemaOf(this).indexes.get(this.name).keyPath;
  }
  get unique() {
    return schemaOf(this).indexes.get(this.name).unique;
  }
  get multiEntry() {
    return schemaOf(this).indexes.get(this.name).multiEntry;
  }
}
include(IDBIndex, queries);

export class IDBCursor {
  constructor(key, source, range, direction) {
    refuseUnless(key);
    this[STATE] = { source, range, direction, entry: undefined };
    this.#move(1);
  }

  get source() {
    return this[STATE].source;
  }
  get direction() {
    return this[STATE].direction;
  }
  get request() {
    return this[STATE].request;
  }
  get key() {
    return this[STATE].entry?.key;
  }
  get primaryKey() {
    return this[STATE].entry?.primaryKey;
  }

  /** Goes past so many entries, and at least as far as a key. */
  #move(count, target = undefined) {
    const state = this[STATE];
    const { source, range, direction, entry, request } = state;
    const sign = direction.startsWith("prev") ? -1 : 1;
    const unique = direction.endsWith("unique");
    const isAhead = (other) =>
      !entry ||
      sign * (compareKeys(other.key, entry.key) || (unique ? 0 : compareKeys(other.primaryKey, entry.primaryKey))) > 0;
    const isFirstOfKey = (other, i, all) => !unique || i === 0 || compareKeys(all[i - 1].key, other.key) !== 0;
    const operate = (data) => {
      const entries = entriesIn(source, data, range).filter(isFirstOfKey).filter(isAhead);
      if (sign < 0) entries.reverse();
      state.entry = entries.filter((other) => target === undefined || sign * compareKeys(other.key, target) >= 0)[
        count - 1
      ];
      state.value = valueOfEntry(state.entry);
      return state.entry ? this : null;
    };
    state.request = source[STATE].run.request(source, operate, { request });
  }

  advance(count) {
    this.#move(count);
  }
  continue(key = undefined) {
    this.#move(1, key);
  }
  delete() {
    return remove(this.source, rangeOf(this.primaryKey));
  }

  update(value) {
    return put(this.source, value, schemaOf(this.source).keyPath === null ? this.primaryKey : undefined, true);
  }
}

export class IDBCursorWithValue extends IDBCursor {
  get value() {
    return this[STATE].value;
  }
}

expose(IDBObjectStore, IDBIndex, IDBCursor, IDBCursorWithValue);
