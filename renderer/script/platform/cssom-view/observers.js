// IntersectionObserver and ResizeObserver. They are told after a frame, of each target whose entry differs from its last.

import { facts, hooks, host, words } from "../bindings.js";
import { ELEMENT } from "../dom/wrappers.js";
import { guarded } from "../html/tasks.js";
import { requireFunction } from "../webidl/conversions.js";
import { defineAccessor, expose, include } from "../webidl/interfaces.js";
import { DOMRect } from "./geometry.js";

const WATCH = Symbol("watch");
const FIELDS = Symbol("fields");

const active = new Set();

/** measure takes a target, and returns whether it is done with that and an entry. */
function setUp(observer, callback, measure) {
  observer[WATCH] = { callback: requireFunction(callback), measure, targets: new Map() };
}

const observerMembers = {
  observe(target) {
    if (target?.nodeType !== ELEMENT) throw new TypeError("the target is not an Element");
    if (!this[WATCH].targets.has(target)) this[WATCH].targets.set(target, null);
    active.add(this);
    host.observe(true);
  },

  unobserve(target) {
    this[WATCH].targets.delete(target);
  },
  disconnect() {
    this[WATCH].targets.clear();
  },
};

function defineFields(Class, names) {
  for (const name of words(names)) {
    defineAccessor(Class.prototype, name, function () {
      return this[FIELDS]?.[name];
    });
  }
}

const entryOf = (Class, fields) => Object.assign(new Class(), { [FIELDS]: fields });

export class IntersectionObserverEntry {}
defineFields(
  IntersectionObserverEntry,
  "target time isIntersecting intersectionRatio boundingClientRect intersectionRect rootBounds",
);

/** Nothing scrolls, so what has come into view stays there. */
function intersect(target, rootMargin) {
  const margins = words(rootMargin);
  const below = margins[2] ?? margins[0] ?? "0";
  const reach = facts.height + Number.parseFloat(below) * (below.endsWith("%") ? facts.height / 100 : 1);
  const boundingClientRect = target.getBoundingClientRect();
  const isIntersecting = target.checkVisibility() && boundingClientRect.top <= reach;
  const entry = entryOf(IntersectionObserverEntry, {
    target,
    time: host.now(),
    isIntersecting,
    intersectionRatio: Number(isIntersecting),
    boundingClientRect,
    intersectionRect: isIntersecting ? boundingClientRect : new DOMRect(),
    rootBounds: new DOMRect(0, 0, facts.width, facts.height),
  });
  return [isIntersecting, entry];
}

export class IntersectionObserver {
  constructor(callback, options = undefined) {
    const rootMargin = options?.rootMargin ?? "0px";
    setUp(this, callback, (target) => intersect(target, rootMargin));
    this[FIELDS] = { root: options?.root ?? null, rootMargin, thresholds: [options?.threshold ?? 0].flat() };
  }

  /** Entries are given out as soon as they are made. */
  takeRecords() {
    return [];
  }
}
defineFields(IntersectionObserver, "root rootMargin thresholds");
include(IntersectionObserver, observerMembers);

export class ResizeObserverEntry {}
defineFields(ResizeObserverEntry, "target contentRect contentBoxSize borderBoxSize devicePixelContentBoxSize");

/** It reports each target once, since estimated sizes are not worth chasing. */
function measureSize(target) {
  const contentRect = target.getBoundingClientRect();
  const size = [{ inlineSize: contentRect.width, blockSize: contentRect.height }];
  const sizes = { contentBoxSize: size, borderBoxSize: size, devicePixelContentBoxSize: size };
  return [true, entryOf(ResizeObserverEntry, { target, contentRect, ...sizes })];
}

export class ResizeObserver {
  constructor(callback) {
    setUp(this, callback, measureSize);
  }
}
include(ResizeObserver, observerMembers);

expose(IntersectionObserverEntry, IntersectionObserver, ResizeObserverEntry, ResizeObserver);

hooks.rendered = function* () {
  for (const observer of [...active]) {
    const { callback, measure, targets } = observer[WATCH];
    const entries = [];
    for (const [target, wasDone] of targets) {
      if (wasDone) continue;
      const [done, entry] = measure(target);
      if (done !== wasDone) entries.push(entry);
      targets.set(target, done);
    }
    if (![...targets.values()].includes(false)) active.delete(observer);
    if (entries.length > 0) yield guarded(callback, observer, entries, observer);
  }
  if (active.size === 0) host.observe(false);
};
