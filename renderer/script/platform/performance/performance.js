// Performance. Most pages only ask it the time, so the timeline is loaded apart.

import { facts, host, load } from "../bindings.js";
import { EventTarget } from "../dom/event-target.js";
import { lacks } from "../webidl/gaps.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

/** The renderer keeps this many entries of resources. */
const BUFFER_SIZE = 250;

const timeline = () => load("performance/timeline.js");
/** Only observers get the entries of the largest paint. */
const isListed = (entry) => entry.entryType !== "largest-contentful-paint";

const entries = (name, type) => timeline().filterEntries(timeline().allEntries().filter(isListed), name, type);

export class Performance extends EventTarget {
  constructor(key) {
    refuseUnless(key);
    super();
  }

  get timeOrigin() {
    return facts.timeOrigin;
  }
  get timing() {
    return load("performance/entries.js").timing;
  }
  get navigation() {
    return load("performance/entries.js").navigation;
  }

  now() {
    return host.now();
  }
  getEntries() {
    return entries();
  }
  getEntriesByType(type) {
    return entries(undefined, `${type}`);
  }
  getEntriesByName(name, type = undefined) {
    return entries(`${name}`, type);
  }
  mark(name, options = undefined) {
    return timeline().mark(name, options);
  }
  measure(name, start = undefined, end = undefined) {
    return timeline().measure(name, start, end);
  }
  clearMarks(name = undefined) {
    timeline().clear("mark", name);
  }
  clearMeasures(name = undefined) {
    timeline().clear("measure", name);
  }
  clearResourceTimings() {
    timeline().clear("resource");
  }

  setResourceTimingBufferSize(size) {
    if (size < BUFFER_SIZE) lacks("a smaller buffer of resource timings");
  }

  toJSON() {
    return { timeOrigin: this.timeOrigin, timing: this.timing.toJSON(), navigation: this.navigation.toJSON() };
  }
}

expose(Performance);

export const performance = new Performance(INTERNAL);
