// DOMParser and XMLSerializer.

import { dom, host } from "../bindings.js";
import { idOf, stateOf, wrap } from "../dom/wrappers.js";
import { expose } from "../webidl/interfaces.js";
import { compliant } from "./sinks.js";

const xmlTypes = ["text/xml", "application/xml", "application/xhtml+xml", "image/svg+xml"];

/** Returns a document that loads nothing, or the text that says why some XML is not well-formed. */
export function parseDocument(markup, contentType, url) {
  const parsed = contentType === "text/html" ? dom.parseHTML(markup) : dom.parseXML(markup);
  if (typeof parsed === "string") return parsed;
  Object.assign(stateOf(wrap(parsed)), { contentType, url });
  return wrap(parsed);
}

export class DOMParser {
  parseFromString(markup, typeArgument) {
    const type = `${typeArgument}`;
    if (type !== "text/html" && !xmlTypes.includes(type)) throw new TypeError(`'${type}' is not a type of document`);
    const parsed = parseDocument(compliant("TrustedHTML", markup, "DOMParser parseFromString"), type, host.href());
    if (typeof parsed !== "string") return parsed;
    const document = parseDocument(
      '<html xmlns="http://www.w3.org/1999/xhtml"><body><parsererror/></body></html>',
      type,
    );
    document.querySelector("parsererror").append(parsed);
    return document;
  }
}

export class XMLSerializer {
  serializeToString(node) {
    return dom.serialize(idOf(node), false, true);
  }
}

expose(DOMParser, XMLSerializer);
