// Element.

import { dom, ID, load, STATE } from "../bindings.js";
import { elementView } from "../cssom-view/element.js";
import { elementMarkup, innerMarkup, insertAdjacent } from "../html/markup.js";
import "../html/reflection.js";
import { compliantAttribute } from "../html/sinks.js";
import { emptyToNull, requireArguments } from "../webidl/conversions.js";
import { expose, families, include, plainSubclass } from "../webidl/interfaces.js";
import { byName, childNode, elementSiblings, parentNode, slottable } from "./mixins.js";
import { attributeName, checkName, extractName } from "./names.js";
import { Node } from "./node.js";
import { ELEMENT, idOf, TEXT, wrap } from "./wrappers.js";

const attributes = () => load("dom/attr.js");

/** An attribute's object keeps its last value when it is removed. */
function beforeRemoval(element, find) {
  if (element[STATE]?.attributeNodes) attributes().detach(find(attributes()));
}

export class Element extends Node {
  get nodeType() {
    return ELEMENT;
  }
  get nodeName() {
    return dom.tagName(this[ID]);
  }
  get tagName() {
    return dom.tagName(this[ID]);
  }
  get localName() {
    return dom.data(this[ID]);
  }
  get namespaceURI() {
    return dom.namespace(this[ID]);
  }
  get prefix() {
    return dom.prefix(this[ID]);
  }

  get attributes() {
    return attributes().mapOf(this);
  }

  hasAttributes() {
    return dom.attributes(this[ID]).length > 0;
  }

  getAttributeNames() {
    return dom.attributes(this[ID]).map(([, , , qualified]) => qualified);
  }

  getAttribute(name) {
    return dom.attribute(this[ID], `${name}`);
  }

  getAttributeNS(namespace, name) {
    return dom.attributeIn(this[ID], emptyToNull(namespace), `${name}`);
  }

  hasAttribute(name) {
    return dom.attribute(this[ID], `${name}`) !== null;
  }

  hasAttributeNS(namespace, name) {
    return dom.attributeIn(this[ID], emptyToNull(namespace), `${name}`) !== null;
  }

  setAttribute(name, value) {
    const checked = checkName(`${name}`, attributeName);
    dom.setAttribute(this[ID], checked, compliantAttribute(this, checked, value));
  }

  setAttributeNS(namespace, name, value) {
    const parts = extractName(namespace, name, attributeName);
    dom.setAttributeIn(this[ID], ...parts, compliantAttribute(this, parts[2], value));
  }

  removeAttribute(name) {
    beforeRemoval(this, ({ attributeNamed }) => attributeNamed(this, `${name}`));
    dom.removeAttribute(this[ID], `${name}`);
  }

  removeAttributeNS(namespace, name) {
    beforeRemoval(this, ({ attributeIn }) => attributeIn(this, emptyToNull(namespace), `${name}`));
    dom.removeAttributeIn(this[ID], emptyToNull(namespace), `${name}`);
  }

  toggleAttribute(nameArgument, force = undefined) {
    const name = checkName(`${nameArgument}`, attributeName);
    const had = dom.attribute(this[ID], name) !== null;
    const wanted = force === undefined ? !had : Boolean(force);
    if (wanted && !had) dom.setAttribute(this[ID], name, "");
    if (had && !wanted) Element.prototype.removeAttribute.call(this, name);
    return wanted;
  }

  getAttributeNode(name) {
    return attributes().attributeNamed(this, `${name}`);
  }

  getAttributeNodeNS(namespace, name) {
    return attributes().attributeIn(this, emptyToNull(namespace), `${name}`);
  }

  setAttributeNode(attribute) {
    return attributes().attach(this, attribute);
  }

  setAttributeNodeNS(attribute) {
    return attributes().attach(this, attribute);
  }

  removeAttributeNode(attribute) {
    return attributes().remove(this, attribute);
  }

  matches(...args) {
    requireArguments(args, 1);
    return dom.matches(this[ID], `${args[0]}`);
  }

  closest(selectors) {
    return wrap(dom.closest(this[ID], `${selectors}`));
  }

  insertAdjacentElement(where, element) {
    if (element?.nodeType !== ELEMENT) throw new TypeError("the argument is not an Element");
    return insertAdjacent(this, where, idOf(element)) ? element : null;
  }

  insertAdjacentText(where, text) {
    insertAdjacent(this, where, dom.create(this[ID], TEXT, `${text}`));
  }

  get shadowRoot() {
    const root = wrap(dom.shadowRoot(this[ID]));
    return root?.mode === "open" ? root : null;
  }

  attachShadow(init) {
    return load("dom/shadow-root.js").attachShadow(this, init);
  }
}
Element.prototype.webkitMatchesSelector = Element.prototype.matches;
include(Element, parentNode, childNode, elementSiblings, slottable, byName, innerMarkup, elementMarkup, elementView);

expose(Element);

// The interface of a tag needs no module if all that it has is reflected attributes.
families.set("Element", plainSubclass);
