// ReadableStream, with its default reader and controller. A stream of bytes is read like any other.

import { onAbort } from "../dom/abort.js";
import { lacks } from "../webidl/gaps.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { deferred, invoke, Queue } from "./common.js";

const CORE = Symbol("core");

const DONE = { value: undefined, done: true };

/** The state that a stream, its controller and its reader share. */
class Core {
  state = "readable";
  error;
  disturbed = false;
  closing = false;
  reader = null; // has closed and reads
  #started = false;
  #pulling = false;
  #pullAgain = false;

  constructor(source, strategy) {
    this.source = source;
    this.queue = new Queue(strategy, source.type === "bytes" ? 0 : 1);
    this.controller = new ReadableStreamDefaultController(INTERNAL, this);
  }

  start() {
    const started = () => {
      this.#started = true;
      this.pull();
    };
    Promise.resolve(this.source.start?.(this.controller)).then(started, (error) => this.fail(error));
  }

  get takesChunks() {
    return this.state === "readable" && !this.closing;
  }

  pull() {
    if (!this.#started || !this.takesChunks || !(this.reader?.reads.length > 0 || this.queue.room > 0)) return;
    this.#pullAgain = this.#pulling;
    if (this.#pulling) return;
    this.#pulling = true;
    const pulled = () => {
      this.#pulling = false;
      if (this.#pullAgain) this.pull();
    };
    invoke(this.source, "pull", this.controller).then(pulled, (error) => this.fail(error));
  }

  enqueue(chunk) {
    try {
      if (this.reader?.reads.length > 0) {
        this.reader.reads.shift().resolve({ value: chunk, done: false });
      } else {
        this.queue.push(chunk, chunk);
      }
    } catch (error) {
      this.fail(error);
      throw error;
    }
    this.pull();
  }

  requestClose() {
    this.closing = true;
    if (this.queue.items.length === 0) this.#end("closed");
  }

  fail(error) {
    if (this.state !== "readable") return;
    this.error = error;
    this.#end("errored");
  }

  #end(state) {
    this.state = state;
    this.queue.clear();
    this.settleReader();
  }

  settleReader() {
    if (!this.reader || this.state === "readable") return;
    const { closed, reads } = this.reader;
    if (this.state === "closed") closed.resolve();
    for (const waiting of [...reads.splice(0), closed]) {
      if (this.state === "closed") waiting.resolve({ ...DONE });
      waiting.reject(this.error);
    }
  }

  read() {
    this.disturbed = true;
    if (this.queue.items.length > 0) {
      const value = this.queue.shift();
      if (this.closing && this.queue.items.length === 0) this.#end("closed");
      this.pull();
      return Promise.resolve({ value, done: false });
    }
    return new Promise((resolve, reject) => {
      this.reader.reads.push({ resolve, reject });
      this.settleReader();
      this.pull();
    });
  }

  async cancel(reason) {
    this.disturbed = true;
    if (this.state === "errored") throw this.error;
    if (this.state === "closed") return;
    this.#end("closed");
    await invoke(this.source, "cancel", reason);
  }
}

export class ReadableStreamDefaultController {
  #core;

  constructor(key, core) {
    refuseUnless(key);
    this.#core = core;
  }

  get desiredSize() {
    return { readable: this.#core.queue.room, closed: 0, errored: null }[this.#core.state];
  }

  #open() {
    if (!this.#core.takesChunks) throw new TypeError("the stream is closed");
    return this.#core;
  }

  enqueue(chunk = undefined) {
    this.#open().enqueue(chunk);
  }
  close() {
    this.#open().requestClose();
  }
  error(error = undefined) {
    this.#core.fail(error);
  }
}

const released = () => new TypeError("the reader has been released");

export class ReadableStreamDefaultReader {
  #core;
  #closed = deferred();

  constructor(stream) {
    if (stream.locked !== false) throw new TypeError("the stream is locked");
    this.#core = stream[CORE];
    this.#core.reader = { closed: this.#closed, reads: [] };
    this.#core.settleReader();
  }

  get closed() {
    return this.#closed.promise;
  }

  read() {
    return this.#core?.read() ?? Promise.reject(released());
  }
  cancel(reason = undefined) {
    return this.#core?.cancel(reason) ?? Promise.reject(released());
  }

  releaseLock() {
    if (!this.#core) return;
    if (this.#core.state !== "readable") this.#closed = deferred();
    for (const waiting of [...this.#core.reader.reads, this.#closed]) waiting.reject(released());
    this.#core.reader = null;
    this.#core = null;
  }
}

async function pump(reader, writer, { preventClose, preventAbort, preventCancel, signal }) {
  const stopped = deferred();
  onAbort(signal, stopped.reject);
  writer.closed.then(() => stopped.reject(new TypeError("the destination is closed")), stopped.reject);
  let written;
  try {
    signal?.throwIfAborted();
    for (;;) {
      await Promise.race([stopped.promise, writer.ready]);
      const { value, done } = await Promise.race([stopped.promise, reader.read()]);
      if (done) break;
      written = writer.write(value);
      written.catch(stopped.reject);
    }
    await (preventClose ? written : writer.close());
  } catch (error) {
    await Promise.allSettled([written]);
    await Promise.allSettled([preventAbort || writer.abort(error), preventCancel || reader.cancel(error)]);
    throw error;
  } finally {
    reader.releaseLock();
    writer.releaseLock();
  }
}

export class ReadableStream {
  constructor(source = {}, strategy = undefined) {
    if (source.type !== undefined && source.type !== "bytes")
      throw new TypeError("the type of the source is not valid");
    this[CORE] = new Core(source, strategy);
    this[CORE].start();
  }

  get locked() {
    return this[CORE].reader !== null;
  }

  getReader(options = undefined) {
    if (options?.mode === "byob") lacks("a reader that brings its own buffer");
    return new ReadableStreamDefaultReader(this);
  }

  cancel(reason = undefined) {
    return this.locked ? Promise.reject(new TypeError("the stream is locked")) : this[CORE].cancel(reason);
  }

  async pipeTo(destination, options = {}) {
    if (this.locked || destination.locked) throw new TypeError("a stream is locked");
    return pump(this.getReader(), destination.getWriter(), options ?? {});
  }

  pipeThrough({ readable, writable }, options = {}) {
    pump(this.getReader(), writable.getWriter(), options ?? {}).catch(() => {}); // the readable side has the error
    return readable;
  }

  tee() {
    const reader = this.getReader();
    const reasons = [];
    const canceled = deferred();
    const open = () => branches.map((branch) => branch[CORE]).filter((core) => core.takesChunks);
    let reading = null;
    const distribute = ({ value, done }) => {
      reading = null;
      for (const core of open()) done ? core.requestClose() : core.enqueue(value);
      if (done) canceled.resolve();
    };
    const branch = (index) =>
      new ReadableStream({
        pull() {
          reading ??= reader.read().then(distribute);
          return reading;
        },
        cancel(reason) {
          reasons[index] = reason;
          if (0 in reasons && 1 in reasons) canceled.resolve(reader.cancel(reasons));
          return canceled.promise;
        },
      });
    const branches = [branch(0), branch(1)];
    reader.closed.catch((error) => {
      for (const core of open()) core.fail(error);
      canceled.resolve();
    });
    return branches;
  }

  values(options = undefined) {
    const reader = this.getReader();
    let finished = false;
    const finish = () => {
      finished = true;
      reader.releaseLock();
    };
    return {
      async next() {
        const result = finished ? { ...DONE } : await reader.read();
        if (result.done) finish();
        return result;
      },
      async return(value) {
        const canceled = finished || options?.preventCancel || reader.cancel(value);
        finish();
        await canceled;
        return { value, done: true };
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }
}
ReadableStream.prototype[Symbol.asyncIterator] = ReadableStream.prototype.values;

expose(ReadableStreamDefaultController, ReadableStreamDefaultReader, ReadableStream);

export function isDisturbed(stream) {
  return stream[CORE].disturbed;
}

export function streamOf(bytes) {
  return new ReadableStream({
    start(controller) {
      if (bytes.length > 0) controller.enqueue(bytes);
      controller.close();
    },
  });
}
