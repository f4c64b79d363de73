// The screen, the visual viewport and media queries. None of them fires an event.

import { facts, host } from "../bindings.js";
import { EventTarget } from "../dom/event-target.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { VIEWPORT } from "./element.js";

export class ScreenOrientation extends EventTarget {
  get angle() {
    return 0;
  }
  get type() {
    return facts.width < facts.height ? "portrait-primary" : "landscape-primary";
  }
}

const orientation = new ScreenOrientation();

export class Screen extends EventTarget {
  get width() {
    return facts.width;
  }
  get height() {
    return facts.height;
  }
  get availWidth() {
    return facts.width;
  }
  get availHeight() {
    return facts.height;
  }
  get availLeft() {
    return 0;
  }
  get availTop() {
    return 0;
  }
  get colorDepth() {
    return 24;
  }
  get pixelDepth() {
    return 24;
  }
  get orientation() {
    return orientation;
  }
}

export class VisualViewport extends EventTarget {
  get width() {
    return host.viewportSize()[0];
  }
  get height() {
    return host.viewportSize()[1];
  }
  get scale() {
    return 1;
  }
  get offsetLeft() {
    return 0;
  }
  get offsetTop() {
    return 0;
  }
  get pageLeft() {
    return host.scrollOffset(VIEWPORT)[0];
  }
  get pageTop() {
    return host.scrollOffset(VIEWPORT)[1];
  }
}

export class MediaQueryList extends EventTarget {
  #media;

  constructor(key, media) {
    refuseUnless(key);
    super();
    this.#media = media;
  }

  get media() {
    return this.#media;
  }
  get matches() {
    return host.matchMedia(this.#media);
  }

  addListener(callback) {
    this.addEventListener("change", callback);
  }
  removeListener(callback) {
    this.removeEventListener("change", callback);
  }
}

expose(ScreenOrientation, Screen, VisualViewport, MediaQueryList);

export const screen = new Screen();
export const visualViewport = new VisualViewport();

export function matchMedia(query) {
  return new MediaQueryList(INTERNAL, `${query}`);
}
