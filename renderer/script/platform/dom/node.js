// Node.

import { dom, host, ID } from "../bindings.js";
import { emptyToNull, requireArguments } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, refuseUnless } from "../webidl/interfaces.js";
import { liveNodeList } from "./collections.js";
import { EventTarget } from "./event-target.js";
import { XML_NAMESPACE, XMLNS_NAMESPACE } from "./names.js";
import { ATTRIBUTE, cached, DOCUMENT, ELEMENT, FRAGMENT, idOf, TEXT, wrap } from "./wrappers.js";

const DISCONNECTED = 1;
const PRECEDING = 2;
const FOLLOWING = 4;
const CONTAINS = 8;
const CONTAINED_BY = 16;
const IMPLEMENTATION_SPECIFIC = 32;

/** Returns the number of a node that is to be inserted. An attribute is a node, but never in a tree. */
export function insertable(node) {
  if (node?.[ID] === undefined && node?.nodeType === ATTRIBUTE) {
    throw new DOMException("an attribute cannot go there", "HierarchyRequestError");
  }
  return idOf(node);
}

const optionalID = (node) => (node === null || node === undefined ? 0 : idOf(node));

/** Returns the element whose namespaces hold for a node, or null. */
function elementFor(node) {
  if (node.nodeType === ELEMENT) return node;
  if (node.nodeType === DOCUMENT) return node.documentElement;
  return node.nodeType === ATTRIBUTE ? node.ownerElement : node.parentElement;
}

function normalize(parent) {
  for (let node = parent.firstChild; node; ) {
    const next = node.nextSibling;
    if (node.nodeType !== TEXT) {
      normalize(node);
    } else if (node.length === 0) {
      parent.removeChild(node);
    } else if (next?.nodeType === TEXT) {
      node.appendData(next.data);
      parent.removeChild(next);
      continue;
    }
    node = next;
  }
}

export class Node extends EventTarget {
  constructor(key) {
    refuseUnless(key);
    super();
  }

  // Each kind of node has its own.
  get nodeType() {
    return 0;
  }
  get nodeName() {
    return "";
  }
  get nodeValue() {
    return null;
  }
  set nodeValue(_) {}

  get textContent() {
    return this.nodeType === ELEMENT || this.nodeType === FRAGMENT ? dom.textContent(this[ID]) : null;
  }

  set textContent(text) {
    if (this.nodeType === ELEMENT || this.nodeType === FRAGMENT) dom.setText(this[ID], `${text ?? ""}`);
  }

  get baseURI() {
    return host.baseURI();
  }
  get isConnected() {
    return dom.connected(this[ID]);
  }
  get ownerDocument() {
    return this.nodeType === DOCUMENT ? null : wrap(dom.owner(this[ID]));
  }
  get parentNode() {
    return wrap(dom.parent(this[ID]));
  }

  get parentElement() {
    const parent = wrap(dom.parent(this[ID]));
    return parent?.nodeType === ELEMENT ? parent : null;
  }

  get firstChild() {
    return wrap(dom.first(this[ID]));
  }
  get lastChild() {
    return wrap(dom.last(this[ID]));
  }
  get previousSibling() {
    return wrap(dom.previous(this[ID]));
  }
  get nextSibling() {
    return wrap(dom.next(this[ID]));
  }

  get childNodes() {
    return cached(this, "childNodes", () => liveNodeList(() => dom.children(this[ID])));
  }

  hasChildNodes() {
    return dom.first(this[ID]) !== 0;
  }

  getRootNode(options = undefined) {
    let root = dom.root(this[ID]);
    while (options?.composed && dom.host(root) !== 0) root = dom.root(dom.host(root));
    return wrap(root);
  }

  contains(other) {
    return other !== null && other !== undefined && other.nodeType !== ATTRIBUTE && dom.contains(this[ID], idOf(other));
  }

  isSameNode(other) {
    return this === other;
  }

  isEqualNode(other) {
    return other?.[ID] !== undefined && dom.equal(this[ID], other[ID]);
  }

  compareDocumentPosition(other) {
    const ours = idOf(this.ownerElement ?? this);
    const theirs = idOf(other?.ownerElement ?? other);
    if (ours === theirs) return 0;
    const [ourRoot, theirRoot] = [dom.root(ours), dom.root(theirs)];
    if (ourRoot !== theirRoot)
      return DISCONNECTED | IMPLEMENTATION_SPECIFIC | (theirRoot < ourRoot ? PRECEDING : FOLLOWING);
    if (dom.contains(theirs, ours)) return CONTAINS | PRECEDING;
    if (dom.contains(ours, theirs)) return CONTAINED_BY | FOLLOWING;
    return dom.precedes(theirs, ours) ? PRECEDING : FOLLOWING;
  }

  appendChild(node) {
    dom.insert(this[ID], insertable(node), 0);
    return node;
  }

  insertBefore(...args) {
    requireArguments(args, 2);
    const child = optionalID(args[1]);
    dom.insert(this[ID], insertable(args[0]), child);
    return args[0];
  }

  replaceChild(node, child) {
    dom.replace(this[ID], insertable(node), idOf(child));
    return child;
  }

  removeChild(child) {
    dom.remove(this[ID], idOf(child));
    return child;
  }

  cloneNode(deep = false) {
    return wrap(dom.clone(this[ID], this[ID], deep));
  }

  normalize() {
    normalize(this);
  }

  lookupNamespaceURI(prefixArgument) {
    const prefix = emptyToNull(prefixArgument);
    for (let element = elementFor(this); element; element = element.parentElement) {
      if (prefix === "xml" || prefix === "xmlns") return prefix === "xml" ? XML_NAMESPACE : XMLNS_NAMESPACE;
      if (element.namespaceURI !== null && element.prefix === prefix) return element.namespaceURI;
      const declared = element.getAttributeNS(XMLNS_NAMESPACE, prefix ?? "xmlns");
      if (declared !== null) return declared || null;
    }
    return null;
  }

  lookupPrefix(namespace) {
    for (let element = elementFor(this); element && namespace; element = element.parentElement) {
      if (element.namespaceURI === namespace && element.prefix !== null) return element.prefix;
      const declaration = [...element.attributes].find(
        ({ prefix, value }) => prefix === "xmlns" && value === namespace,
      );
      if (declaration) return declaration.localName;
    }
    return null;
  }

  isDefaultNamespace(namespace) {
    return this.lookupNamespaceURI(null) === emptyToNull(namespace);
  }
}

expose(Node);
