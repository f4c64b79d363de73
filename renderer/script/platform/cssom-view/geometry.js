// DOMRect.

import { defineAccessor, expose } from "../webidl/interfaces.js";

const BOX = Symbol("box");

export class DOMRectReadOnly {
  constructor(x = 0, y = 0, width = 0, height = 0) {
    this[BOX] = { x, y, width, height };
  }

  get top() {
    return Math.min(this.y, this.y + this.height);
  }
  get right() {
    return Math.max(this.x, this.x + this.width);
  }
  get bottom() {
    return Math.max(this.y, this.y + this.height);
  }
  get left() {
    return Math.min(this.x, this.x + this.width);
  }

  toJSON() {
    return { ...this[BOX], top: this.top, right: this.right, bottom: this.bottom, left: this.left };
  }

  static fromRect({ x, y, width, height } = {}) {
    return new DOMRect(x, y, width, height);
  }
}

export class DOMRect extends DOMRectReadOnly {}

for (const name of ["x", "y", "width", "height"]) {
  function get() {
    return this[BOX][name];
  }
  defineAccessor(DOMRectReadOnly.prototype, name, get);
  defineAccessor(DOMRect.prototype, name, get, function (value) {
    this[BOX][name] = Number(value);
  });
}

expose(DOMRectReadOnly, DOMRect);
