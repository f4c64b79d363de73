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
      this.#resume();
    });
  }

  #resume() {
    const [request] = this.#requests;
    if (!request || this.#state === "running") return;
    const state = this.#state;
    this.#state = "running";
    if (state === "suspended") {
      this.#wake(request);
    } else if (state === "start" && request.method === "next") {
      this.#finish(this.#body(this));
    } else {
      this.#finish(request.method === "next" ? undefined : outcomeOf(request));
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
    this.#resume();
  }

  /** Answers the current request, and returns a promise for the next. */
  #suspend(value) {
    return new Promise((wake) => {
      this.#wake = wake;
      this.#state = "suspended";
      this.#requests.shift().resolve({ value, done: false });
      this.#resume();
    });
  }

  async yield(value) {
    return await outcomeOf(await this.#suspend(await value));
  }

  /** It is yield*. */
  async delegate(iterable) {
    const isAsync = iterable[Symbol.asyncIterator] !== undefined;
    const iterator = isAsync ? iterable[Symbol.asyncIterator]() : iterable[Symbol.iterator]();
    for (let request = { method: "next" }; ; ) {
      const { method, value } = request;
      if (method === "return" && !iterator.return) return await outcomeOf(request);
      if (method === "throw" && !iterator.throw) {
        await iterator.return?.();
        throw new TypeError("the iterator has no method throw");
      }
      const step = await iterator[method](value);
      const result = isAsync ? step.value : await step.value;
      if (step.done && method === "return") throw new Return(result);
      if (step.done) return result;
      request = await this.#suspend(result);
    }
  }

  rethrowReturn(caught) {
    if (caught instanceof Return) throw caught;
  }
}

/** Returns what a yield comes to when a request resumes it. */
async function outcomeOf({ method, value }) {
  if (method === "next") return value;
  throw method === "throw" ? value : new Return(await value);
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
