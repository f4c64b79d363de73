// The axes of XPath, each in its own direction, and the tests of a step.

import { dom, ID } from "../bindings.js";
import {
  ATTRIBUTE,
  CDATA_SECTION,
  COMMENT,
  ELEMENT,
  HTML_NAMESPACE,
  PROCESSING_INSTRUCTION,
  TEXT,
  wrap,
} from "../dom/wrappers.js";
import { DOMException } from "../webidl/dom-exception.js";
import { toBoolean } from "./values.js";

const children = (node) => (node.nodeType === ATTRIBUTE ? [] : dom.children(node[ID]).map(wrap));
const parentOf = (node) => node.ownerElement ?? node.parentNode;

function withDescendants(node, found = []) {
  found.push(node);
  for (const child of children(node)) withDescendants(child, found);
  return found;
}

function chain(first, step) {
  const found = [];
  for (let node = first; node; node = step(node)) found.push(node);
  return found;
}

export const axes = {
  self: (node) => [node],
  child: children,
  parent: (node) => [parentOf(node)].filter(Boolean),
  attribute: (node) => (node.nodeType === ELEMENT ? [...node.attributes] : []),
  descendant: (node) => withDescendants(node).slice(1),
  "descendant-or-self": (node) => withDescendants(node),
  ancestor: (node) => chain(parentOf(node), parentOf),
  "ancestor-or-self": (node) => chain(node, parentOf),
  "following-sibling": (node) => chain(node.nextSibling, (sibling) => sibling.nextSibling),
  "preceding-sibling": (node) => chain(node.previousSibling, (sibling) => sibling.previousSibling),
  following: (node) => chain(node, parentOf).flatMap(axes["following-sibling"]).flatMap(axes["descendant-or-self"]),
  preceding: (node) =>
    chain(node, parentOf)
      .flatMap(axes["preceding-sibling"])
      .flatMap((sibling) => withDescendants(sibling).reverse()),
};

const typesByTest = {
  text: [TEXT, CDATA_SECTION],
  comment: [COMMENT],
  "processing-instruction": [PROCESSING_INSTRUCTION],
};

/** Returns the test for a name, or if isType is set for a type of node. */
export function nodeTest(name, isType, axis, resolve) {
  if (isType) return (node) => name === "node" || typesByTest[name].includes(node.nodeType);
  const [local, prefix] = name.split(":").reverse();
  const namespace = prefix ? resolve(prefix) : null;
  if (prefix && !namespace) throw new DOMException(`the prefix ${prefix} is not known`, "NamespaceError");
  return (node) => {
    if (node.nodeType !== (axis === "attribute" ? ATTRIBUTE : ELEMENT)) return false;
    if (name === "*") return true;
    if (!prefix && node.namespaceURI === HTML_NAMESPACE && !dom.isXML(node[ID]))
      return node.localName === local.toLowerCase();
    return node.namespaceURI === namespace && (local === "*" || node.localName === local);
  };
}

export function filter(nodes, predicates) {
  const apply = (list, predicate) =>
    list.filter((node, index) => {
      const value = predicate({ node, position: index + 1, size: list.length });
      return typeof value === "number" ? value === index + 1 : toBoolean(value);
    });
  return predicates.reduce(apply, nodes);
}

export function inDocumentOrder(nodes) {
  const PRECEDING = 2;
  return [...new Set(nodes)].sort((a, b) =>
    a.compareDocumentPosition(b) & PRECEDING ? 1 : b.compareDocumentPosition(a) & PRECEDING ? -1 : 0,
  );
}
