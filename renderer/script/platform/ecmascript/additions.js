// What Chromium's JavaScript has and the engine's does not. The compiler calls the globals whose names no script can spell.

import { engine, global, hooks, load } from "../bindings.js";
import { lazily } from "../webidl/globals.js";
import { defineAccessor } from "../webidl/interfaces.js";

const Expression = RegExp;

function define(holder, members) {
  for (const name in members)
    Object.defineProperty(holder, name, { value: members[name], writable: true, configurable: true });
}

const hasNewFlags = (flags) => typeof flags === "string" && (flags.includes("d") || flags.includes("v"));

const extended = () => load("ecmascript/regexp.js").ExtendedRegExp;

function hoisted(code, isBody) {
  if (typeof code !== "string" || !code.includes("function")) return code;
  return engine.hoisted(code, isBody) || code;
}

/** The expressions of the literals that have been evaluated, by their flags and then by their patterns. */
const literals = Object.create(null);

/** It is the constructor of regular expressions, with the flags that the engine lacks and without compiling any twice. */
function newExpression(pattern, flags = undefined) {
  if (hasNewFlags(flags)) return new (extended())(pattern, flags);
  const isText = typeof pattern === "string" && typeof (flags ?? "") === "string" && flags !== null;
  return (isText && engine.expression(pattern, flags ?? "")) || new Expression(pattern, flags);
}

define(global, {
  /** Some literals are compiled only when they are first evaluated. */
  "regexp literal"(pattern, flags) {
    const known = literals[flags]?.[pattern];
    if (known) return new Expression(known);
    if (hasNewFlags(flags)) return newExpression(pattern, flags);
    literals[flags] ??= Object.create(null);
    literals[flags][pattern] = newExpression(pattern, flags);
    return new Expression(literals[flags][pattern]);
  },

  "regexp construct"(Constructor, ...args) {
    return Constructor === Expression ? newExpression(...args) : new Constructor(...args);
  },

  "regexp call"(callee, ...args) {
    const isNew = typeof args[0] === "string" || args[1] !== undefined;
    return callee === Expression && isNew ? newExpression(...args) : callee(...args);
  },

  "async generator": (body) => load("ecmascript/async-generator.js").startAsyncGenerator(body),

  "regexp parent": (Parent) => (Parent === Expression ? extended() : Parent),

  "hoisted script": (code) => hoisted(code, false),
  "hoisted body": (code) => hoisted(code, true),
});

/** Takes out the groups that engine.expression adds to a pattern with the flag i. */
const asWritten = (text) =>
  text.includes("(?-ii:") ? text.replace(/\(\?-ii:(\.|\\[SD]|\[(?:\\\w){2}\])\)/g, "$1") : text;

{
  const { source, toString: asText } = Object.getOwnPropertyDescriptors(Expression.prototype);
  const members = {
    get source() {
      return asWritten(source.get.call(this));
    },
    toString() {
      return asWritten(asText.value.call(this));
    },
  };
  Object.defineProperty(Expression.prototype, "source", { get: Object.getOwnPropertyDescriptor(members, "source").get });
  define(Expression.prototype, { toString: members.toString });
}

/** RegExp.$1 and its kin slow every match down, so they are kept only once a script seems to want them. */
hooks.keepMatches = () => {
  if (Object.hasOwn(Expression, "$1")) return;
  const { exec } = Expression.prototype;
  let last = Object.assign([""], { index: 0, input: "" });
  Expression.prototype.exec = function (text) {
    const match = exec.call(this, text);
    if (match) last = match;
    return match;
  };
  for (let i = 1; i <= 9; i++) defineAccessor(Expression, `$${i}`, () => last[i] ?? "");
  defineAccessor(Expression, "input", () => last.input);
  defineAccessor(Expression, "lastMatch", () => last[0]);
  defineAccessor(Expression, "lastParen", () => (last.length > 1 ? (last.at(-1) ?? "") : ""));
  defineAccessor(Expression, "leftContext", () => last.input.slice(0, last.index));
  defineAccessor(Expression, "rightContext", () => last.input.slice(last.index + last[0].length));
};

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
