// Blob and File.

import { host, load } from "../bindings.js";
import { encodeText } from "../encoding/text.js";
import { ARGUMENTS } from "../html/structured-clone.js";
import { bytesOf, isBufferSource, joinBytes } from "../webidl/conversions.js";
import { expose } from "../webidl/interfaces.js";

const BYTES = Symbol("bytes");

/** Returns a blob's own bytes, which must not be changed. */
export function bytesOfBlob(blob) {
  if (!blob?.[BYTES]) throw new TypeError("the argument is not a Blob");
  return blob[BYTES];
}

export function bytesOfPart(part) {
  return part instanceof Blob ? part[BYTES] : isBufferSource(part) ? bytesOf(part) : encodeText(`${part}`);
}

export class Blob {
  #type;

  constructor(parts = [], options = undefined) {
    this[BYTES] = joinBytes(Array.from(parts, bytesOfPart));
    this.#type = `${options?.type ?? ""}`.toLowerCase();
  }

  get size() {
    return this[BYTES].length;
  }
  get type() {
    return this.#type;
  }

  [ARGUMENTS]() {
    return [[this[BYTES]], { type: this.#type }];
  }

  slice(start = 0, end = this.size, type = "") {
    return new Blob([this[BYTES].subarray(start, end)], { type });
  }
  stream() {
    return load("streams/readable.js").streamOf(this[BYTES].slice());
  }
  async text() {
    return host.decode(this[BYTES], "");
  }
  async bytes() {
    return this[BYTES].slice();
  }
  async arrayBuffer() {
    return this[BYTES].slice().buffer;
  }
}

export class File extends Blob {
  #name;
  #lastModified;

  constructor(parts, name, options = undefined) {
    super(parts, options);
    this.#name = `${name}`;
    this.#lastModified = Number(options?.lastModified ?? Date.now());
  }

  get name() {
    return this.#name;
  }
  get lastModified() {
    return this.#lastModified;
  }

  [ARGUMENTS]() {
    return [[this[BYTES]], this.#name, { type: this.type, lastModified: this.#lastModified }];
  }
}

expose(Blob, File);
