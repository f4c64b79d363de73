// TextEncoderStream and TextDecoderStream.

import { TransformStream } from "../streams/transform.js";
import { expose } from "../webidl/interfaces.js";
import { encodeText, TextDecoder } from "./text.js";

export class TextEncoderStream {
  #stream = new TransformStream({ transform: (chunk, controller) => controller.enqueue(encodeText(`${chunk}`)) });

  get encoding() {
    return "utf-8";
  }
  get readable() {
    return this.#stream.readable;
  }
  get writable() {
    return this.#stream.writable;
  }
}

export class TextDecoderStream {
  #decoder;
  #stream;

  constructor(label = undefined, options = undefined) {
    const pass = (text, controller) => text && controller.enqueue(text);
    this.#decoder = new TextDecoder(label, options);
    this.#stream = new TransformStream({
      transform: (chunk, controller) => pass(this.#decoder.decode(chunk, { stream: true }), controller),
      flush: (controller) => pass(this.#decoder.decode(), controller),
    });
  }

  get encoding() {
    return this.#decoder.encoding;
  }
  get readable() {
    return this.#stream.readable;
  }
  get writable() {
    return this.#stream.writable;
  }
}

expose(TextEncoderStream, TextDecoderStream);
