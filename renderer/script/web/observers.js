// Observers of the tree, of places and of timings, and the performance timeline.

const mutationObservers = new Set();

/** It sees what scripts change, and not what the parser adds. */
class MutationObserver {
  constructor(callback) { this[STATE] = { callback, targets: new Map(), records: [] }; }
  observe(target, options) { this[STATE].targets.set(target, options); mutationObservers.add(this); }
  disconnect() { this[STATE].targets.clear(); this.takeRecords(); mutationObservers.delete(this); }
  takeRecords() { return this[STATE].records.splice(0); }
}

function recordMutation(target, change) {
  if (change.type === "childList" || change.attributeName === "class") treeVersion++;
  if (mutationObservers.size === 0) return;
  for (const observer of mutationObservers) {
    const { callback, targets, records } = observer[STATE];
    const wanted = ([root, options]) => (change.type === "attributes" && options.attributeFilter ? options.attributeFilter.includes(change.attributeName) : options[change.type])
      && (root === target || (options.subtree && root.contains(target)));
    if (![...targets].some(wanted) || records.push({ target, addedNodes: [], removedNodes: [], ...change }) > 1) continue;
    microtask(() => { if (records.length > 0) guarded(callback, observer, observer.takeRecords(), observer); });
  }
}

const placeObservers = new Set();

/** The base of the observers that are told after a frame, of each target whose entry differs from its last. */
class PlaceObserver {
  constructor(callback) { this[STATE] = { callback, targets: new Map() }; }
  observe(target) {
    if (!(target instanceof Element)) throw new TypeError("the target is not an Element");
    if (!this[STATE].targets.has(target)) this[STATE].targets.set(target, null);
    placeObservers.add(this);
    host.observe(true);
  }
  unobserve(target) { this[STATE].targets.delete(target); }
  disconnect() { this[STATE].targets.clear(); }
  takeRecords() { return []; }
}

class IntersectionObserverEntry {}
Object.assign(IntersectionObserverEntry.prototype, { isIntersecting: false, intersectionRatio: 0 });

class IntersectionObserver extends PlaceObserver {
  constructor(callback, options) {
    super(callback);
    Object.assign(this, { root: options?.root ?? null, rootMargin: options?.rootMargin ?? "0px", thresholds: [options?.threshold ?? 0].flat() });
  }
  [ID](target) {
    const margins = words(this.rootMargin), below = margins[2] ?? margins[0] ?? "0", rect = target.getBoundingClientRect();
    const isIntersecting = target.checkVisibility() && rect.top <= facts.height + parseFloat(below) * (below.endsWith("%") ? facts.height / 100 : 1);
    return [isIntersecting, Object.assign(new IntersectionObserverEntry(), {
      target, isIntersecting, intersectionRatio: Number(isIntersecting), time: host.now(),
      boundingClientRect: rect, intersectionRect: isIntersecting ? rect : new DOMRect(), rootBounds: new DOMRect(0, 0, facts.width, facts.height),
    })];
  }
}

/** It reports each target once, since estimated sizes are not worth chasing. */
class ResizeObserver extends PlaceObserver {
  [ID](target) {
    const contentRect = target.getBoundingClientRect(), size = [{ inlineSize: contentRect.width, blockSize: contentRect.height }];
    return [true, { target, contentRect, contentBoxSize: size, borderBoxSize: size }];
  }
}

hooks.rendered = () => {
  for (const observer of [...placeObservers]) {
    const { callback, targets } = observer[STATE], entries = [];
    for (const [target, last] of targets) {
      if (last === true) continue; // nothing scrolls, so what has come into view stays there
      const [state, entry] = observer[ID](target);
      if (state !== last) entries.push(entry);
      targets.set(target, state);
    }
    if (![...targets.values()].includes(false)) placeObservers.delete(observer);
    if (entries.length > 0) guarded(callback, observer, entries, observer);
  }
  if (placeObservers.size === 0) host.observe(false);
};

class PerformanceEntry {
  toJSON() { return { ...this }; }
}

const timingFields = words(`startTime redirectStart redirectEnd fetchStart domainLookupStart domainLookupEnd connectStart secureConnectionStart connectEnd
  requestStart responseStart responseEnd transferSize encodedBodySize decodedBodySize responseStatus workerStart`);
const timeline = [], timingObservers = new Set();
let resourcesSeen = 0;

function entryFrom({ name, initiatorType, nextHopProtocol, numbers }, entryType) {
  const entry = Object.assign(new PerformanceEntry(), Object.fromEntries(timingFields.map((field) => [field, 0])), numbers);
  return Object.assign(entry, { name, entryType, initiatorType, nextHopProtocol, duration: (entry.loadEventEnd ?? entry.responseEnd) - entry.startTime, serverTiming: [] });
}

const navigationEntry = () => Object.assign({ type: "navigate", activationStart: 0, unloadEventStart: 0, unloadEventEnd: 0 }, entryFrom(host.navigationEntry(), "navigation"), { toJSON: PerformanceEntry.prototype.toJSON });

function allEntries() {
  for (const timing of host.timeline(resourcesSeen)) {
    resourcesSeen++;
    addEntry(entryFrom(timing, "resource"));
  }
  return [navigationEntry(), ...timeline];
}

function addEntry(entry) {
  timeline.push(entry);
  announce([entry]);
  return entry;
}

function announce(entries, observers = timingObservers) {
  for (const observer of observers) {
    const wanted = entries.filter((entry) => observer[STATE].types.includes(entry.entryType));
    if (wanted.length > 0) later(0, () => guarded(observer[STATE].callback, observer, entryList(() => wanted), observer));
  }
}

hooks.timed = () => { if (timingObservers.size > 0) allEntries(); };

const entryList = (entries) => ({
  getEntries: entries,
  getEntriesByType: (type) => entries().filter((entry) => entry.entryType === type),
  getEntriesByName: (name, type) => entries().filter((entry) => entry.name === name && entry.entryType === (type ?? entry.entryType)),
});

class PerformanceObserver {
  static supportedEntryTypes = words("mark measure navigation resource");
  constructor(callback) { this[STATE] = { callback, types: [] }; }
  observe({ type, entryTypes = [type], buffered }) {
    const earlier = allEntries().filter((entry) => entry.entryType !== "navigation" || entry.loadEventEnd > 0);
    this[STATE].types.push(...entryTypes);
    timingObservers.add(this);
    if (buffered) announce(earlier, [this]);
  }
  disconnect() { timingObservers.delete(this); }
  takeRecords() { return []; }
}

const markTime = (mark, otherwise) => (typeof mark === "number" ? mark : timeline.findLast((entry) => entry.name === mark)?.startTime ?? otherwise);
const userEntry = (name, entryType, startTime, end) => addEntry(Object.assign(new PerformanceEntry(), { name, entryType, startTime, duration: end - startTime }));

window.performance = mixIn(Object.assign(new EventTarget(), entryList(allEntries)), {
  navigation: { type: 0, redirectCount: 0 },
  now: () => host.now(),
  mark: (name, options) => userEntry(name, "mark", options?.startTime ?? host.now(), options?.startTime ?? host.now()),
  measure: (name, start, end) => userEntry(name, "measure", markTime(start?.start ?? start, 0), markTime(start?.end ?? end, host.now())),
  clearMarks: noop, clearMeasures: noop, clearResourceTimings: noop, setResourceTimingBufferSize: noop,
  get timing() {
    const moments = Object.entries(navigationEntry()).filter(([name]) => /(Start|End|Interactive|Complete)$/.test(name));
    return Object.fromEntries([["navigationStart", Math.round(facts.timeOrigin)], ...moments.map(([name, at]) => [name, at && Math.round(facts.timeOrigin + at)])]);
  },
});

expose({ MutationObserver, IntersectionObserver, IntersectionObserverEntry, ResizeObserver, PerformanceEntry, PerformanceObserver });
