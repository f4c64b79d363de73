// Where elements lie and how far they are scrolled, by the renderer's layout.

import { host, ID, load } from "../bindings.js";
import { mainDocument, wrap } from "../dom/wrappers.js";

/** The host's number for the viewport. */
export const VIEWPORT = 0;

/** The element that scripts scroll and measure in the viewport's place. */
function scrollingElement() {
  const document = mainDocument();
  return document.compatMode === "BackCompat" ? document.body : document.documentElement;
}

const scrollerOf = (element) => (element === scrollingElement() ? VIEWPORT : element[ID]);

const rectOf = (numbers) => new (load("cssom-view/geometry.js").DOMRect)(...numbers);

/** Takes the arguments of scrollTo, or with relative set those of scrollBy. */
export function scroll(id, relative, [first, second]) {
  const wanted = typeof first === "object" ? [first?.left, first?.top] : [first, second];
  const now = host.scrollOffset(id);
  const [x, y] = wanted.map((value, axis) =>
    value === undefined ? now[axis] : (Number(value) || 0) + (relative ? now[axis] : 0),
  );
  host.scrollTo(id, x, y);
}

const alignments = { start: 0, center: 0.5, end: 1, nearest: -1 };

export const elementView = {
  getBoundingClientRect() {
    return rectOf(host.bounds(this[ID]));
  },
  getClientRects() {
    const rects = Array.from(host.clientRects(this[ID]), rectOf);
    return Object.defineProperty(rects, "item", { value: (index) => rects[index] ?? null });
  },
  checkVisibility() {
    return host.bounds(this[ID]).length > 0;
  },

  get clientWidth() {
    return host.measure(scrollerOf(this)).clientWidth;
  },
  get clientHeight() {
    return host.measure(scrollerOf(this)).clientHeight;
  },
  get clientTop() {
    return host.measure(this[ID]).clientTop;
  },
  get clientLeft() {
    return host.measure(this[ID]).clientLeft;
  },
  get scrollWidth() {
    return host.measure(scrollerOf(this)).scrollWidth;
  },
  get scrollHeight() {
    return host.measure(scrollerOf(this)).scrollHeight;
  },
  get scrollLeft() {
    return host.scrollOffset(scrollerOf(this))[0];
  },
  set scrollLeft(left) {
    scroll(scrollerOf(this), false, [{ left }]);
  },
  get scrollTop() {
    return host.scrollOffset(scrollerOf(this))[1];
  },
  set scrollTop(top) {
    scroll(scrollerOf(this), false, [{ top }]);
  },

  scroll(...args) {
    scroll(scrollerOf(this), false, args);
  },
  scrollTo(...args) {
    scroll(scrollerOf(this), false, args);
  },
  scrollBy(...args) {
    scroll(scrollerOf(this), true, args);
  },

  scrollIntoView(options = true) {
    const { block = options === false ? "end" : "start", inline = "nearest" } = options ?? {};
    host.scrollIntoView(this[ID], alignments[inline] ?? 0, alignments[block] ?? 0);
  },
  scrollIntoViewIfNeeded() {
    host.scrollIntoView(this[ID], alignments.nearest, alignments.nearest);
  },

  animate(...args) {
    return load("cssom-view/animation.js").animate(this, ...args);
  },
  getAnimations() {
    return [];
  },
};

export const htmlElementView = {
  get offsetWidth() {
    return host.measure(this[ID]).offsetWidth;
  },
  get offsetHeight() {
    return host.measure(this[ID]).offsetHeight;
  },
  get offsetTop() {
    return host.measure(this[ID]).offsetTop;
  },
  get offsetLeft() {
    return host.measure(this[ID]).offsetLeft;
  },
  get offsetParent() {
    return wrap(host.measure(this[ID]).offsetParent);
  },
};

export const documentView = {
  get scrollingElement() {
    return this === mainDocument() ? scrollingElement() : this.documentElement;
  },

  getAnimations() {
    return [];
  },
};
