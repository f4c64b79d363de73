// WritableStream, with its writer and controller.

import { AbortController } from "../dom/abort.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { deferred, invoke, Queue } from "./common.js";

const CORE = Symbol("core");

/** The state that a stream, its controller and its writer share. */
class Core {
  state = "writable"; // or closing, closed or errored
  error;
  writer = null; // has ready and closed
  aborter = new AbortController();
  #closeRequest = null;
  #busy;

  constructor(sink, strategy) {
    this.sink = sink;
    this.queue = new Queue(strategy, 1);
    this.controller = new WritableStreamDefaultController(INTERNAL, this);
  }

  start() {
    this.#await(Promise.resolve(this.sink.start?.(this.controller)), () => {});
  }

  /** The sink does one thing at a time. */
  #await(work, done, failed) {
    const succeed = () => {
      this.#busy = null;
      done();
      this.#advance();
    };
    this.#busy = work.then(succeed, (error) => {
      failed?.(error);
      this.fail(error);
    });
  }

  #advance() {
    this.settleWriter();
    if (this.#busy || this.state === "errored" || this.state === "closed") return;
    const next = this.queue.items[0]?.item;
    if (next) {
      next.started = true;
      const written = () => {
        if (this.state !== "errored") this.queue.shift();
        next.resolve();
      };
      this.#await(invoke(this.sink, "write", next.chunk, this.controller), written, next.reject);
    } else if (this.#closeRequest) {
      this.#await(invoke(this.sink, "close"), () => {
        this.state = "closed";
        this.#closeRequest.resolve();
      });
    }
  }

  settleWriter() {
    const { writer } = this;
    if (!writer) return;
    const pressed = this.state === "errored" || (this.state === "writable" && this.queue.room <= 0);
    if (pressed && !writer.pressed) writer.ready = deferred();
    writer.pressed = pressed;
    if (!pressed) writer.ready.resolve();
    if (this.state === "closed") writer.closed.resolve();
    if (this.state !== "errored") return;
    writer.ready.reject(this.error);
    writer.closed.reject(this.error);
  }

  #refusal() {
    return this.state === "errored" ? this.error : new TypeError("the stream is closed");
  }

  write(chunk) {
    return new Promise((resolve, reject) => {
      if (this.state !== "writable") throw this.#refusal();
      this.queue.push({ chunk, resolve, reject }, chunk);
      this.#advance();
    });
  }

  close() {
    return new Promise((resolve, reject) => {
      if (this.state !== "writable") throw this.#refusal();
      this.state = "closing";
      this.#closeRequest = { resolve, reject };
      this.#advance();
    });
  }

  fail(error) {
    if (this.state === "closed" || this.state === "errored") return;
    this.state = "errored";
    this.error = error;
    for (const write of this.queue.clear()) {
      if (!write.started) write.reject(error);
    }
    this.#closeRequest?.reject(error);
    this.settleWriter();
  }

  async abort(reason) {
    if (this.state === "closed" || this.state === "errored") return;
    this.aborter.abort(reason);
    this.fail(reason);
    await this.#busy;
    await invoke(this.sink, "abort", reason);
  }
}

export class WritableStreamDefaultController {
  #core;

  constructor(key, core) {
    refuseUnless(key);
    this.#core = core;
  }

  get signal() {
    return this.#core.aborter.signal;
  }

  error(error = undefined) {
    this.#core.fail(error);
  }
}

const released = () => Promise.reject(new TypeError("the writer has been released"));

export class WritableStreamDefaultWriter {
  #core;
  #promises = { ready: deferred(), closed: deferred(), pressed: true };

  constructor(stream) {
    if (stream.locked !== false) throw new TypeError("the stream is locked");
    this.#core = stream[CORE];
    this.#core.writer = this.#promises;
    this.#core.settleWriter();
  }

  get ready() {
    return this.#promises.ready.promise;
  }
  get closed() {
    return this.#promises.closed.promise;
  }

  get desiredSize() {
    return this.#core.state === "errored" ? null : this.#core.state === "closed" ? 0 : this.#core.queue.room;
  }

  write(chunk = undefined) {
    return this.#core?.write(chunk) ?? released();
  }
  close() {
    return this.#core?.close() ?? released();
  }
  abort(reason = undefined) {
    return this.#core?.abort(reason) ?? released();
  }

  releaseLock() {
    if (!this.#core) return;
    this.#core.writer = null;
    this.#core = null;
    for (const name of ["ready", "closed"]) {
      this.#promises[name] = deferred();
      this.#promises[name].reject(new TypeError("the writer has been released"));
    }
  }
}

const locked = () => Promise.reject(new TypeError("the stream is locked"));

export class WritableStream {
  constructor(sink = {}, strategy = undefined) {
    this[CORE] = new Core(sink, strategy);
    this[CORE].start();
  }

  get locked() {
    return this[CORE].writer !== null;
  }

  getWriter() {
    return new WritableStreamDefaultWriter(this);
  }
  close() {
    return this.locked ? locked() : this[CORE].close();
  }
  abort(reason = undefined) {
    return this.locked ? locked() : this[CORE].abort(reason);
  }
}

expose(WritableStreamDefaultController, WritableStreamDefaultWriter, WritableStream);
