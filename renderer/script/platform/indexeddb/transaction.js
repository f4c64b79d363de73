// IDBTransaction and IDBRequest. The transactions of one database run one after another.

import { load, STATE } from "../bindings.js";
import { fire, PARENT } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { queueTask } from "../html/tasks.js";
import { DOMException, QuotaExceededError } from "../webidl/dom-exception.js";
import { listMembers, staticList } from "../webidl/indexed.js";
import { expose, INTERNAL, include, refuseUnless } from "../webidl/interfaces.js";
import { forgetDatabase, readDatabase, writeDatabase } from "./data.js";

export class DOMStringList {
  contains(text) {
    return [...this].includes(`${text}`);
  }
}
include(DOMStringList, listMembers);

export const sortedNames = (names) => staticList(DOMStringList, [...names].sort());

/** For each database, the jobs that wait for their turn. Each gets a function to call when it has ended. */
const lines = new Map();

export function inTurn(name, job) {
  if (!lines.has(name)) lines.set(name, []);
  const line = lines.get(name);
  const startFirst = () => queueTask(() => line[0](next));
  const next = () => {
    line.shift();
    if (line.length > 0) startFirst();
  };
  if (line.push(job) === 1) startFirst();
}

export class IDBRequest extends EventTarget {
  constructor(key, source = null, transaction = null) {
    refuseUnless(key);
    super();
    this[STATE] = { source, transaction, done: false, result: undefined, error: null };
  }

  get source() {
    return this[STATE].source;
  }
  get transaction() {
    return this[STATE].transaction;
  }
  get readyState() {
    return this[STATE].done ? "done" : "pending";
  }
  get result() {
    return this[STATE].result;
  }
  get error() {
    return this[STATE].error;
  }

  [PARENT]() {
    return this[STATE].transaction;
  }
}

export class IDBOpenDBRequest extends IDBRequest {}

/** Both return the steps that tell a request's listeners. */
export function succeed(request, result) {
  Object.assign(request[STATE], { done: true, result, error: null });
  return fire(request, "success");
}

export function fail(request, error) {
  Object.assign(request[STATE], { done: true, result: undefined, error });
  return fire(request, "error", { bubbles: true, cancelable: true });
}

/** The life of a transaction. It commits when a task finds that no request is left. */
export class Run {
  data = null;
  error = null;
  finished = false;
  #aborting = false;
  #operations = [];
  #stores = new Map();

  constructor(connection, scope, mode) {
    Object.assign(this, { connection, scope, mode });
    this.transaction = new IDBTransaction(INTERNAL, this);
  }

  /** ended is told whether it has committed, and may return steps. */
  start(data, ended) {
    this.data = data;
    this.ended = ended;
    queueTask(() => this.#step());
  }

  /** operate is given the database's data when its turn has come, and returns the request's result. */
  request(source, operate, { writes = false, request = new IDBRequest(INTERNAL, source, this.transaction) } = {}) {
    if (this.finished || this.#aborting)
      throw new DOMException("the transaction has finished", "TransactionInactiveError");
    if (writes && this.mode === "readonly") throw new DOMException("the transaction is read-only", "ReadOnlyError");
    request[STATE].done = false;
    this.#operations.push({ request, operate });
    return request;
  }

  store(name) {
    if (this.finished) throw new DOMException("the transaction has finished", "InvalidStateError");
    if (!this.names().includes(name)) throw new DOMException(`there is no store named ${name}`, "NotFoundError");
    if (!this.#stores.has(name))
      this.#stores.set(name, new (load("indexeddb/store.js").IDBObjectStore)(INTERNAL, this, name));
    return this.#stores.get(name);
  }

  names() {
    return this.scope ?? [...this.data.stores.keys()];
  }

  abort(error) {
    this.#aborting = true;
    this.error = error;
  }

  *#step() {
    if (this.#aborting || this.#operations.length === 0) {
      yield* this.#finish();
      return;
    }
    queueTask(() => this.#step());
    const { request, operate } = this.#operations.shift();
    let result;
    try {
      result = operate(this.data);
    } catch (error) {
      if (yield* fail(request, error)) this.abort(error);
      return;
    }
    yield* succeed(request, result);
  }

  *#finish() {
    const { name } = this.connection;
    this.finished = true;
    if (!this.#aborting && this.mode !== "readonly" && !writeDatabase(name, this.data)) {
      load("webidl/gaps.js").lacks("a database of over 7 MB");
      this.abort(new QuotaExceededError("the database is too large"));
    }
    if (this.#aborting) forgetDatabase(name);
    for (const { request } of this.#operations)
      yield* fail(request, new DOMException("the transaction was aborted", "AbortError"));
    yield* fire(this.transaction, this.#aborting ? "abort" : "complete", { bubbles: this.#aborting });
    yield* this.ended(!this.#aborting) ?? [];
  }
}

export class IDBTransaction extends EventTarget {
  #run;

  constructor(key, run) {
    refuseUnless(key);
    super();
    this.#run = run;
  }

  get db() {
    return this.#run.connection;
  }
  get mode() {
    return this.#run.mode;
  }
  get error() {
    return this.#run.error;
  }
  get durability() {
    return "default";
  }
  get objectStoreNames() {
    return sortedNames(this.#run.names());
  }

  [PARENT]() {
    return this.#run.connection;
  }

  objectStore(name) {
    return this.#run.store(`${name}`);
  }

  abort() {
    if (this.#run.finished) throw new DOMException("the transaction has finished", "InvalidStateError");
    this.#run.abort(null);
  }

  /** It commits when its requests have run in any case. */
  commit() {}
}

expose(DOMStringList, IDBRequest, IDBOpenDBRequest, IDBTransaction);

export function beginTransaction(connection, scope, mode) {
  const run = new Run(connection, scope, mode);
  inTurn(connection.name, (next) => run.start(readDatabase(connection.name), next));
  return run.transaction;
}
