// TextEncoder and TextDecoder.

import { host } from "../bindings.js";
import { bytesOf, joinBytes } from "../webidl/conversions.js";
import { expose } from "../webidl/interfaces.js";

export function encodeText(text) {
  return new Uint8Array(host.encode(text));
}

export class TextEncoder {
  get encoding() {
    return "utf-8";
  }

  encode(text = "") {
    return encodeText(`${text}`);
  }

  encodeInto(text, destination) {
    const bytes = encodeText(`${text}`);
    const written =
      bytes.length <= destination.length ? bytes.length : wholeCharacters(bytes.subarray(0, destination.length));
    destination.set(bytes.subarray(0, written));
    return {
      read: written === bytes.length ? `${text}`.length : host.decode(bytes.subarray(0, written), "").length,
      written,
    };
  }
}

/** Returns how many bytes of UTF-8 come before a character that has been cut off. */
function wholeCharacters(bytes) {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

export class TextDecoder {
  #encoding;
  #fatal;
  #ignoreBOM;
  #rest = new Uint8Array();

  constructor(label = "utf-8", options = undefined) {
    this.#encoding = host.encodingOf(`${label}`);
    if (!this.#encoding) throw new RangeError(`'${label}' is not the label of an encoding`);
    this.#fatal = Boolean(options?.fatal);
    this.#ignoreBOM = Boolean(options?.ignoreBOM);
  }

  get encoding() {
    return this.#encoding;
  }
  get fatal() {
    return this.#fatal;
  }
  get ignoreBOM() {
    return this.#ignoreBOM;
  }

  decode(data = new Uint8Array(), options = undefined) {
    const bytes = this.#rest.length > 0 ? joinBytes([this.#rest, bytesOf(data)]) : bytesOf(data);
    const end = options?.stream && this.#encoding === "utf-8" ? wholeCharacters(bytes) : bytes.length;
    this.#rest = bytes.slice(end);
    const text = host.decode(bytes.subarray(0, end), this.#encoding);
    const isLossy = () => text.includes("\ufffd") && !encodeText(text).every((byte, index) => byte === bytes[index]);
    if (this.#fatal && this.#encoding === "utf-8" && isLossy()) throw new TypeError("the data is not valid UTF-8");
    return text;
  }
}

expose(TextEncoder, TextDecoder);
