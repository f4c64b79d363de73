// IDBFactory, which is indexedDB, and IDBDatabase.

import { facts, STATE } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { databaseNames, deleteDatabase, readDatabase } from "./data.js";
import { checkedKey, compareKeys } from "./keys.js";
import { requireUpgrade } from "./store.js";
import { beginTransaction, fail, IDBOpenDBRequest, inTurn, Run, sortedNames, succeed } from "./transaction.js";

/** Those of this realm that are open. */
const connections = new Set();

export class IDBDatabase extends EventTarget {
  constructor(key, name, { version, stores }) {
    refuseUnless(key);
    super();
    this[STATE] = { name, version, stores, upgrade: null };
    connections.add(this);
  }

  get name() {
    return this[STATE].name;
  }
  get version() {
    return this[STATE].version;
  }
  get objectStoreNames() {
    return sortedNames(this[STATE].stores.keys());
  }

  createObjectStore(nameArgument, options = undefined) {
    const name = `${nameArgument}`;
    const { upgrade, stores } = this[STATE];
    requireUpgrade(upgrade);
    if (stores.has(name)) throw new DOMException(`the store ${name} exists already`, "ConstraintError");
    const settings = { keyPath: options?.keyPath ?? null, autoIncrement: Boolean(options?.autoIncrement) };
    stores.set(name, { ...settings, nextKey: 1, indexes: new Map(), records: [] });
    return upgrade.store(name);
  }

  deleteObjectStore(name) {
    requireUpgrade(this[STATE].upgrade);
    if (!this[STATE].stores.delete(`${name}`))
      throw new DOMException(`there is no store named ${name}`, "NotFoundError");
  }

  transaction(names, mode = "readonly") {
    const scope = typeof names === "string" ? [names] : Array.from(names, String);
    if (!connections.has(this)) throw new DOMException("the database is closed", "InvalidStateError");
    if (!scope.every((name) => this[STATE].stores.has(name)))
      throw new DOMException("there is no such store", "NotFoundError");
    return beginTransaction(this, scope, mode);
  }

  close() {
    connections.delete(this);
  }
}

function* announceVersion(name, versions) {
  for (const other of [...connections]) {
    if (other.name === name) yield* fire(other, "versionchange", versions, "IDBVersionChangeEvent");
  }
}

function* open(request, name, wanted, next) {
  const data = readDatabase(name);
  const versions = { oldVersion: data.version, newVersion: wanted ?? (data.version || 1) };
  if (versions.newVersion <= versions.oldVersion) {
    next();
    const isOlder = versions.newVersion < versions.oldVersion;
    yield* isOlder
      ? fail(request, new DOMException("the database is newer", "VersionError"))
      : succeed(request, new IDBDatabase(INTERNAL, name, data));
    return;
  }
  yield* announceVersion(name, versions);
  data.version = versions.newVersion;
  const connection = new IDBDatabase(INTERNAL, name, data);
  const run = new Run(connection, null, "versionchange");
  connection[STATE].upgrade = run;
  Object.assign(request[STATE], { done: true, result: connection, transaction: run.transaction });
  run.start(data, (committed) => {
    request[STATE].transaction = null;
    next();
    return committed
      ? succeed(request, connection)
      : fail(request, new DOMException("the upgrade was aborted", "AbortError"));
  });
  yield* fire(request, "upgradeneeded", versions, "IDBVersionChangeEvent");
}

function* remove(request, name, next) {
  yield* announceVersion(name, { oldVersion: readDatabase(name).version, newVersion: null });
  deleteDatabase(name);
  next();
  yield* succeed(request, undefined);
}

function requireOrigin() {
  if (facts.origin === "null") throw new DOMException("an opaque origin has no databases", "SecurityError");
}

function begin(name, job) {
  requireOrigin();
  const request = new IDBOpenDBRequest(INTERNAL);
  inTurn(name, (next) => job(request, next));
  return request;
}

export class IDBFactory {
  constructor(key) {
    refuseUnless(key);
  }

  open(name, version = undefined) {
    if (version !== undefined && !(version >= 1)) throw new TypeError("the version must be at least 1");
    return begin(`${name}`, (request, next) => open(request, `${name}`, version && Math.floor(version), next));
  }

  deleteDatabase(name) {
    return begin(`${name}`, (request, next) => remove(request, `${name}`, next));
  }
  cmp(first, second) {
    return compareKeys(checkedKey(first), checkedKey(second));
  }

  async databases() {
    requireOrigin();
    return databaseNames().map((name) => ({ name, version: readDatabase(name).version }));
  }
}

expose(IDBDatabase, IDBFactory);

export const indexedDB = new IDBFactory(INTERNAL);
