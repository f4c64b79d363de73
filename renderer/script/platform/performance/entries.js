// The entries of the performance timeline. Their fields come from the catalog.

import { facts, host } from "../bindings.js";
import { describe, eachMember } from "../webidl/catalog.js";
import { defineAccessor, expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

export const FIELDS = Symbol("fields");

/** The fields that are no numbers, and what they are unless an entry says otherwise. */
const otherFields = {
  name: "",
  entryType: "",
  initiatorType: "",
  nextHopProtocol: "",
  deliveryType: "",
  contentType: "",
  contentEncoding: "",
  renderBlockingStatus: "non-blocking",
  serverTiming: Object.freeze([]),
  notRestoredReasons: null,
  confidence: null,
  detail: null,
  element: null,
  id: "",
  url: "",
};

function defineFields(Class) {
  const names = [...(Object.getPrototypeOf(Class)[FIELDS] ?? [])];
  eachMember(describe(Class.name).members, (name, kind) => {
    if (kind === "function" || kind === "constant") return;
    names.push(name);
    defineAccessor(Class.prototype, name, function () {
      return this[FIELDS]()[name] ?? (name in otherFields ? otherFields[name] : 0);
    });
  });
  Class[FIELDS] = names;
  Class.prototype.toJSON = function () {
    return Object.fromEntries(names.map((name) => [name, this[name]]));
  };
  expose(Class);
}

/** Its objects have a function that returns their fields. */
class Fielded {
  constructor(key, readFields) {
    refuseUnless(key);
    this[FIELDS] = readFields;
  }
}

export class PerformanceEntry extends Fielded {}
export class PerformanceResourceTiming extends PerformanceEntry {}
export class PerformanceNavigationTiming extends PerformanceResourceTiming {}
export class PerformanceMeasure extends PerformanceEntry {}
export class PerformancePaintTiming extends PerformanceEntry {}
export class LargestContentfulPaint extends PerformanceEntry {}
export class PerformanceTiming extends Fielded {}
export class PerformanceNavigation extends Fielded {}

export class PerformanceMark extends PerformanceEntry {
  constructor(name, options = undefined) {
    const fields = {
      name: `${name}`,
      entryType: "mark",
      startTime: options?.startTime ?? host.now(),
      detail: options?.detail,
    };
    super(INTERNAL, () => fields);
  }
}

for (const Class of [
  PerformanceEntry,
  PerformanceResourceTiming,
  PerformanceNavigationTiming,
  PerformanceMark,
  PerformanceMeasure,
  PerformancePaintTiming,
  LargestContentfulPaint,
  PerformanceTiming,
  PerformanceNavigation,
]) {
  defineFields(Class);
}

function fieldsOf({ name, initiatorType, nextHopProtocol, numbers }, entryType) {
  const fields = { ...numbers, name, entryType, initiatorType, nextHopProtocol };
  const end = fields.loadEventEnd ?? fields.responseEnd;
  return { ...fields, duration: end && end - (fields.startTime ?? 0), finalResponseHeadersStart: fields.responseStart };
}

export function resourceEntry(timing) {
  const fields = fieldsOf(timing, "resource");
  return new PerformanceResourceTiming(INTERNAL, () => fields);
}

/** A document that is loaded again follows one of its own origin, which has made way for it when its response began. */
function navigationFields() {
  const fields = fieldsOf(host.navigationEntry(), "navigation");
  const unloaded = facts.arrival === "reload" ? fields.responseStart : 0;
  return { ...fields, type: facts.arrival, unloadEventStart: unloaded, unloadEventEnd: unloaded };
}

export const navigationEntry = new PerformanceNavigationTiming(INTERNAL, navigationFields);

/** For these moments 0 means the very start, and for the others that they have not come. */
const alwaysReached = /^(fetch|domainLookup|connect|request)(Start|End)$/;

/** Its moments count from the epoch. */
export const timing = new PerformanceTiming(INTERNAL, () => {
  const fields = navigationFields();
  const moments = Object.entries({ fetchStart: 0, ...fields, domLoading: fields.responseStart });
  const sinceEpoch = (name, at) => (at || alwaysReached.test(name) ? Math.floor(facts.timeOrigin + at) : 0);
  const absolute = moments.map(([name, at]) => [name, sinceEpoch(name, at)]);
  return { ...Object.fromEntries(absolute), navigationStart: Math.floor(facts.timeOrigin) };
});

export const navigation = new PerformanceNavigation(INTERNAL, () => ({
  type: ["navigate", "reload", "back_forward"].indexOf(facts.arrival),
  redirectCount: navigationEntry.redirectCount,
}));
