// DOMImplementation.

import { dom, ID } from "../bindings.js";
import { emptyToNull, nullToEmpty, requireArguments } from "../webidl/conversions.js";
import { expose, refuseUnless } from "../webidl/interfaces.js";
import { checkName, doctypeName } from "./names.js";
import { DOCUMENT_TYPE, HTML_NAMESPACE, SVG_NAMESPACE, stateOf, wrap } from "./wrappers.js";

const contentTypes = new Map([
  [HTML_NAMESPACE, "application/xhtml+xml"],
  [SVG_NAMESPACE, "image/svg+xml"],
]);

export class DOMImplementation {
  #document;

  constructor(key, document) {
    refuseUnless(key);
    this.#document = document;
  }

  hasFeature() {
    return true;
  }

  createDocumentType(name, publicId, systemId) {
    return wrap(dom.createDoctype(this.#document[ID], checkName(`${name}`, doctypeName), `${publicId}`, `${systemId}`));
  }

  createDocument(...args) {
    requireArguments(args, 2);
    const [namespace, name, doctype] = [emptyToNull(args[0]), nullToEmpty(args[1]), args[2] ?? null];
    if (doctype !== null && doctype.nodeType !== DOCUMENT_TYPE)
      throw new TypeError("the doctype is not a DocumentType");
    const document = wrap(dom.createDocument(true));
    stateOf(document).contentType = contentTypes.get(namespace);
    const root = name === "" ? null : document.createElementNS(namespace, name);
    if (doctype) document.appendChild(doctype);
    if (root) document.appendChild(root);
    return document;
  }

  createHTMLDocument(title = undefined) {
    const document = wrap(dom.parseHTML("<!doctype html>"));
    if (title !== undefined) document.head.appendChild(document.createElement("title")).append(`${title}`);
    return document;
  }
}

expose(DOMImplementation);
