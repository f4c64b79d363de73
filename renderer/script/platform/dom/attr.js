// Attr and NamedNodeMap. An attribute lives in its element on the Go side, and gets an object only when a script asks for one.

import { dom, ID, STATE } from "../bindings.js";
import { compliantAttribute } from "../html/sinks.js";
import { asciiLower, emptyToNull } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { listMembers, liveList, SOURCE } from "../webidl/indexed.js";
import { expose, INTERNAL, include, refuseUnless } from "../webidl/interfaces.js";
import { staticNodeList } from "./collections.js";
import { Node } from "./node.js";
import { ATTRIBUTE, cached, HTML_NAMESPACE } from "./wrappers.js";

const keyOf = (namespace, local) => `${local} ${namespace}`;
const nodesOf = (element) => cached(element, "attributeNodes", () => new Map());

function refuseChild() {
  throw new DOMException("an attribute has no children", "HierarchyRequestError");
}

export class Attr extends Node {
  get nodeType() {
    return ATTRIBUTE;
  }
  get namespaceURI() {
    return this[STATE].namespace;
  }
  get prefix() {
    return this[STATE].prefix;
  }
  get localName() {
    return this[STATE].local;
  }
  get name() {
    return this.prefix === null ? this.localName : `${this.prefix}:${this.localName}`;
  }
  get nodeName() {
    return this.name;
  }
  get specified() {
    return true;
  }
  get ownerElement() {
    return this[STATE].element;
  }
  get ownerDocument() {
    return this[STATE].element?.ownerDocument ?? this[STATE].document;
  }

  get value() {
    const { element, namespace, local, value } = this[STATE];
    return element ? (dom.attributeIn(element[ID], namespace, local) ?? "") : value;
  }

  set value(value) {
    const { element, namespace, prefix, local } = this[STATE];
    if (element) {
      dom.setAttributeIn(element[ID], namespace, prefix, local, compliantAttribute(element, local, value));
    } else {
      this[STATE].value = `${value}`;
    }
  }

  get nodeValue() {
    return this.value;
  }
  set nodeValue(value) {
    this.value = value ?? "";
  }
  get textContent() {
    return this.value;
  }
  set textContent(value) {
    this.value = value ?? "";
  }

  get isConnected() {
    return false;
  }
  get childNodes() {
    return staticNodeList([]);
  }

  hasChildNodes() {
    return false;
  }
  getRootNode() {
    return this;
  }
  contains(other) {
    return other === this;
  }
  appendChild() {
    refuseChild();
  }
  insertBefore() {
    refuseChild();
  }
  replaceChild() {
    refuseChild();
  }

  cloneNode() {
    return createAttribute(this.ownerDocument, [this.namespaceURI, this.prefix, this.localName], this.value);
  }

  isEqualNode(other) {
    return other instanceof Attr && ["namespaceURI", "localName", "value"].every((name) => this[name] === other[name]);
  }
}
for (const name of ["parentNode", "parentElement", "firstChild", "lastChild", "previousSibling", "nextSibling"]) {
  Object.defineProperty(Attr.prototype, name, { get: () => null, configurable: true });
}

export function createAttribute(document, [namespace, prefix, local], value = "") {
  const attribute = new Attr(INTERNAL);
  attribute[STATE] = { document, namespace, prefix, local, value, element: null };
  return attribute;
}

/** Returns the object for one of dom.attributes, or null for none. */
function nodeFor(element, name) {
  if (!name) return null;
  const nodes = nodesOf(element);
  const key = keyOf(name[0], name[2]);
  if (!nodes.has(key)) {
    nodes.set(key, createAttribute(null, name));
    nodes.get(key)[STATE].element = element;
  }
  return nodes.get(key);
}

const ignoresCase = (element) => element.namespaceURI === HTML_NAMESPACE && !dom.isXML(element[ID]);

export function attributeNamed(element, name) {
  const wanted = ignoresCase(element) ? asciiLower(name) : name;
  return nodeFor(
    element,
    dom.attributes(element[ID]).find(([, , , qualified]) => qualified === wanted),
  );
}

export function attributeIn(element, namespace, local) {
  return nodeFor(
    element,
    dom.attributes(element[ID]).find((name) => name[0] === namespace && name[2] === local),
  );
}

/** Parts an attribute's object, which may be null, from its element. */
export function detach(attribute) {
  if (!attribute) return;
  const state = attribute[STATE];
  nodesOf(state.element).delete(keyOf(state.namespace, state.local));
  Object.assign(state, { value: attribute.value, document: attribute.ownerDocument, element: null });
}

/** Gives an element an attribute, and returns the one that this replaces. */
export function attach(element, attribute) {
  if (!(attribute instanceof Attr)) throw new TypeError("the argument is not an Attr");
  const state = attribute[STATE];
  if (state.element === element) return attribute;
  if (state.element) throw new DOMException("the attribute is another element's", "InUseAttributeError");
  const value = compliantAttribute(element, state.local, state.value);
  const old = attributeIn(element, state.namespace, state.local);
  detach(old);
  state.element = element;
  nodesOf(element).set(keyOf(state.namespace, state.local), attribute);
  dom.setAttributeIn(element[ID], state.namespace, state.prefix, state.local, value);
  return old;
}

export function remove(element, attribute) {
  if (attribute?.ownerElement !== element) throw new DOMException("the element has no such attribute", "NotFoundError");
  detach(attribute);
  dom.removeAttributeIn(element[ID], attribute.namespaceURI, attribute.localName);
  return attribute;
}

export class NamedNodeMap {
  constructor() {
    refuseUnless();
  }

  getNamedItem(name) {
    return attributeNamed(this[SOURCE].element, `${name}`);
  }
  getNamedItemNS(namespace, name) {
    return attributeIn(this[SOURCE].element, emptyToNull(namespace), `${name}`);
  }
  setNamedItem(attribute) {
    return attach(this[SOURCE].element, attribute);
  }
  setNamedItemNS(attribute) {
    return attach(this[SOURCE].element, attribute);
  }
  removeNamedItem(name) {
    return remove(this[SOURCE].element, this.getNamedItem(name));
  }
  removeNamedItemNS(namespace, name) {
    return remove(this[SOURCE].element, this.getNamedItemNS(namespace, name));
  }
}
include(NamedNodeMap, listMembers);

expose(Attr, NamedNodeMap);

export function mapOf(element) {
  return cached(element, "attributes", () => {
    let names;
    return liveList(NamedNodeMap, {
      element,
      length() {
        names = dom.attributes(element[ID]);
        return names.length;
      },
      item: (index) => nodeFor(element, names[index]),
      named: (name) => (ignoresCase(element) && name !== asciiLower(name) ? null : attributeNamed(element, name)),
      names: () => element.getAttributeNames().filter((name) => !ignoresCase(element) || name === asciiLower(name)),
    });
  });
}
