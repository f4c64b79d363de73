// MutationObserver. It hears of what scripts and the parser do alike.

import { dom, hooks } from "../bindings.js";
import { guarded, microtask } from "../html/tasks.js";
import { requireFunction } from "../webidl/conversions.js";
import { defineAccessor, expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { staticNodeList } from "./collections.js";
import { idOf, wrap } from "./wrappers.js";

/** For the number of each node that is observed, the options of each observer's queue. */
const registrations = new Map();

/** The queues that have records. */
const pending = new Set();

let lastQueue = 0;

const FIELDS = Symbol("fields");

export class MutationRecord {
  constructor(key, fields) {
    refuseUnless(key);
    this[FIELDS] = fields;
  }

  get target() {
    return wrap(this[FIELDS].target);
  }
  get previousSibling() {
    return wrap(this[FIELDS].previous);
  }
  get nextSibling() {
    return wrap(this[FIELDS].next);
  }

  get addedNodes() {
    this[FIELDS].addedNodes ??= staticNodeList(this[FIELDS].added);
    return this[FIELDS].addedNodes;
  }

  get removedNodes() {
    this[FIELDS].removedNodes ??= staticNodeList(this[FIELDS].removed);
    return this[FIELDS].removedNodes;
  }
}
for (const name of ["type", "attributeName", "attributeNamespace", "oldValue"]) {
  defineAccessor(MutationRecord.prototype, name, function () {
    return this[FIELDS][name];
  });
}

function readOptions(init = {}) {
  const { childList, subtree, attributeOldValue, characterDataOldValue } = init;
  const attributeFilter = init.attributeFilter === undefined ? undefined : Array.from(init.attributeFilter, String);
  const attributes = init.attributes ?? (attributeOldValue !== undefined || attributeFilter !== undefined);
  const characterData = init.characterData ?? characterDataOldValue !== undefined;
  const contradicts =
    (!attributes && (attributeOldValue || attributeFilter)) || (!characterData && characterDataOldValue);
  if (contradicts || !(childList || attributes || characterData)) throw new TypeError("the options ask for no changes");
  const oldValues = { attributes: attributeOldValue, characterData: characterDataOldValue };
  return { childList, attributes, characterData, subtree, attributeFilter, oldValues };
}

export class MutationObserver {
  #queue;
  #targets = new Set();

  constructor(callback) {
    this.#queue = { observer: this, callback: requireFunction(callback), records: [], order: ++lastQueue };
  }

  observe(target, init) {
    const id = idOf(target);
    const options = readOptions(init);
    if (!registrations.has(id)) registrations.set(id, new Map());
    registrations.get(id).set(this.#queue, options);
    this.#targets.add(id);
    dom.observe(id, true);
  }

  disconnect() {
    for (const id of this.#targets) {
      const queues = registrations.get(id);
      queues.delete(this.#queue);
      if (queues.size === 0) dom.observe(id, !registrations.delete(id));
    }
    this.#targets.clear();
    this.#queue.records = [];
  }

  takeRecords() {
    dom.flush();
    return this.#queue.records.splice(0);
  }
}

expose(MutationRecord, MutationObserver);

export { MutationObserver as WebKitMutationObserver };

function notify() {
  const queues = [...pending].sort((a, b) => a.order - b.order);
  pending.clear();
  for (const { observer, callback, records } of queues) {
    if (records.length > 0) guarded(callback, observer, records.splice(0), observer);
  }
}

/** The first argument has those of the target's inclusive ancestors that are observed. */
hooks.mutated = (observed, type, target, added, removed, previous, next, attributeName, attributeNamespace, old) => {
  const interested = new Map(); // whether each wants the old value
  for (const id of observed) {
    for (const [queue, options] of registrations.get(id) ?? []) {
      const filter = type === "attributes" && options.attributeFilter;
      const filtered = filter && (attributeNamespace !== null || !filter.includes(attributeName));
      if (!options[type] || filtered || (id !== target && !options.subtree)) continue;
      interested.set(queue, interested.get(queue) || options.oldValues[type]);
    }
  }
  for (const [queue, wantsOld] of interested) {
    const oldValue = wantsOld ? old : null;
    const fields = { type, target, added, removed, previous, next, attributeName, attributeNamespace, oldValue };
    queue.records.push(new MutationRecord(INTERNAL, fields));
    if (pending.size === 0) microtask(notify);
    pending.add(queue);
  }
};
