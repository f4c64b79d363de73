// Document, as the DOM standard has it.

import { dom, facts, hooks, host, ID, load } from "../bindings.js";
import { documentView } from "../cssom-view/element.js";
import { htmlDocument, withNamedItems } from "../html/document.js";
import { documentOrShadowRoot } from "../html/document-or-shadow-root.js";
import { asciiLower, requireArguments } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, include, interfaceNamed, refuseUnless } from "../webidl/interfaces.js";
import "./element.js";
import { byID, byName, parentNode } from "./mixins.js";
import { attributeName, checkName, elementName, extractName, xmlName } from "./names.js";
import { Node } from "./node.js";
import {
  ATTRIBUTE,
  bind,
  CDATA_SECTION,
  COMMENT,
  cached,
  DOCUMENT,
  DOCUMENT_TYPE,
  FRAGMENT,
  HTML_NAMESPACE,
  idOf,
  mainDocument,
  PROCESSING_INSTRUCTION,
  stateOf,
  TEXT,
  wrap,
} from "./wrappers.js";

function createElement(document, [namespace, prefix, local], options) {
  const id = dom.createElement(document[ID], namespace, prefix, local);
  if (options?.is) dom.setAttribute(id, "is", `${options.is}`);
  if (hooks.react && document === mainDocument() && (options?.is || local.includes("-"))) hooks.react(id, "created");
  return wrap(id);
}

function refuseToMove(node) {
  const isShadowRoot = node.nodeType === FRAGMENT && dom.host(idOf(node)) !== 0;
  if (node.nodeType === DOCUMENT || isShadowRoot)
    throw new DOMException("the node cannot be moved", "NotSupportedError");
}

function refuseText(text, forbidden) {
  if (text.includes(forbidden)) throw new DOMException(`the text may not have ${forbidden}`, "InvalidCharacterError");
  return text;
}

export class Document extends Node {
  constructor() {
    super(INTERNAL);
    bind(this, dom.createDocument(true));
  }

  get nodeType() {
    return DOCUMENT;
  }
  get nodeName() {
    return "#document";
  }
  get URL() {
    return this === mainDocument() ? host.href() : (stateOf(this).url ?? "about:blank");
  }
  get documentURI() {
    return this.URL;
  }
  get characterSet() {
    return this === mainDocument() ? facts.charset : "UTF-8";
  }
  get charset() {
    return this.characterSet;
  }
  get inputEncoding() {
    return this.characterSet;
  }
  get compatMode() {
    return this.doctype || dom.isXML(this[ID]) ? "CSS1Compat" : "BackCompat";
  }
  get contentType() {
    return stateOf(this).contentType ?? (dom.isXML(this[ID]) ? "application/xml" : "text/html");
  }
  get documentElement() {
    return wrap(dom.first(this[ID], true));
  }

  get doctype() {
    return (
      dom
        .children(this[ID])
        .map(wrap)
        .find((node) => node.nodeType === DOCUMENT_TYPE) ?? null
    );
  }

  get implementation() {
    return cached(this, "implementation", () => new (interfaceNamed("DOMImplementation"))(INTERNAL, this));
  }

  cloneNode(deep = false) {
    const clone = super.cloneNode(deep);
    Object.assign(stateOf(clone), { url: this.URL, contentType: this.contentType });
    return Object.setPrototypeOf(clone, Object.getPrototypeOf(this));
  }

  createElement(nameArgument, options = undefined) {
    const name = checkName(`${nameArgument}`, elementName);
    if (!dom.isXML(this[ID])) return createElement(this, [HTML_NAMESPACE, null, asciiLower(name)], options);
    return createElement(
      this,
      [this.contentType === "application/xhtml+xml" ? HTML_NAMESPACE : null, null, name],
      options,
    );
  }

  createElementNS(namespace, name, options = undefined) {
    return createElement(this, extractName(namespace, name, elementName), options);
  }

  createTextNode(text) {
    return wrap(dom.create(this[ID], TEXT, `${text}`));
  }
  createComment(text) {
    return wrap(dom.create(this[ID], COMMENT, `${text}`));
  }
  createDocumentFragment() {
    return wrap(dom.create(this[ID], FRAGMENT));
  }

  createCDATASection(text) {
    if (!dom.isXML(this[ID])) throw new DOMException("an HTML document has no CDATA sections", "NotSupportedError");
    return wrap(dom.create(this[ID], CDATA_SECTION, refuseText(`${text}`, "]]>")));
  }

  createProcessingInstruction(target, text) {
    const name = checkName(`${target}`, xmlName);
    return wrap(dom.create(this[ID], PROCESSING_INSTRUCTION, refuseText(`${text}`, "?>"), name));
  }

  createAttribute(nameArgument) {
    const name = checkName(`${nameArgument}`, attributeName);
    return load("dom/attr.js").createAttribute(this, [null, null, dom.isXML(this[ID]) ? name : asciiLower(name)]);
  }

  createAttributeNS(namespace, name) {
    return load("dom/attr.js").createAttribute(this, extractName(namespace, name, attributeName));
  }

  createEvent(...args) {
    requireArguments(args, 1);
    return load("dom/create-event.js").createEvent(`${args[0]}`);
  }

  createRange() {
    const range = new (interfaceNamed("Range"))();
    range.setStart(this, 0);
    return range;
  }

  createTreeWalker(root, whatToShow = -1, filter = null) {
    return new (interfaceNamed("TreeWalker"))(INTERNAL, root, whatToShow, filter);
  }

  createNodeIterator(root, whatToShow = -1, filter = null) {
    return new (interfaceNamed("NodeIterator"))(INTERNAL, root, whatToShow, filter);
  }

  createExpression(...args) {
    return new (interfaceNamed("XPathEvaluator"))().createExpression(...args);
  }
  createNSResolver(node) {
    return node;
  }
  evaluate(...args) {
    return new (interfaceNamed("XPathEvaluator"))().evaluate(...args);
  }

  importNode(node, options = false) {
    refuseToMove(node);
    if (node.nodeType === ATTRIBUTE) {
      return load("dom/attr.js").createAttribute(this, [node.namespaceURI, node.prefix, node.localName], node.value);
    }
    return wrap(dom.clone(idOf(node), this[ID], typeof options === "object" ? !options?.selfOnly : options));
  }

  adoptNode(node) {
    refuseToMove(node);
    dom.adopt(idOf(node), this[ID]);
    return node;
  }
}
include(Document, parentNode, byID, byName, htmlDocument, documentOrShadowRoot, documentView);

export class HTMLDocument extends Document {
  constructor() {
    refuseUnless();
    super();
  }
}

export class XMLDocument extends Document {
  constructor() {
    refuseUnless();
    super();
  }
}

expose(Document, HTMLDocument, XMLDocument);

withNamedItems(Document.prototype, (document, name) =>
  document === mainDocument() ? document.querySelector(`:is(form, img, embed, object, iframe)[name=${name}]`) : null,
);
