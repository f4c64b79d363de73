// The body of a request or a response, and the mixin that reads it.

import { host, load } from "../bindings.js";
import { encodeText } from "../encoding/text.js";
import { bytesOf, isBufferSource, joinBytes } from "../webidl/conversions.js";
import { lacks } from "../webidl/gaps.js";
import { Transfer } from "./transfer.js";

export const BODY = Symbol("body");

const streams = () => load("streams/readable.js");

/** Returns the source and the type of what a script has given as a body. Platform objects go by their tags, which loads nothing. */
export function extract(init) {
  if (isBufferSource(init)) return { source: bytesOf(init).slice(), type: "" };
  switch (init[Symbol.toStringTag]) {
    case "Blob":
    case "File":
      return { source: load("file/blob.js").bytesOfBlob(init), type: init.type };
    case "FormData":
      return load("xhr/form-data.js").encodeMultipart(init);
    case "ReadableStream":
      return { source: init, type: "" };
    case "URLSearchParams":
      return { source: encodeText(`${init}`), type: "application/x-www-form-urlencoded;charset=UTF-8" };
    default:
      return { source: encodeText(`${init}`), type: "text/plain;charset=UTF-8" };
  }
}

function streamOfTransfer(transfer) {
  let open = true;
  return new (streams().ReadableStream)({
    start(controller) {
      transfer.stream((chunk) => open && controller.enqueue(chunk));
      transfer.whole().then(
        () => open && controller.close(),
        (error) => controller.error(error),
      );
    },
    cancel() {
      open = false;
      if (!transfer.shared) transfer.abort();
    },
  });
}

async function readAll(stream) {
  const reader = stream.getReader();
  const chunks = [];
  for (let result = await reader.read(); !result.done; result = await reader.read()) chunks.push(bytesOf(result.value));
  return joinBytes(chunks);
}

export class Body {
  #consumed = false;

  /** The source is null, bytes, a transfer or a stream. It becomes a stream only if a script asks for one. */
  constructor(source) {
    this.source = source;
  }

  get #isStream() {
    return this.source !== null && !(this.source instanceof Uint8Array || this.source instanceof Transfer);
  }
  get used() {
    return this.#consumed || (this.#isStream && streams().isDisturbed(this.source));
  }

  stream() {
    if (this.source instanceof Uint8Array) this.source = streams().streamOf(this.source.slice());
    if (this.source instanceof Transfer) this.source = streamOfTransfer(this.source);
    return this.source;
  }

  #checkUsable() {
    if (this.used || (this.#isStream && this.source.locked)) throw new TypeError("the body has been read already");
  }

  clone() {
    this.#checkUsable();
    if (this.source instanceof Transfer) this.source.shared = true;
    if (!this.#isStream) return new Body(this.source);
    const [own, other] = this.source.tee();
    this.source = own;
    return new Body(other);
  }

  /** Returns bytes that must not be changed, or a promise of them. */
  consume() {
    this.#checkUsable();
    this.#consumed = this.source !== null;
    if (this.source instanceof Transfer) return this.source.whole();
    return this.#isStream ? readAll(this.source) : (this.source ?? new Uint8Array());
  }
}

const textOf = async (owner) => host.decode(await owner[BODY].consume(), "");

export const bodyMembers = {
  get body() {
    return this[BODY].stream();
  },
  get bodyUsed() {
    return this[BODY].used;
  },

  text() {
    return textOf(this);
  },
  async json() {
    return JSON.parse(await textOf(this));
  },
  async bytes() {
    return (await this[BODY].consume()).slice();
  },
  async arrayBuffer() {
    return (await this[BODY].consume()).slice().buffer;
  },

  async blob() {
    const type = this.headers.get("content-type")?.split(";")[0] ?? "";
    return new (load("file/blob.js").Blob)([await this[BODY].consume()], { type });
  },

  async formData() {
    if (/multipart/i.test(this.headers.get("content-type"))) lacks("the reading of a multipart body");
    const form = new (load("xhr/form-data.js").FormData)();
    for (const [name, value] of load("url/search-params.js").parseQuery(await textOf(this))) form.append(name, value);
    return form;
  },
};
