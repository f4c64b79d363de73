// <img>. An image loads or fails by the header of its file, which also gives its natural size.

import { dom, host, ID } from "../../bindings.js";
import { addListener } from "../../dom/listeners.js";
import { mainDocument } from "../../dom/wrappers.js";
import { DOMException } from "../../webidl/dom-exception.js";
import { lacks } from "../../webidl/gaps.js";
import { expose } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";

function naturalSize(image) {
  const { ok, width, height } = host.shown(image[ID]);
  if (ok && width === 0) lacks("the size of an image whose header is very long");
  return { width, height };
}

/** Returns the size that it is shown at, or else what an attribute gives, or else the natural size, scaled as the other attribute asks. */
function dimension(image, own, other) {
  const [shown] = image.isConnected
    ? Array.from(host.measure(image[ID]).contentBox).slice(own === "width" ? 2 : 3)
    : [];
  if (shown > 0) return Math.round(shown);
  const given = (name) => Number.parseInt(dom.attribute(image[ID], name), 10);
  if (given(own) >= 0) return given(own);
  const natural = naturalSize(image);
  return given(other) >= 0 && natural[other] > 0
    ? Math.round((natural[own] * given(other)) / natural[other])
    : natural[own];
}

export class HTMLImageElement extends HTMLElement {
  get complete() {
    return host.shown(this[ID]).complete;
  }
  get currentSrc() {
    return host.shown(this[ID]).url;
  }
  get naturalWidth() {
    return naturalSize(this).width;
  }
  get naturalHeight() {
    return naturalSize(this).height;
  }
  get width() {
    return dimension(this, "width", "height");
  }
  set width(value) {
    dom.setAttribute(this[ID], "width", `${value >>> 0}`);
  }
  get height() {
    return dimension(this, "height", "width");
  }
  set height(value) {
    dom.setAttribute(this[ID], "height", `${value >>> 0}`);
  }

  decode() {
    return new Promise((resolve, reject) => {
      const settle = () => {
        if (host.shown(this[ID]).ok) resolve();
        reject(new DOMException("the image cannot be decoded", "EncodingError"));
      };
      if (this.complete) settle();
      for (const type of ["load", "error"]) addListener(this, type, settle, { once: true });
    });
  }
}

expose(HTMLImageElement);

export function Image(width, height) {
  const image = mainDocument().createElement("img");
  if (width !== undefined) image.width = width;
  if (height !== undefined) image.height = height;
  return image;
}
Image.prototype = HTMLImageElement.prototype;
