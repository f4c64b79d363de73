// The elements that hold a browsing context.

import { host, ID } from "../../bindings.js";
import { expose, include } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";
import { windowOf } from "../window-proxy.js";

const container = {
  get contentWindow() {
    return windowOf(host.frameOf(this[ID]));
  },

  get contentDocument() {
    const context = host.frameOf(this[ID]);
    return (context === 0 ? null : host.globalOf(context))?.document ?? null;
  },

  getSVGDocument() {
    return this.contentDocument;
  },
};

export class HTMLIFrameElement extends HTMLElement {}
export class HTMLFrameElement extends HTMLElement {}
export class HTMLObjectElement extends HTMLElement {}

for (const Class of [HTMLIFrameElement, HTMLFrameElement, HTMLObjectElement]) {
  include(Class, container);
  expose(Class);
}
