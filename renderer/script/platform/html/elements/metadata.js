// <base>, <title>, <link>, <style> and <script>.

import { dom, host, ID, load } from "../../bindings.js";
import { stateOf } from "../../dom/wrappers.js";
import { expose, include } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";
import { compliant } from "../sinks.js";

export const linkStyle = {
  get sheet() {
    return load("cssom/style-sheet.js").sheetOf(this);
  },
};

export class HTMLBaseElement extends HTMLElement {
  get href() {
    return host.parseURL(dom.attribute(this[ID], "href") ?? "", host.href())?.href ?? "";
  }
  set href(value) {
    dom.setAttribute(this[ID], "href", `${value}`);
  }
}

export class HTMLTitleElement extends HTMLElement {
  get text() {
    return this.textContent;
  }
  set text(text) {
    this.textContent = text;
  }
}

export class HTMLLinkElement extends HTMLElement {}
include(HTMLLinkElement, linkStyle);

export class HTMLStyleElement extends HTMLElement {
  get disabled() {
    return this.sheet?.disabled ?? false;
  }

  set disabled(disabled) {
    if (this.sheet) this.sheet.disabled = disabled;
  }
}
include(HTMLStyleElement, linkStyle);

export class HTMLScriptElement extends HTMLElement {
  get textContent() {
    return dom.textContent(this[ID]);
  }

  set textContent(value) {
    const text = compliant("TrustedScript", value ?? "", "HTMLScriptElement textContent");
    stateOf(this).trustedText = text;
    dom.setText(this[ID], text);
  }

  get text() {
    return this.textContent;
  }
  set text(value) {
    this.textContent = value;
  }
  get async() {
    return this.hasAttribute("async");
  }

  set async(value) {
    if (!this.toggleAttribute("async", Boolean(value))) host.keepOrder(this[ID]);
  }

  static supports(type) {
    return ["classic", "module", "importmap", "speculationrules"].includes(type);
  }
}

expose(HTMLBaseElement, HTMLTitleElement, HTMLLinkElement, HTMLStyleElement, HTMLScriptElement);
