// The mixin DocumentOrShadowRoot, and the focus.

import { dom, host, ID, load } from "../bindings.js";
import { fireNow } from "../dom/dispatch.js";
import { mainDocument, wrap } from "../dom/wrappers.js";

const FOCUSABLE =
  ":is(a[href], button, input, select, textarea, iframe, summary, [tabindex], [contenteditable]):not([disabled])";

let focused = null;

/** Moves the focus to an element, or with null away from all. */
function moveFocus(element) {
  const before = focusedElement();
  if (before === element) return;
  if (focused) host.setFocused(focused[ID], false);
  if (element) host.setFocused(element[ID], true);
  focused = element;
  const tell = (target, type, bubbles, relatedTarget) =>
    target && fireNow(target, type, { bubbles, composed: true, relatedTarget }, "FocusEvent");
  tell(before, "blur", false, element);
  tell(before, "focusout", true, element);
  tell(element, "focus", false, before);
  tell(element, "focusin", true, before);
}

/** Returns the element that has the focus, in whatever tree, or null. */
export function focusedElement() {
  return focused?.isConnected ? focused : null;
}

/** Moves the focus as a press of the mouse button on an element does. */
export function focusByPointer(element) {
  moveFocus(element.closest(FOCUSABLE));
}

export const focusMembers = {
  focus() {
    if (this.isConnected && dom.matches(this[ID], FOCUSABLE)) moveFocus(this);
  },

  blur() {
    if (focused === this) moveFocus(null);
  },
};

const sheets = () => load("cssom/style-sheet.js");

export const documentOrShadowRoot = {
  get activeElement() {
    let id = focused?.isConnected ? focused[ID] : 0;
    while (id !== 0 && dom.root(id) !== this[ID]) id = dom.host(dom.root(id));
    return wrap(id) ?? this.body ?? null;
  },

  get styleSheets() {
    return sheets().sheetListOf(this);
  },
  get adoptedStyleSheets() {
    return sheets().adoptedSheetsOf(this);
  },

  set adoptedStyleSheets(list) {
    sheets()
      .adoptedSheetsOf(this)
      .splice(0, Infinity, ...list);
  },

  get fullscreenElement() {
    return null;
  },
  get pointerLockElement() {
    return null;
  },
  get pictureInPictureElement() {
    return null;
  },

  getSelection() {
    return this === mainDocument() || this.host ? load("html/selection.js").getSelection() : null;
  },
};
