// Which names elements and attributes may have.

import { emptyToNull } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";

export const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";
export const XMLNS_NAMESPACE = "http://www.w3.org/2000/xmlns/";

export const elementName = /^([A-Za-z][^\0\t\n\f\r />]*|[:_\u0080-\uffff][\w.:\u0080-\uffff-]*)$/;
export const attributeName = /^[^\0\t\n\f\r />=]+$/;
export const doctypeName = /^[^\0\t\n\f\r >]*$/;
export const xmlName =
  /^[A-Za-z:_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\uffff][\w.:\u00b7\u00c0-\u00d6\u00d8-\u00f6\u00f8-\uffff-]*$/;
const prefixName = /^[^\0\t\n\f\r />]+$/;

/** The names that have been found valid for both elements and attributes. Pages use the same few all the time. */
const plainNames = new Set();

export function checkName(name, syntax) {
  if (plainNames.has(name)) return name;
  if (!syntax.test(name)) throw new DOMException(`'${name}' is not a valid name`, "InvalidCharacterError");
  if (/^[a-z][a-z0-9-]*$/i.test(name)) plainNames.add(name);
  return name;
}

/** The standard's "validate and extract". It returns a namespace, a prefix and a local name. */
export function extractName(namespaceArgument, nameArgument, syntax) {
  const namespace = emptyToNull(namespaceArgument);
  const qualified = `${nameArgument}`;
  const colon = qualified.indexOf(":");
  const prefix = colon < 0 ? null : checkName(qualified.slice(0, colon), prefixName);
  const local = checkName(qualified.slice(colon + 1), syntax);
  const isDeclaration = qualified === "xmlns" || prefix === "xmlns";
  const misplaced = (prefix !== null && namespace === null) || (prefix === "xml" && namespace !== XML_NAMESPACE);
  if (misplaced || isDeclaration !== (namespace === XMLNS_NAMESPACE)) {
    throw new DOMException(`'${qualified}' does not fit its namespace`, "NamespaceError");
  }
  return [namespace, prefix, local];
}
