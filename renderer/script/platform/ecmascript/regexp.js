// Regular expressions, as regexp.go has scripts make them. The compiler calls the globals whose names no script can spell.

import { engine, global, hooks, load } from "../bindings.js";
import { defineAccessor } from "../webidl/interfaces.js";
import { define } from "./define.js";

const Expression = RegExp;

const hasNewFlags = (flags) => typeof flags === "string" && (flags.includes("d") || flags.includes("v"));

const extended = () => load("ecmascript/regexp-flags.js").ExtendedRegExp;

/** The expressions of the literals that have been evaluated, by their flags and then by their patterns. */
const literals = Object.create(null);

/** It is the constructor of regular expressions, with the flags that the engine lacks and without compiling any twice. */
function newExpression(pattern, flags = undefined) {
  if (hasNewFlags(flags)) return new (extended())(pattern, flags);
  const isText = typeof pattern === "string" && (typeof flags === "string" || flags === undefined);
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

  "regexp parent": (Parent) => (Parent === Expression ? extended() : Parent),
});

/** Takes out the groups that engine.expression adds to a pattern with the flag i. */
const asWritten = (text) =>
  text.includes("(?-ii:") ? text.replace(/\(\?-ii:(\.|\\[SD]|\[(?:\\\w){2}\])\)/g, "$1") : text;

const enginesSource = Object.getOwnPropertyDescriptor(Expression.prototype, "source").get;
const enginesToString = Expression.prototype.toString;

Object.defineProperty(Expression.prototype, "source", {
  get() {
    return asWritten(enginesSource.call(this));
  },
});

define(Expression.prototype, {
  toString() {
    return asWritten(enginesToString.call(this));
  },
});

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
