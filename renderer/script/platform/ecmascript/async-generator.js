// Async generators. The compiler has made the body of each an async function, which tells a driver where it yields.

/** It is thrown at a yield to end the body, and no catch clause sees it. */
class Return {
  constructor(value) {
    this.value = value;
  }
}

/** A driver takes the calls of next, throw and return in their order, and runs the body from one yield to the next for each. */
class Driver {
  #body;
  #state = "start"; // and then "running" or "suspended", and at last "done"
  #requests = [];
  #wake;

  constructor(body) {
    this.#body = body;
  }

  enqueue(method, value) {
    return new Promise((resolve, reject) => {
      this.#requests.push({ method, value, resolve, reject });
      this.#advance();
    });
  }

  #advance() {
    const [request] = this.#requests;
    if (!request || this.#state === "running") return;
    const state = this.#state;
    this.#state = "running";
    if (state === "suspended") {
      this.#wake(request);
    } else if (state === "start" && request.method === "next") {
      this.#finish(this.#body(this));
    } else {
      this.#finish(request.method === "next" ? undefined : awaitingReturn(request).then(this.resume));
    }
  }

  async #finish(outcome) {
    const result = await Promise.resolve(outcome).then(
      (value) => ({ value, done: true }),
      (thrown) => (thrown instanceof Return ? { value: thrown.value, done: true } : { thrown }),
    );
    const request = this.#requests.shift();
    this.#state = "done";
    if (result.done) {
      request.resolve(result);
    } else {
      request.reject(result.thrown);
    }
    this.#advance();
  }

  /** Answers the current request, and returns a promise for the next. */
  #suspend(value) {
    return new Promise((wake) => {
      this.#wake = wake;
      this.#state = "suspended";
      this.#requests.shift().resolve({ value, done: false });
      this.#advance();
    });
  }

  /** Returns the request that the body is to go on with. Its value stays inside it, where no await takes it for a promise. */
  async yield(value) {
    return await awaitingReturn(await this.#suspend(await value));
  }

  /** It is yield for yield*. */
  async delegate(iterable) {
    const isAsync = Boolean(iterable[Symbol.asyncIterator]);
    const iterator = isAsync ? iterable[Symbol.asyncIterator]() : iterable[Symbol.iterator]();
    for (let request = { method: "next" }; ; ) {
      const { method, value } = request;
      if (method === "return" && !iterator.return) return await awaitingReturn(request);
      if (method === "throw" && !iterator.throw) {
        await iterator.return?.();
        throw new TypeError("the iterator has no method throw");
      }
      const step = await iterator[method](value);
      const result = isAsync ? step.value : await step.value;
      if (step.done) return { method: method === "return" ? "return" : "next", value: result };
      request = await this.#suspend(result);
    }
  }

  /** Returns what a yield comes to when the body goes on with a request. */
  resume({ method, value }) {
    if (method === "next") return value;
    throw method === "throw" ? value : new Return(value);
  }

  rethrowReturn(caught) {
    if (caught instanceof Return) throw caught;
  }
}

/** Of the three methods only return waits for the value that it is given. */
async function awaitingReturn({ method, value }) {
  return { method, value: method === "return" ? await value : value };
}

class AsyncGenerator {
  #driver;

  constructor(body) {
    this.#driver = new Driver(body);
  }

  next(value) {
    return this.#driver.enqueue("next", value);
  }
  throw(error) {
    return this.#driver.enqueue("throw", error);
  }
  return(value) {
    return this.#driver.enqueue("return", value);
  }

  [Symbol.asyncIterator]() {
    return this;
  }
  get [Symbol.toStringTag]() {
    return "AsyncGenerator";
  }
}

export const startAsyncGenerator = (body) => new AsyncGenerator(body);
