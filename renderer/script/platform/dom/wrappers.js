// The objects of nodes. Each node is a number on the Go side, and has one object, which is made when a script first sees it.

import { dom, hooks, ID, STATE } from "../bindings.js";
import { table } from "../webidl/catalog.js";
import { interfaceNamed } from "../webidl/interfaces.js";

export const HTML_NAMESPACE = "http://www.w3.org/1999/xhtml";
export const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
const MATH_NAMESPACE = "http://www.w3.org/1998/Math/MathML";

export const ELEMENT = 1;
export const ATTRIBUTE = 2;
export const TEXT = 3;
export const CDATA_SECTION = 4;
export const PROCESSING_INSTRUCTION = 7;
export const COMMENT = 8;
export const DOCUMENT = 9;
export const DOCUMENT_TYPE = 10;
export const FRAGMENT = 11;

/** By what dom.claim returns. */
const interfacesByType = {
  3: "Text",
  4: "CDATASection",
  7: "ProcessingInstruction",
  8: "Comment",
  9: "HTMLDocument",
  10: "DocumentType",
  11: "DocumentFragment",
  12: "ShadowRoot",
};

const wrappers = [null];
let main;

/** Returns the window's document, or undefined in a worker. */
export function mainDocument() {
  return main;
}

export function setMainDocument(document) {
  main = document;
}

const reservedNames = /^(annotation-xml|color-profile|font-face(-src|-uri|-format|-name)?|missing-glyph)$/;

export function isCustomName(name) {
  return name.includes("-") && /^[a-z][^A-Z\s/>\0]*$/.test(name) && !reservedNames.test(name);
}

export function elementInterface(namespace, name) {
  if (namespace === HTML_NAMESPACE) {
    return table("html elements")[name] ?? (isCustomName(name) ? "HTMLElement" : "HTMLUnknownElement");
  }
  if (namespace === SVG_NAMESPACE) return table("svg elements")[name] ?? "SVGElement";
  return namespace === MATH_NAMESPACE ? "MathMLElement" : "Element";
}

function interfaceOf(id, type) {
  if (type === ELEMENT) return elementInterface(dom.namespace(id), dom.data(id));
  return type === DOCUMENT && dom.isXML(id) ? "XMLDocument" : interfacesByType[type];
}

/** Makes an object that of a node which no script has seen. */
export function bind(object, id) {
  dom.claim(id);
  object[ID] = id;
  wrappers[id] = object;
  return object;
}

/** Returns the object of a node, or null for 0. */
export function wrap(id) {
  const known = wrappers[id];
  if (known !== undefined) return known;
  let node = dom.claim(id);
  if (typeof node === "number") {
    node = Object.create(interfaceNamed(interfaceOf(id, node)).prototype);
    node[ID] = id;
  }
  wrappers[id] = node;
  return node;
}

hooks.wrap = wrap;

/** Returns the number of an argument that must be a node. */
export function idOf(node) {
  const id = node?.[ID];
  if (id === undefined) throw new TypeError("the argument is not a Node");
  return id;
}

/** Returns what the platform keeps for a node. */
export function stateOf(node) {
  node[STATE] ??= {};
  return node[STATE];
}

/** Returns a part of that, which is made the first time. */
export function cached(node, key, make) {
  const state = stateOf(node);
  state[key] ??= make();
  return state[key];
}
