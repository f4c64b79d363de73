// What Chromium's JavaScript has and the engine's does not. The compiler calls the globals whose names no script can spell.

import { engine, global, load } from "../bindings.js";
import { lazily } from "../webidl/globals.js";
import { define } from "./define.js";
import "./regexp.js";

function hoisted(code, isBody) {
  if (typeof code !== "string" || !code.includes("function")) return code;
  return engine.hoisted(code, isBody) || code;
}

define(global, {
  "async generator": (body) => load("ecmascript/async-generator.js").startAsyncGenerator(body),

  "hoisted script": (code) => hoisted(code, false),
  "hoisted body": (code) => hoisted(code, true),
});

define(Error, {
  stackTraceLimit: 10,

  captureStackTrace(error) {
    error.stack = new Error().stack;
  },
});

define(Symbol, { dispose: Symbol("Symbol.dispose"), asyncDispose: Symbol("Symbol.asyncDispose") });

define(Array, {
  async fromAsync(items, map = (item) => item) {
    const iterator = items[Symbol.asyncIterator]?.() ?? Array.from(items).values();
    const all = [];
    for (let step = await iterator.next(); !step.done; step = await iterator.next())
      all.push(await map(await step.value, all.length));
    return all;
  },
});

define(Number.prototype, {
  toLocaleString(locales = undefined, options = undefined) {
    return new (load("intl/intl.js").Intl.NumberFormat)(locales, options).format(this);
  },
});

for (const [name, parts] of Object.entries({
  toLocaleDateString: { dateStyle: "numeric" },
  toLocaleTimeString: { timeStyle: "medium" },
  toLocaleString: { dateStyle: "numeric", timeStyle: "medium" },
})) {
  define(Date.prototype, {
    [name](locales = undefined, options = undefined) {
      return load("intl/date-time-format.js").formatDate(this, locales, options, parts);
    },
  });
}

lazily(global, "direct eval", () => load("csp/eval.js").directEval);
