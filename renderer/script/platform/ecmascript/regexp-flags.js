// The flags d and v of regular expressions.

import { engine } from "../bindings.js";
import { lacks } from "../webidl/gaps.js";

/** An escape, an operator on sets, or one character. */
const TOKEN = /\\(?:[pPqu]\{[^}]*\}|u[\da-fA-F]{4}|x[\da-fA-F]{2}|c[A-Za-z]|[\s\S])|--|&&|[\s\S]/gu;

/** Rewrites the classes of the flag v, which may be nested, subtracted and intersected, as lookaheads for the flag u. */
class SetRewriter {
  constructor(pattern) {
    this.tokens = pattern.match(TOKEN) ?? [];
    this.position = 0;
  }

  get next() {
    return this.tokens[this.position];
  }

  take() {
    if (this.next === undefined) throw new SyntaxError("a character class is not closed");
    return this.tokens[this.position++];
  }

  accept(token) {
    return this.next === token && this.take();
  }

  pattern() {
    const pieces = [];
    while (this.next !== undefined) pieces.push(this.accept("[") ? this.characterClass() : this.take());
    return pieces.join("");
  }

  /** Returns the next character as the flag u allows it in a class, where less punctuation may be escaped. */
  character() {
    const token = this.take();
    const needsCode = token === "^" || (token[0] === "\\" && /^\\[^\w\\\]^/-]$/.test(token));
    return needsCode ? `\\u{${token.codePointAt(token.length - 1).toString(16)}}` : token;
  }

  operand() {
    if (this.accept("[")) return this.characterClass();
    if (this.next?.startsWith("\\q{")) return `(?:${this.take().slice("\\q{".length, -1)})`;
    const first = this.character();
    return this.accept("-") ? `[${first}-${this.character()}]` : `[${first}]`;
  }

  characterClass() {
    const negated = this.accept("^");
    let set = this.next === "]" ? "[]" : this.operand();
    while (!this.accept("]")) {
      if (this.accept("--")) {
        set = `(?!${this.operand()})(?:${set})`;
      } else if (this.accept("&&")) {
        set = `(?=${this.operand()})(?:${set})`;
      } else {
        set += `|${this.operand()}`;
      }
    }
    return negated ? `(?:(?!${set})[\\s\\S])` : `(?:${set})`;
  }
}

/** Returns the pattern without the names of its groups, and the number of each that had one. */
function unnamed(pattern) {
  const numbers = new Map();
  let count = 0;
  const plain = pattern.replace(
    /\\k<([^>]+)>|\\[\s\S]|\[(?:\\[\s\S]|[^\]])*\]|\((?:\?<([^=!][^>]*)>|(?!\?))/g,
    (piece, reference, name) => {
      if (reference) return `\\${numbers.get(reference)}`;
      if (piece[0] !== "(") return piece;
      count++;
      if (name) numbers.set(name, count);
      return "(";
    },
  );
  return { plain, numbers };
}

function indicesOf(match, { plain, numbers }, flags) {
  const bounds = engine.captureIndices(plain, flags, match.input, match.index);
  if (bounds?.length !== 2 * match.length) lacks("the indices of this regular expression");
  const indices = Array.from(match, (_, i) => (bounds?.[2 * i] >= 0 ? [bounds[2 * i], bounds[2 * i + 1]] : undefined));
  indices.groups = match.groups && Object.fromEntries(Array.from(numbers, ([name, number]) => [name, indices[number]]));
  return indices;
}

/** It also takes the flags d and v. It stands in for RegExp where those are given, and as the parent of a page's subclass. */
export class ExtendedRegExp extends RegExp {
  #source;
  #flags;
  #olderFlags;
  #groups;

  constructor(pattern = "(?:)", flags = pattern instanceof RegExp ? pattern.flags : "") {
    const source = pattern instanceof RegExp ? pattern.source : `${pattern}`;
    const rewritten = flags.includes("v") ? new SetRewriter(source).pattern() : source;
    const olderFlags = flags.replace("d", "").replace("v", "u");
    super(rewritten, olderFlags);
    this.#source = source;
    this.#flags = [...flags].sort().join("");
    this.#olderFlags = olderFlags;
    if (this.hasIndices) this.#groups = unnamed(rewritten);
  }

  get source() {
    return this.#source;
  }
  get flags() {
    return this.#flags;
  }
  get hasIndices() {
    return this.#flags.includes("d");
  }
  get unicodeSets() {
    return this.#flags.includes("v");
  }

  exec(text) {
    const match = super.exec(text);
    if (match && this.#groups) match.indices = indicesOf(match, this.#groups, this.#olderFlags);
    return match;
  }
}
