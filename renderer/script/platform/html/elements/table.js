// <table> and its parts.

import { dom, ID } from "../../bindings.js";
import { collection } from "../../dom/collections.js";
import { cached } from "../../dom/wrappers.js";
import { DOMException } from "../../webidl/dom-exception.js";
import { expose } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";

function live(element, ...selectors) {
  return cached(element, selectors[0], () =>
    collection(() => selectors.flatMap((text) => dom.queryAll(element[ID], text))),
  );
}

function checkIndex(index, limit) {
  if (index < -1 || index > limit) throw new DOMException("there is no such index", "IndexSizeError");
}

/** Puts a new element before the item at an index of a list, or else last in the parent that lastParent returns. */
function insertAt(list, index, element, lastParent) {
  checkIndex(index, list.length);
  return list[index] ? list[index].parentNode.insertBefore(element, list[index]) : lastParent().appendChild(element);
}

function deleteAt(list, index) {
  checkIndex(index, list.length - 1);
  list[index === -1 ? list.length - 1 : index]?.remove();
}

const create = (element, name) => element.ownerDocument.createElement(name);

export class HTMLTableElement extends HTMLElement {
  get rows() {
    return live(this, ":scope > thead > tr", ":scope > tr, :scope > tbody > tr", ":scope > tfoot > tr");
  }
  get tBodies() {
    return live(this, ":scope > tbody");
  }
  get tHead() {
    return this.querySelector(":scope > thead");
  }
  get tFoot() {
    return this.querySelector(":scope > tfoot");
  }
  get caption() {
    return this.querySelector(":scope > caption");
  }

  createTBody() {
    return this.appendChild(create(this, "tbody"));
  }
  createTHead() {
    return (
      this.tHead ?? this.insertBefore(create(this, "thead"), this.querySelector(":scope > :not(caption, colgroup)"))
    );
  }
  createTFoot() {
    return this.tFoot ?? this.appendChild(create(this, "tfoot"));
  }

  insertRow(index = -1) {
    const lastSection = () => [...this.rows].at(-1)?.parentNode ?? [...this.tBodies].at(-1) ?? this.createTBody();
    return insertAt(this.rows, index, create(this, "tr"), lastSection);
  }

  deleteRow(index) {
    deleteAt(this.rows, index);
  }
}

export class HTMLTableSectionElement extends HTMLElement {
  get rows() {
    return live(this, ":scope > tr");
  }

  insertRow(index = -1) {
    return insertAt(this.rows, index, create(this, "tr"), () => this);
  }
  deleteRow(index) {
    deleteAt(this.rows, index);
  }
}

export class HTMLTableRowElement extends HTMLElement {
  get cells() {
    return live(this, ":scope > td, :scope > th");
  }
  get rowIndex() {
    return [...(this.closest("table")?.rows ?? [])].indexOf(this);
  }
  get sectionRowIndex() {
    return [...(this.parentNode?.rows ?? [])].indexOf(this);
  }

  insertCell(index = -1) {
    return insertAt(this.cells, index, create(this, "td"), () => this);
  }
  deleteCell(index) {
    deleteAt(this.cells, index);
  }
}

export class HTMLTableCellElement extends HTMLElement {
  get cellIndex() {
    return [...(this.parentNode?.cells ?? [])].indexOf(this);
  }
}

expose(HTMLTableElement, HTMLTableSectionElement, HTMLTableRowElement, HTMLTableCellElement);
