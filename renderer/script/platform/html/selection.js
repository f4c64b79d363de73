// Selection. No user selects anything, so it has only the range that a script gives it.

import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

export class Selection {
  #range = null;

  constructor(key) {
    refuseUnless(key);
  }

  get rangeCount() {
    return this.#range ? 1 : 0;
  }
  get isCollapsed() {
    return this.#range?.collapsed ?? true;
  }
  get type() {
    return this.#range ? (this.isCollapsed ? "Caret" : "Range") : "None";
  }
  get anchorNode() {
    return this.#range?.startContainer ?? null;
  }
  get anchorOffset() {
    return this.#range?.startOffset ?? 0;
  }
  get focusNode() {
    return this.#range?.endContainer ?? null;
  }
  get focusOffset() {
    return this.#range?.endOffset ?? 0;
  }

  getRangeAt(index) {
    if (index >= this.rangeCount) throw new DOMException("there is no such range", "IndexSizeError");
    return this.#range;
  }

  addRange(range) {
    this.#range ??= range;
  }
  removeAllRanges() {
    this.#range = null;
  }
  empty() {
    this.#range = null;
  }
  toString() {
    return this.#range?.toString() ?? "";
  }
}

expose(Selection);

const selection = new Selection(INTERNAL);

export function getSelection() {
  return selection;
}
