// HTMLElement, and what it shares with the elements of SVG and MathML.

import { dom, ID, load } from "../bindings.js";
import { htmlElementView } from "../cssom-view/element.js";
import { fireNow } from "../dom/dispatch.js";
import { Element } from "../dom/element.js";
import { cached, stateOf } from "../dom/wrappers.js";
import { nullToEmpty } from "../webidl/conversions.js";
import { expose, include } from "../webidl/interfaces.js";
import { focusMembers } from "./document-or-shadow-root.js";

export const styledElement = {
  get dataset() {
    return cached(this, "dataset", () => load("html/dataset.js").datasetOf(this));
  },
  get style() {
    return cached(this, "style", () => load("cssom/declaration.js").inlineStyleOf(this));
  },
  set style(text) {
    this.style.cssText = text;
  },
  get nonce() {
    return dom.attribute(this[ID], "nonce") ?? "";
  },
  set nonce(value) {
    dom.setAttribute(this[ID], "nonce", `${value}`);
  },
  ...focusMembers,
};

export class HTMLElement extends Element {
  // biome-ignore lint/correctness/noUnreachableSuper: the element is made, or found, by the definition
  constructor() {
    // biome-ignore lint/correctness/noConstructorReturn: an upgrade returns the element that exists
    return load("html/custom-elements.js").construct(new.target);
  }

  get innerText() {
    return dom.textContent(this[ID]);
  }
  set innerText(text) {
    const [first, ...rest] = nullToEmpty(text).split(/\r\n|[\r\n]/);
    this.textContent = first;
    for (const line of rest) this.append(this.ownerDocument.createElement("br"), ...(line ? [line] : []));
  }
  get outerText() {
    return this.textContent;
  }
  set outerText(text) {
    this.replaceWith(nullToEmpty(text));
  }

  get contentEditable() {
    const value = dom.attribute(this[ID], "contenteditable");
    return value === null ? "inherit" : value.toLowerCase() || "true";
  }

  set contentEditable(value) {
    dom.setAttribute(this[ID], "contenteditable", `${value}`);
  }
  get isContentEditable() {
    return (this.closest("[contenteditable]")?.contentEditable ?? "false") !== "false";
  }

  click() {
    const state = stateOf(this);
    if (state.clicking || dom.matches(this[ID], ":is(button, input, select, textarea)[disabled]")) return;
    state.clicking = true;
    load("html/activation.js").click(this);
    state.clicking = false;
  }

  showPopover() {
    load("html/popover.js").togglePopover(this, true);
  }
  hidePopover() {
    load("html/popover.js").togglePopover(this, false);
  }
  togglePopover(options = undefined) {
    return load("html/popover.js").togglePopover(this, typeof options === "object" ? options?.force : options);
  }

  attachInternals() {
    return load("html/custom-elements.js").attachInternals(this);
  }
}
include(HTMLElement, styledElement, htmlElementView);

expose(HTMLElement);

/** Fires an event that bubbles, for the elements' own modules. */
export function announce(element, type) {
  return fireNow(element, type, { bubbles: true, cancelable: type === "reset" });
}
