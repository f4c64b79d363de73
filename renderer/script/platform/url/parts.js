// What the interfaces with URLs share.

import { host, words } from "../bindings.js";
import { DOMException } from "../webidl/dom-exception.js";

export const urlParts = words("href origin protocol username password host hostname port pathname search hash");

/** Resolves a reference. One that is invalid throws the DOMException of the given name, or else a TypeError. */
export function absolute(ref, errorName) {
  const text = `${ref}`;
  const href = text.trim() === "" ? host.baseURI().split("#")[0] : host.resolve(text);
  if (href) return href;
  throw errorName ? new DOMException(`Invalid URL: ${text}`, errorName) : new TypeError(`Invalid URL: ${text}`);
}
