// The entries of Paint Timing and of Largest Contentful Paint.

import { wrap } from "../dom/wrappers.js";
import { INTERNAL } from "../webidl/interfaces.js";
import { LargestContentfulPaint, PerformancePaintTiming } from "./entries.js";

/** Returns those for one of the host's. The first paint is taken to be the first contentful one. */
export function paintEntries({ time, size, element, url }) {
  const times = { startTime: time, paintTime: time, presentationTime: time };
  if (size === 0) {
    const named = (name) => new PerformancePaintTiming(INTERNAL, () => ({ name, entryType: "paint", ...times }));
    return ["first-paint", "first-contentful-paint"].map(named);
  }
  const node = wrap(element);
  const fields = { entryType: "largest-contentful-paint", ...times, size, url, id: node.id, renderTime: time };
  const read = () => ({ ...fields, loadTime: url ? time : 0, element: node.isConnected ? node : null });
  return [new LargestContentfulPaint(INTERNAL, read)];
}
