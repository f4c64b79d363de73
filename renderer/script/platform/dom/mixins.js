// The mixins ParentNode, ChildNode and their kin.

import { dom, ID } from "../bindings.js";
import { emptyToNull, requireArguments } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { collection, staticNodeList } from "./collections.js";
import { insertable } from "./node.js";
import { cached, FRAGMENT, idOf, TEXT, wrap } from "./wrappers.js";

/** Turns the arguments of append and its kin into one node, and returns its number. */
function gather(context, items) {
  const ids = items.map((item) => item?.[ID] ?? dom.create(context[ID], TEXT, `${item}`));
  if (ids.length === 1) return ids[0];
  const fragment = dom.create(context[ID], FRAGMENT);
  for (const id of ids) dom.insert(fragment, id, 0);
  return fragment;
}

/** Returns the nearest sibling in one direction that is not among the items. */
function viableSibling(node, step, items) {
  let id = step(node[ID]);
  while (id !== 0 && items.some((item) => item?.[ID] === id)) id = step(id);
  return id;
}

export const parentNode = {
  get children() {
    return cached(this, "children", () => collection(() => dom.children(this[ID], true)));
  },

  get childElementCount() {
    return dom.children(this[ID], true).length;
  },
  get firstElementChild() {
    return wrap(dom.first(this[ID], true));
  },
  get lastElementChild() {
    return wrap(dom.last(this[ID], true));
  },

  append(...items) {
    dom.insert(this[ID], gather(this, items), 0);
  },

  prepend(...items) {
    const node = gather(this, items);
    dom.insert(this[ID], node, dom.first(this[ID]));
  },

  replaceChildren(...items) {
    dom.replaceAll(this[ID], gather(this, items));
  },

  /** Unlike Chromium's, it has a frame load again. */
  moveBefore(...args) {
    requireArguments(args, 2);
    const [node, child] = args;
    const before = child === null || child === undefined ? 0 : idOf(child);
    const sameTree = wrap(insertable(node)).getRootNode({ composed: true }) === this.getRootNode({ composed: true });
    if (!sameTree || !("remove" in node) || "publicId" in node) {
      throw new DOMException("the node cannot be moved there", "HierarchyRequestError");
    }
    dom.insert(this[ID], node[ID], before);
  },

  querySelector(...args) {
    requireArguments(args, 1);
    return wrap(dom.query(this[ID], `${args[0]}`));
  },

  querySelectorAll(...args) {
    requireArguments(args, 1);
    return staticNodeList(dom.queryAll(this[ID], `${args[0]}`));
  },
};

export const childNode = {
  before(...items) {
    const parent = dom.parent(this[ID]);
    if (parent === 0) return;
    const previous = viableSibling(this, dom.previous, items);
    const node = gather(this, items);
    dom.insert(parent, node, previous === 0 ? dom.first(parent) : dom.next(previous));
  },

  after(...items) {
    const parent = dom.parent(this[ID]);
    if (parent === 0) return;
    const next = viableSibling(this, dom.next, items);
    dom.insert(parent, gather(this, items), next);
  },

  replaceWith(...items) {
    const parent = dom.parent(this[ID]);
    if (parent === 0) return;
    const next = viableSibling(this, dom.next, items);
    const node = gather(this, items);
    if (dom.parent(this[ID]) === parent) {
      dom.replace(parent, node, this[ID]);
    } else {
      dom.insert(parent, node, next);
    }
  },

  remove() {
    const parent = dom.parent(this[ID]);
    if (parent !== 0) dom.remove(parent, this[ID]);
  },
};

export const elementSiblings = {
  get previousElementSibling() {
    return wrap(dom.previous(this[ID], true));
  },
  get nextElementSibling() {
    return wrap(dom.next(this[ID], true));
  },
};

export const slottable = {
  get assignedSlot() {
    const slot = wrap(dom.assignedSlot(this[ID]));
    return slot?.getRootNode().mode === "open" ? slot : null;
  },
};

export const byID = {
  getElementById(id) {
    return wrap(dom.byID(this[ID], `${id}`));
  },
};

/** Pages ask for the same list in a loop, so each is kept. */
function keptCollection(root, key, find) {
  return cached(root, key, () => collection(find));
}

export const byName = {
  getElementsByTagName(nameArgument) {
    const name = `${nameArgument}`;
    const isHTML = !dom.isXML(this[ID]);
    return keptCollection(this, `tag ${isHTML} ${name}`, () => dom.byTag(this[ID], name, isHTML));
  },

  getElementsByTagNameNS(namespaceArgument, nameArgument) {
    const [namespace, name] = [emptyToNull(namespaceArgument), `${nameArgument}`];
    return collection(() => dom.byTagIn(this[ID], namespace, name));
  },

  getElementsByClassName(namesArgument) {
    const names = `${namesArgument}`;
    return keptCollection(this, `class ${names}`, () => dom.byClass(this[ID], names));
  },
};
