// NodeFilter, TreeWalker and NodeIterator.

import { dom } from "../bindings.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, include, refuseUnless } from "../webidl/interfaces.js";
import { idOf, wrap } from "./wrappers.js";

const ACCEPT = 1;
const REJECT = 2;
const SKIP = 3;

export const NodeFilter = { FILTER_ACCEPT: ACCEPT, FILTER_REJECT: REJECT, FILTER_SKIP: SKIP, SHOW_ALL: 0xffffffff };
const types = `ELEMENT ATTRIBUTE TEXT CDATA_SECTION ENTITY_REFERENCE ENTITY PROCESSING_INSTRUCTION COMMENT DOCUMENT
  DOCUMENT_TYPE DOCUMENT_FRAGMENT NOTATION`;
types.split(/\s+/).forEach((type, index) => {
  NodeFilter[`SHOW_${type}`] = 1 << index;
});

const SETTINGS = Symbol("settings");

function setUp(traverser, key, root, whatToShow, filter) {
  refuseUnless(key);
  traverser[SETTINGS] = { root: idOf(root), whatToShow: whatToShow >>> 0, filter, active: false };
}

const settingsMembers = {
  get root() {
    return wrap(this[SETTINGS].root);
  },
  get whatToShow() {
    return this[SETTINGS].whatToShow;
  },
  get filter() {
    return this[SETTINGS].filter;
  },
};

function judge(settings, id) {
  const { whatToShow, filter } = settings;
  const node = wrap(id);
  if (settings.active) throw new DOMException("the filter is running", "InvalidStateError");
  if (!(whatToShow & (1 << (node.nodeType - 1)))) return SKIP;
  if (filter === null) return ACCEPT;
  settings.active = true;
  try {
    return Number(typeof filter === "function" ? filter(node) : filter.acceptNode(node));
  } finally {
    settings.active = false;
  }
}

/** Returns the first node within root that comes after a node and all that it holds, or 0. */
function after(node, root) {
  for (let id = node; id !== 0 && id !== root; id = dom.parent(id)) {
    const next = dom.next(id);
    if (next !== 0) return next;
  }
  return 0;
}

function preceding(node, root) {
  if (node === root) return 0;
  let id = dom.previous(node);
  if (id === 0) return dom.parent(node);
  while (dom.last(id) !== 0) id = dom.last(id);
  return id;
}

const forward = { child: dom.first, sibling: dom.next };
const backward = { child: dom.last, sibling: dom.previous };

export class TreeWalker {
  #current;

  constructor(key, root, whatToShow, filter) {
    setUp(this, key, root, whatToShow, filter);
    this.#current = idOf(root);
  }

  get currentNode() {
    return wrap(this.#current);
  }
  set currentNode(node) {
    this.#current = idOf(node);
  }

  #moveTo(id) {
    this.#current = id;
    return wrap(id);
  }

  parentNode() {
    for (let id = this.#current; id !== this[SETTINGS].root && dom.parent(id) !== 0; ) {
      id = dom.parent(id);
      if (judge(this[SETTINGS], id) === ACCEPT) return this.#moveTo(id);
    }
    return null;
  }

  #child({ child, sibling }) {
    for (let id = child(this.#current); id !== 0; ) {
      const verdict = judge(this[SETTINGS], id);
      if (verdict === ACCEPT) return this.#moveTo(id);
      if (verdict === SKIP && child(id) !== 0) {
        id = child(id);
        continue;
      }
      while (sibling(id) === 0) {
        id = dom.parent(id);
        if (id === 0 || id === this[SETTINGS].root || id === this.#current) return null;
      }
      id = sibling(id);
    }
    return null;
  }

  #sibling({ child, sibling }) {
    const settings = this[SETTINGS];
    for (let id = this.#current; id !== settings.root; ) {
      for (let next = sibling(id); next !== 0; ) {
        id = next;
        const verdict = judge(settings, id);
        if (verdict === ACCEPT) return this.#moveTo(id);
        next = (verdict !== REJECT && child(id)) || sibling(id);
      }
      id = dom.parent(id);
      if (id === 0 || id === settings.root || judge(settings, id) === ACCEPT) break;
    }
    return null;
  }

  firstChild() {
    return this.#child(forward);
  }
  lastChild() {
    return this.#child(backward);
  }
  nextSibling() {
    return this.#sibling(forward);
  }
  previousSibling() {
    return this.#sibling(backward);
  }

  nextNode() {
    const settings = this[SETTINGS];
    for (let id = this.#current, verdict = ACCEPT; ; ) {
      id = (verdict !== REJECT && dom.first(id)) || after(id, settings.root);
      if (id === 0) return null;
      verdict = judge(settings, id);
      if (verdict === ACCEPT) return this.#moveTo(id);
    }
  }

  previousNode() {
    const settings = this[SETTINGS];
    for (let id = this.#current; id !== settings.root; ) {
      const previous = dom.previous(id);
      id = previous || dom.parent(id);
      if (id === 0) break;
      let verdict = judge(settings, id);
      while (previous !== 0 && verdict !== REJECT && dom.last(id) !== 0) {
        id = dom.last(id);
        verdict = judge(settings, id);
      }
      if (verdict === ACCEPT) return this.#moveTo(id);
    }
    return null;
  }
}
include(TreeWalker, settingsMembers);

export class NodeIterator {
  #cursor;

  constructor(key, root, whatToShow, filter) {
    setUp(this, key, root, whatToShow, filter);
    this.#cursor = dom.newCursor(idOf(root));
  }

  get referenceNode() {
    return wrap(dom.cursorNode(this.#cursor));
  }
  get pointerBeforeReferenceNode() {
    return dom.cursorBefore(this.#cursor);
  }

  #traverse(backwards, step) {
    let id = dom.cursorNode(this.#cursor);
    if (dom.cursorBefore(this.#cursor) === backwards) id = step(id, this[SETTINGS].root);
    while (id !== 0 && judge(this[SETTINGS], id) !== ACCEPT) id = step(id, this[SETTINGS].root);
    if (id !== 0) dom.moveCursor(this.#cursor, id, backwards);
    return wrap(id);
  }

  nextNode() {
    return this.#traverse(false, (id, root) => dom.first(id) || after(id, root));
  }
  previousNode() {
    return this.#traverse(true, preceding);
  }

  /** The standard has it do nothing. */
  detach() {}
}
include(NodeIterator, settingsMembers);

expose(TreeWalker, NodeIterator);
