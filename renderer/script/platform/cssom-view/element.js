// Where elements lie, by the renderer's estimate. Nothing scrolls, and an attempt leaves a note.

import { facts, host, ID, load } from "../bindings.js";
import { mainDocument } from "../dom/wrappers.js";
import { lacks } from "../webidl/gaps.js";

/** Returns an element's top, width and height, or nothing if it is not displayed. */
const placeOf = (element) => host.place(element[ID]);

const isRoot = (element) => element === mainDocument().documentElement;

/** To scroll to where all is already changes nothing. */
export function scrollTo(first, top = first?.top) {
  if (top > 0) lacks("scrolling");
}

export const elementView = {
  getBoundingClientRect() {
    const [top = 0, width = 0, height = 0] = placeOf(this);
    return new (load("cssom-view/geometry.js").DOMRect)(0, top, width, height);
  },

  getClientRects() {
    return this.checkVisibility() ? [this.getBoundingClientRect()] : [];
  },
  checkVisibility() {
    return placeOf(this).length > 0;
  },

  get clientWidth() {
    return isRoot(this) ? facts.width : this.scrollWidth;
  },
  get clientHeight() {
    return isRoot(this) ? facts.height : this.scrollHeight;
  },
  get clientTop() {
    return 0;
  },
  get clientLeft() {
    return 0;
  },
  get scrollWidth() {
    return Math.round(placeOf(this)[1] ?? 0);
  },
  get scrollHeight() {
    return Math.round(placeOf(this)[2] ?? 0);
  },
  get scrollTop() {
    return 0;
  },
  set scrollTop(top) {
    scrollTo(0, top);
  },
  get scrollLeft() {
    return 0;
  },
  set scrollLeft(left) {
    scrollTo(0, left);
  },

  scroll: scrollTo,
  scrollTo,
  scrollBy: scrollTo,

  scrollIntoView() {
    scrollTo(0, placeOf(this)[0]);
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
    return this.scrollWidth;
  },
  get offsetHeight() {
    return this.scrollHeight;
  },
  get offsetTop() {
    return Math.round(placeOf(this)[0] ?? 0);
  },
  get offsetLeft() {
    return 0;
  },

  get offsetParent() {
    const { body } = mainDocument();
    return this !== body && this.checkVisibility() ? body : null;
  },
};

export const documentView = {
  get scrollingElement() {
    return this.documentElement;
  },

  getAnimations() {
    return [];
  },
};
