// innerHTML and its kin.

import { dom, ID } from "../bindings.js";
import { DOCUMENT, HTML_NAMESPACE } from "../dom/wrappers.js";
import { DOMException } from "../webidl/dom-exception.js";
import { compliant } from "./sinks.js";

const isHTMLElement = (node, name) => node.localName === name && node.namespaceURI === HTML_NAMESPACE;

function trusted(node, markup, sink) {
  return compliant(
    "TrustedHTML",
    markup === null ? "" : markup,
    `${node.host && node.mode ? "ShadowRoot" : "Element"} ${sink}`,
  );
}

function replaceContent(node, markup, declaresShadows) {
  const isTemplate = isHTMLElement(node, "template");
  const holder = isTemplate ? dom.content(node[ID]) : node[ID];
  dom.replaceAll(holder, dom.parseFragment(node[ID], markup, isTemplate, declaresShadows));
  if (!isTemplate) dom.upgrade(holder);
}

export const innerMarkup = {
  get innerHTML() {
    return dom.serialize(this[ID], true, dom.isXML(this[ID]));
  },

  set innerHTML(markup) {
    replaceContent(this, trusted(this, markup, "innerHTML"), false);
  },

  getHTML() {
    return dom.serialize(this[ID], true, false);
  },

  setHTMLUnsafe(markup) {
    replaceContent(this, trusted(this, markup, "setHTMLUnsafe"), true);
  },
};

const isOutside = (where) => where === "beforebegin" || where === "afterend";

/** Inserts a node by its number, and returns false if there is no such place. */
export function insertAdjacent(element, whereArgument, id) {
  const where = `${whereArgument}`.toLowerCase();
  const own = element[ID];
  const next = { beforebegin: own, afterbegin: dom.first(own), beforeend: 0, afterend: dom.next(own) }[where];
  if (typeof next !== "number") throw new DOMException(`'${where}' is not a position`, "SyntaxError");
  const parent = isOutside(where) ? dom.parent(own) : own;
  if (parent !== 0) dom.insert(parent, id, next);
  return parent !== 0;
}

function parentFor(element) {
  const parent = element.parentNode;
  if (parent && parent.nodeType !== DOCUMENT) return parent;
  throw new DOMException("the element has no parent that could take markup", "NoModificationAllowedError");
}

export const elementMarkup = {
  get outerHTML() {
    return dom.serialize(this[ID], false, dom.isXML(this[ID]));
  },

  set outerHTML(markup) {
    const text = trusted(this, markup, "outerHTML");
    if (dom.parent(this[ID]) === 0) return;
    const parent = parentFor(this)[ID];
    dom.replace(parent, dom.parseFragment(parent, text), this[ID]);
  },

  insertAdjacentHTML(where, markup) {
    const text = compliant("TrustedHTML", markup, "Element insertAdjacentHTML");
    const holder = isOutside(`${where}`.toLowerCase()) ? parentFor(this) : this;
    const context = isHTMLElement(holder, "html") ? dom.owner(holder[ID]) : holder[ID];
    insertAdjacent(this, where, dom.parseFragment(context, text));
  },
};
