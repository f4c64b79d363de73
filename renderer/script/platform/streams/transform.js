// TransformStream.

import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { deferred, invoke } from "./common.js";
import { ReadableStream } from "./readable.js";
import { WritableStream } from "./writable.js";

/** What joins the two sides. A chunk is transformed only when the readable one wants more. */
class Joint {
  input; // the controllers of the sides
  output;
  wanted = deferred();
  ended = false;

  enqueue(chunk) {
    this.output.enqueue(chunk);
    if (this.output.desiredSize <= 0) this.wanted = deferred();
  }

  close() {
    if (!this.ended) this.output.close();
    this.ended = true;
  }

  failInput(error) {
    this.input.error(error);
    this.wanted.reject(error);
  }

  fail(error) {
    this.ended = true;
    this.output.error(error);
    this.failInput(error);
  }

  /** Returns work, whose failure is that of both sides. */
  guard(work) {
    return work.catch((error) => {
      this.fail(error);
      throw error;
    });
  }
}

export class TransformStreamDefaultController {
  #joint;

  constructor(key, joint) {
    refuseUnless(key);
    this.#joint = joint;
  }

  get desiredSize() {
    return this.#joint.output.desiredSize;
  }

  enqueue(chunk = undefined) {
    this.#joint.enqueue(chunk);
  }
  error(error = undefined) {
    this.#joint.fail(error);
  }

  terminate() {
    this.#joint.close();
    this.#joint.failInput(new TypeError("the stream has been terminated"));
  }
}

export class TransformStream {
  #readable;
  #writable;

  constructor(transformer = {}, writableStrategy = undefined, readableStrategy = undefined) {
    const joint = new Joint();
    const controller = new TransformStreamDefaultController(INTERNAL, joint);
    const started = deferred();
    const start = (side) => (own) => {
      joint[side] = own;
      return started.promise;
    };
    const transform = (chunk) =>
      transformer.transform ? transformer.transform(chunk, controller) : joint.enqueue(chunk);
    const sink = {
      start: start("input"),
      write: (chunk) => joint.guard(joint.wanted.promise.then(() => transform(chunk))),
      close: () => joint.guard(invoke(transformer, "flush", controller).then(() => joint.close())),
      abort: (reason) => invoke(transformer, "cancel", reason).finally(() => joint.fail(reason)),
    };
    const source = {
      start: start("output"),
      pull: () => joint.wanted.resolve(),
      cancel(reason) {
        joint.ended = true;
        return invoke(transformer, "cancel", reason).finally(() => joint.failInput(reason));
      },
    };
    this.#writable = new WritableStream(sink, writableStrategy);
    this.#readable = new ReadableStream(source, { highWaterMark: 0, ...readableStrategy });
    started.resolve(transformer.start?.(controller));
  }

  get readable() {
    return this.#readable;
  }
  get writable() {
    return this.#writable;
  }
}

expose(TransformStreamDefaultController, TransformStream);
