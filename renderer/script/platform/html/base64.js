// atob and btoa.

import { host } from "../bindings.js";
import { DOMException } from "../webidl/dom-exception.js";

export function atob(text) {
  const decoded = host.decodeBase64(`${text}`);
  if (!decoded) throw new DOMException("the text is not base64", "InvalidCharacterError");
  return decoded.slice(1);
}

export function btoa(value) {
  const text = `${value}`;
  if (/[\u0100-\uffff]/.test(text))
    throw new DOMException("the text has characters outside Latin-1", "InvalidCharacterError");
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return host.encodeBase64(bytes);
}
