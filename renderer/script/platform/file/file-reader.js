// FileReader.

import { host } from "../bindings.js";
import { fire, fireNow } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { atob } from "../html/base64.js";
import { cancelLater, later } from "../html/tasks.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose } from "../webidl/interfaces.js";
import { bytesOfBlob } from "./blob.js";

const EMPTY = 0;
const LOADING = 1;
const DONE = 2;

export class FileReader extends EventTarget {
  #readyState = EMPTY;
  #result = null;
  #task = 0;

  get readyState() {
    return this.#readyState;
  }
  get result() {
    return this.#result;
  }
  get error() {
    return null;
  }

  #read(blob, convert) {
    const bytes = bytesOfBlob(blob);
    if (this.#readyState === LOADING) throw new DOMException("the reader is busy", "InvalidStateError");
    this.#readyState = LOADING;
    this.#result = null;
    this.#task = later(0, () =>
      this.#finish(convert(bytes), { lengthComputable: true, loaded: bytes.length, total: bytes.length }),
    );
  }

  *#finish(result, progress) {
    yield* fire(this, "loadstart", { ...progress, loaded: 0 }, "ProgressEvent");
    yield* fire(this, "progress", progress, "ProgressEvent");
    if (this.#readyState !== LOADING) return;
    this.#readyState = DONE;
    this.#result = result;
    yield* fire(this, "load", progress, "ProgressEvent");
    if (this.#readyState === DONE) yield* fire(this, "loadend", progress, "ProgressEvent");
  }

  readAsArrayBuffer(blob) {
    this.#read(blob, (bytes) => bytes.slice().buffer);
  }
  readAsBinaryString(blob) {
    this.#read(blob, (bytes) => atob(host.encodeBase64(bytes)));
  }
  readAsText(blob, label = "") {
    this.#read(blob, (bytes) => host.decode(bytes, `${label}`));
  }

  readAsDataURL(blob) {
    this.#read(blob, (bytes) => `data:${blob.type || "application/octet-stream"};base64,${host.encodeBase64(bytes)}`);
  }

  abort() {
    if (this.#readyState !== LOADING) return;
    cancelLater(this.#task);
    this.#readyState = DONE;
    for (const type of ["abort", "loadend"]) fireNow(this, type, {}, "ProgressEvent");
  }
}

expose(FileReader);
