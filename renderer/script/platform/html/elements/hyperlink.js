// <a> and <area>.

import { dom, host, ID } from "../../bindings.js";
import { urlParts } from "../../url/parts.js";
import { defineAccessor, expose, include } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";

const hyperlink = {
  toString() {
    return this.href;
  },
};

for (const part of urlParts.filter((name) => name !== "href")) {
  defineAccessor(
    hyperlink,
    part,
    function () {
      return host.parseURL(this.href)?.[part] ?? (part === "protocol" ? ":" : "");
    },
    function (value) {
      const changed = host.setURLPart(this.href, part, `${value}`)?.href;
      if (changed) dom.setAttribute(this[ID], "href", changed);
    },
  );
}

export class HTMLAnchorElement extends HTMLElement {
  get text() {
    return this.textContent;
  }
  set text(text) {
    this.textContent = text;
  }
}
include(HTMLAnchorElement, hyperlink);

export class HTMLAreaElement extends HTMLElement {}
include(HTMLAreaElement, hyperlink);

expose(HTMLAnchorElement, HTMLAreaElement);
