// The performance timeline, and its observers.

import { facts, hooks, host, load } from "../bindings.js";
import { guarded, queueTask } from "../html/tasks.js";
import { requireFunction } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { lacks } from "../webidl/gaps.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { navigationEntry, PerformanceMark, PerformanceMeasure, resourceEntry, timing } from "./entries.js";

const ENTRIES = Symbol("entries");

/** The types that Chromium has and we do not. */
const lackedTypes = /^(layout-shift|element|longtask|long-animation-frame|visibility-state)$/;

let buffer = [];
let resourcesSeen = 0;
let paintsSeen = 0;

/** The queue of each observer that is connected. */
const queues = new Set();

function offer(queue, entries) {
  const wanted = entries.filter((entry) => queue.types.has(entry.entryType));
  if (wanted.length === 0 || queue.records.push(...wanted) > wanted.length) return;
  queueTask(() => {
    const list = new PerformanceObserverEntryList(INTERNAL, queue.records.splice(0));
    if (list[ENTRIES]().length > 0) guarded(queue.callback, queue.observer, list, queue.observer);
  });
}

function add(entry) {
  buffer.push(entry);
  for (const queue of queues) offer(queue, [entry]);
  return entry;
}

export function allEntries() {
  if (facts.workerKind) return [...buffer];
  for (const resource of host.timeline(resourcesSeen)) {
    resourcesSeen++;
    add(resourceEntry(resource));
  }
  for (const paint of host.paintEntries(paintsSeen)) {
    paintsSeen++;
    for (const entry of load("performance/paints.js").paintEntries(paint)) add(entry);
  }
  return [navigationEntry, ...buffer].sort((a, b) => a.startTime - b.startTime);
}

export function filterEntries(entries, name, type) {
  if (lackedTypes.test(type)) lacks(`the performance entries of the type ${type}`);
  return entries.filter(
    (entry) => (name === undefined || entry.name === `${name}`) && (type === undefined || entry.entryType === type),
  );
}

export function clear(type, name) {
  allEntries();
  buffer = buffer.filter((entry) => entry.entryType !== type || (name !== undefined && entry.name !== name));
}

export function mark(name, options) {
  return add(new PerformanceMark(name, options));
}

function timeOf(moment, otherwise) {
  if (moment === undefined || typeof moment === "number") return moment ?? otherwise;
  if (typeof timing[moment] === "number") return Math.max(timing[moment] - timing.navigationStart, 0);
  const entry = buffer.findLast(({ name, entryType }) => entryType === "mark" && name === `${moment}`);
  if (!entry) throw new DOMException(`the mark '${moment}' does not exist`, "SyntaxError");
  return entry.startTime;
}

export function measure(name, startOrOptions, endMark) {
  const {
    start,
    end = endMark,
    duration,
    detail,
  } = typeof startOrOptions === "object" ? (startOrOptions ?? {}) : { start: startOrOptions };
  const startTime = timeOf(start, duration === undefined ? 0 : timeOf(end, 0) - duration);
  const fields = {
    name: `${name}`,
    entryType: "measure",
    startTime,
    duration: duration ?? timeOf(end, host.now()) - startTime,
    detail,
  };
  return add(new PerformanceMeasure(INTERNAL, () => fields));
}

export class PerformanceObserverEntryList {
  constructor(key, entries) {
    refuseUnless(key);
    this[ENTRIES] = () => entries;
  }

  getEntries() {
    return [...this[ENTRIES]()];
  }
  getEntriesByType(type) {
    return filterEntries(this[ENTRIES](), undefined, type);
  }
  getEntriesByName(name, type = undefined) {
    return filterEntries(this[ENTRIES](), name, type);
  }
}

export class PerformanceObserver {
  #queue;

  constructor(callback) {
    this.#queue = { observer: this, callback: requireFunction(callback), types: new Set(), records: [] };
  }

  static get supportedEntryTypes() {
    lacks("the performance entries of layout shifts and long tasks");
    return ["largest-contentful-paint", "mark", "measure", "navigation", "paint", "resource"];
  }

  observe({ type, entryTypes = [type], buffered }) {
    const earlier = entryTypes.flatMap((each) => filterEntries(allEntries(), undefined, each));
    for (const each of entryTypes) this.#queue.types.add(each);
    queues.add(this.#queue);
    if (buffered)
      offer(
        this.#queue,
        earlier.filter((entry) => entry !== navigationEntry || entry.loadEventEnd > 0),
      );
  }

  disconnect() {
    queues.delete(this.#queue);
    this.#queue.types.clear();
    this.#queue.records.length = 0;
  }

  takeRecords() {
    return this.#queue.records.splice(0);
  }
}

expose(PerformanceObserverEntryList, PerformanceObserver);

hooks.timed = () => {
  if (queues.size > 0) allEntries();
};

hooks.navigationTimed = () => {
  for (const queue of queues) offer(queue, [navigationEntry]);
};
