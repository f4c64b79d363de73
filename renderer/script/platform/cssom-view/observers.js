// IntersectionObserver and ResizeObserver. They are told after a frame, of each target whose state differs from its last.

import { hooks, host, ID, words } from "../bindings.js";
import { ELEMENT } from "../dom/wrappers.js";
import { guarded } from "../html/tasks.js";
import { requireFunction } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { defineAccessor, expose, include } from "../webidl/interfaces.js";
import { VIEWPORT } from "./element.js";
import { DOMRectReadOnly } from "./geometry.js";

const WATCH = Symbol("watch");
const FIELDS = Symbol("fields");

const active = new Set();

/** prepare is called for each round. It returns a function that takes a target, and returns its state and a maker of its entry. */
function setUp(observer, callback, prepare) {
  observer[WATCH] = { callback: requireFunction(callback), prepare, targets: new Map() };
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

/** Returns the four sides of a rootMargin or a scrollMargin. */
function parseMargin(text) {
  const sides = words(`${text}`);
  if (sides.length > 4 || !sides.every((side) => /^[-+]?(\d*\.?\d+(e[-+]?\d+)?(px|%)|0)$/i.test(side))) {
    throw new DOMException("a margin must be in pixels or percent", "SyntaxError");
  }
  const [top = "0px", right = top, bottom = top, left = right] = sides;
  return [top, right, bottom, left];
}

function intersectionsFor({ root, rootMargin, scrollMargin, thresholds }) {
  const rootID = root?.nodeType === ELEMENT ? root[ID] : VIEWPORT;
  const { clientWidth, clientHeight } = host.measure(rootID);
  const margins = words(rootMargin).map((side, i) => {
    const whole = i % 2 === 0 ? clientHeight : clientWidth;
    return Number.parseFloat(side) * (side.endsWith("%") ? whole / 100 : 1);
  });
  const [top, right, bottom, left] = margins;
  const [x = 0, y = 0] = host.bounds(rootID);
  const rootBounds = [x - left, y - top, clientWidth + left + right, clientHeight + top + bottom];

  return (target) => {
    const part = host.intersection(target[ID], rootID, margins, Number.parseFloat(scrollMargin));
    const touches = part.length > 0;
    const whole = touches ? host.bounds(target[ID]) : [];
    const ratio = touches && whole[2] * whole[3] > 0 ? (part[2] * part[3]) / (whole[2] * whole[3]) : Number(touches);
    const passed = touches ? thresholds.filter((threshold) => threshold <= ratio + Number.EPSILON * 1e6).length : 0;
    const makeEntry = () =>
      entryOf(IntersectionObserverEntry, {
        target,
        time: host.now(),
        isIntersecting: passed > 0,
        intersectionRatio: ratio,
        boundingClientRect: new DOMRectReadOnly(...host.bounds(target[ID])),
        intersectionRect: new DOMRectReadOnly(...part),
        rootBounds: new DOMRectReadOnly(...rootBounds),
      });
    return [passed, makeEntry];
  };
}

export class IntersectionObserver {
  constructor(callback, options = undefined) {
    const thresholds = [options?.threshold ?? []].flat().map(Number);
    if (!thresholds.every((threshold) => threshold >= 0 && threshold <= 1)) {
      throw new RangeError("a threshold must lie between 0 and 1");
    }
    this[FIELDS] = {
      root: options?.root ?? null,
      rootMargin: parseMargin(options?.rootMargin ?? "").join(" "),
      scrollMargin: parseMargin(options?.scrollMargin ?? "").join(" "),
      thresholds: thresholds.length > 0 ? thresholds.sort((a, b) => a - b) : [0],
    };
    setUp(this, callback, () => intersectionsFor(this[FIELDS]));
  }

  /** Entries are given out as soon as they are made. */
  takeRecords() {
    return [];
  }
}
defineFields(IntersectionObserver, "root rootMargin scrollMargin thresholds");
include(IntersectionObserver, observerMembers);

export class ResizeObserverEntry {}
defineFields(ResizeObserverEntry, "target contentRect contentBoxSize borderBoxSize devicePixelContentBoxSize");

function sizesOf(target) {
  const { borderBox, contentBox } = host.measure(target[ID]);
  const sizeOf = (rect) => [{ inlineSize: rect[2], blockSize: rect[3] }];
  const makeEntry = () =>
    entryOf(ResizeObserverEntry, {
      target,
      contentRect: new DOMRectReadOnly(...contentBox),
      contentBoxSize: sizeOf(contentBox),
      borderBoxSize: sizeOf(borderBox),
      devicePixelContentBoxSize: sizeOf(contentBox),
    });
  return [`${contentBox[2]} ${contentBox[3]}`, makeEntry];
}

export class ResizeObserver {
  constructor(callback) {
    setUp(this, callback, () => sizesOf);
  }
}
include(ResizeObserver, observerMembers);

expose(IntersectionObserverEntry, IntersectionObserver, ResizeObserverEntry, ResizeObserver);

/** Returns the entries that an observer is due. */
function entriesFor(observer) {
  const { prepare, targets } = observer[WATCH];
  const look = prepare();
  const entries = [];
  for (const [target, before] of targets) {
    const [state, makeEntry] = look(target);
    if (state !== before) entries.push(makeEntry());
    targets.set(target, state);
  }
  return entries;
}

hooks.rendered = function* () {
  for (const observer of active) {
    if (observer[WATCH].targets.size === 0) active.delete(observer);
  }
  if (active.size === 0) host.observe(false);
  for (const [observer, entries] of Array.from(active, (each) => [each, entriesFor(each)])) {
    if (entries.length > 0) yield guarded(observer[WATCH].callback, observer, entries, observer);
  }
};
