// Range. Its boundary points live on the Go side, where they follow each change to the tree.

import { dom, host, ID } from "../bindings.js";
import { DOMRect } from "../cssom-view/geometry.js";
import { compliant } from "../html/sinks.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, refuseUnless } from "../webidl/interfaces.js";
import { CharacterData, Text } from "./character-data.js";
import { DOCUMENT, DOCUMENT_TYPE, ELEMENT, FRAGMENT, idOf, stateOf, wrap } from "./wrappers.js";

const isData = (node) => node instanceof CharacterData;
const lengthOf = (node) => (isData(node) ? node.length : dom.children(node[ID]).length);
const indexOf = (node) => dom.index(node[ID]);
const sameRoot = (a, b) => dom.root(idOf(a)) === dom.root(idOf(b));
const wrongType = () => new DOMException("a range cannot have such a node", "InvalidNodeTypeError");

/** Returns the child of ancestor that is or holds node. */
function childToward(ancestor, node) {
  let child = node;
  while (child.parentNode !== ancestor) child = child.parentNode;
  return child;
}

/** A point is a node and an offset. Returns -1 if a is before b, 1 if it is after it, and else 0. */
function compare(a, b) {
  if (a[0] === b[0]) return Math.sign(a[1] - b[1]);
  if (dom.precedes(b[0][ID], a[0][ID])) return -compare(b, a);
  return a[0].contains(b[0]) && indexOf(childToward(a[0], b[0])) < a[1] ? 1 : -1;
}

function checkedPoint(node, offset) {
  if (wrap(idOf(node)).nodeType === DOCUMENT_TYPE) throw wrongType();
  if (offset >>> 0 > lengthOf(node)) throw new DOMException("the offset is past the end of the node", "IndexSizeError");
  return [node, offset >>> 0];
}

/** Returns the point before a node, or with 1 that after it. */
function beside(node, after) {
  if (dom.parent(idOf(node)) === 0) throw wrongType();
  return [node.parentNode, indexOf(node) + after];
}

function commonAncestor(a, b) {
  let ancestor = a;
  while (!ancestor.contains(b)) ancestor = ancestor.parentNode;
  return ancestor;
}

function takeData(node, from, to, extracts) {
  const copy = node.cloneNode();
  copy.data = node.data.slice(from, to);
  if (extracts) node.deleteData(from, to - from);
  return copy;
}

/** Returns a fragment with a copy of what lies between two points, or if it extracts with that itself. */
function contentsOf([first, from], [last, to], extracts) {
  const fragment = wrap(dom.create(first[ID], FRAGMENT));
  if (first === last && isData(first)) {
    if (from < to) fragment.append(takeData(first, from, to, extracts));
    return fragment;
  }
  const common = commonAncestor(first, last);
  const opening = first === common ? null : childToward(common, first);
  const closing = last === common ? null : childToward(common, last);
  const whole = [...common.childNodes].slice(opening ? indexOf(opening) + 1 : from, closing ? indexOf(closing) : to);
  if (whole.some((node) => node.nodeType === DOCUMENT_TYPE)) {
    throw new DOMException("the range holds a doctype", "HierarchyRequestError");
  }
  const addPart = (node, start, end) => {
    const part = contentsOf(start, end, extracts);
    if (isData(node)) {
      fragment.append(part.firstChild ?? takeData(node, 0, 0, false));
    } else {
      fragment.appendChild(node.cloneNode()).append(part);
    }
  };
  if (opening) addPart(opening, [first, from], [opening, lengthOf(opening)]);
  for (const node of whole) fragment.append(extracts ? node : node.cloneNode(true));
  if (closing) addPart(closing, [closing, 0], [last, to]);
  return fragment;
}

const pointAt = (handle) => [wrap(dom.pointNode(handle)), dom.pointOffset(handle)];
const move = (handle, [node, offset]) => dom.movePoint(handle, node[ID], offset);
const startOf = (range) => pointAt(stateOf(range).start);
const endOf = (range) => pointAt(stateOf(range).end);

function select(range, start, end = start) {
  move(stateOf(range).start, start);
  move(stateOf(range).end, end);
}

function setStart(range, point) {
  const end = endOf(range);
  select(range, point, sameRoot(point[0], end[0]) && compare(point, end) <= 0 ? end : point);
}

function setEnd(range, point) {
  const start = startOf(range);
  select(range, sameRoot(point[0], start[0]) && compare(point, start) >= 0 ? start : point, point);
}

export class AbstractRange {
  constructor() {
    if (new.target === AbstractRange) refuseUnless();
  }

  get startContainer() {
    return startOf(this)[0];
  }
  get startOffset() {
    return startOf(this)[1];
  }
  get endContainer() {
    return endOf(this)[0];
  }
  get endOffset() {
    return endOf(this)[1];
  }
  get collapsed() {
    return this.startContainer === this.endContainer && this.startOffset === this.endOffset;
  }
}

export class Range extends AbstractRange {
  constructor() {
    super();
    Object.assign(stateOf(this), { start: dom.newPoint(dom.document()), end: dom.newPoint(dom.document()) });
  }

  get commonAncestorContainer() {
    return commonAncestor(this.startContainer, this.endContainer);
  }

  setStart(node, offset) {
    setStart(this, checkedPoint(node, offset));
  }
  setEnd(node, offset) {
    setEnd(this, checkedPoint(node, offset));
  }
  setStartBefore(node) {
    setStart(this, beside(node, 0));
  }
  setStartAfter(node) {
    setStart(this, beside(node, 1));
  }
  setEndBefore(node) {
    setEnd(this, beside(node, 0));
  }
  setEndAfter(node) {
    setEnd(this, beside(node, 1));
  }
  collapse(toStart = false) {
    select(this, toStart ? startOf(this) : endOf(this));
  }
  selectNode(node) {
    select(this, beside(node, 0), beside(node, 1));
  }
  selectNodeContents(node) {
    select(this, checkedPoint(node, 0), [node, lengthOf(node)]);
  }

  cloneRange() {
    const clone = new Range();
    select(clone, startOf(this), endOf(this));
    return clone;
  }

  compareBoundaryPoints(how, other) {
    const pair = [
      [startOf, startOf],
      [endOf, startOf],
      [endOf, endOf],
      [startOf, endOf],
    ][how & 0xffff];
    if (!pair) throw new DOMException("there is no such comparison", "NotSupportedError");
    if (!sameRoot(this.startContainer, other.startContainer))
      throw new DOMException("the ranges are apart", "WrongDocumentError");
    return compare(pair[0](this), pair[1](other));
  }

  comparePoint(node, offset) {
    if (!sameRoot(node, this.startContainer))
      throw new DOMException("the node is in another tree", "WrongDocumentError");
    const point = checkedPoint(node, offset);
    return compare(point, startOf(this)) < 0 ? -1 : Math.max(compare(point, endOf(this)), 0);
  }

  isPointInRange(node, offset) {
    return sameRoot(node, this.startContainer) && this.comparePoint(node, offset) === 0;
  }

  intersectsNode(node) {
    if (!sameRoot(node, this.startContainer)) return false;
    return (
      !node.parentNode || (compare(beside(node, 0), endOf(this)) < 0 && compare(beside(node, 1), startOf(this)) > 0)
    );
  }

  cloneContents() {
    return contentsOf(startOf(this), endOf(this), false);
  }
  deleteContents() {
    this.extractContents();
  }

  extractContents() {
    const [start, end] = [startOf(this), endOf(this)];
    const common = this.commonAncestorContainer;
    const gap = start[0] === common ? start : beside(childToward(common, start[0]), 1);
    const fragment = contentsOf(start, end, true);
    select(this, gap);
    return fragment;
  }

  insertNode(node) {
    const [container, offset] = startOf(this);
    const splits = container instanceof Text && container.parentNode !== null && container !== node;
    const parent = splits ? container.parentNode : container;
    let next = splits ? container.splitText(offset) : (container.childNodes[offset] ?? null);
    if (next === node) next = node.nextSibling;
    parent.insertBefore(node, next);
    if (this.collapsed) setEnd(this, [parent, next ? indexOf(next) : lengthOf(parent)]);
  }

  surroundContents(parent) {
    const elementOf = (node) => (node instanceof Text ? node.parentNode : node);
    if (elementOf(this.startContainer) !== elementOf(this.endContainer)) {
      throw new DOMException("the range has a part of an element", "InvalidStateError");
    }
    if ([DOCUMENT, DOCUMENT_TYPE, FRAGMENT].includes(parent.nodeType)) throw wrongType();
    const contents = this.extractContents();
    dom.replaceAll(idOf(parent), 0);
    this.insertNode(parent);
    parent.appendChild(contents);
    this.selectNode(parent);
  }

  createContextualFragment(markup) {
    const container = this.startContainer;
    const element = container.nodeType === ELEMENT ? container : container.parentElement;
    const context = element && element.localName !== "html" ? element : container.getRootNode();
    const fragment = dom.parseFragment(
      context[ID],
      compliant("TrustedHTML", markup, "Range createContextualFragment"),
      true,
    );
    for (const script of dom.queryAll(fragment, "script").map(wrap)) stateOf(script).trustedText = script.text;
    dom.adopt(fragment, container[ID]);
    dom.upgrade(fragment);
    return wrap(fragment);
  }

  /** A text node that is partly in the range counts as a whole. */
  getClientRects() {
    const rectsIn = (node) => {
      if (!this.intersectsNode(node)) return [];
      const isAround = node.contains(this.startContainer) || node.contains(this.endContainer);
      if (node.nodeType === ELEMENT && isAround) return Array.from(node.childNodes).flatMap(rectsIn);
      return Array.from(host.clientRects(node[ID]), (numbers) => new DOMRect(...numbers));
    };
    return this.collapsed ? [] : rectsIn(this.commonAncestorContainer);
  }

  getBoundingClientRect() {
    const rects = this.getClientRects();
    if (rects.length === 0) return new DOMRect();
    const edge = (pick, name) => rects.reduce((found, rect) => pick(found, rect[name]), rects[0][name]);
    const [left, top] = [edge(Math.min, "left"), edge(Math.min, "top")];
    return new DOMRect(left, top, edge(Math.max, "right") - left, edge(Math.max, "bottom") - top);
  }
}

expose(AbstractRange, Range);
