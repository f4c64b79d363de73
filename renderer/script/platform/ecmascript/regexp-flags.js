// The flags d and v of regular expressions.

import { engine } from "../bindings.js";
import { lacks } from "../webidl/gaps.js";

const ESCAPE = /^\\(?:[pPu]\{[^}]*\}|u[\da-fA-F]{4}|x[\da-fA-F]{2}|c[A-Za-z]|[\s\S])/;

/** Rewrites the classes of the flag v, which may be nested, subtracted and intersected, as lookaheads for the flag u. */
class SetRewriter {
  constructor(pattern) {
    this.rest = pattern;
  }

  take(length) {
    const taken = this.rest.slice(0, length);
    this.rest = this.rest.slice(length);
    return taken;
  }

  accept(text) {
    return this.rest.startsWith(text) && this.take(text.length);
  }

  character() {
    if (this.rest === "") throw new SyntaxError("a character class is not closed");
    return this.take((ESCAPE.exec(this.rest)?.[0] ?? String.fromCodePoint(this.rest.codePointAt(0))).length);
  }

  pattern() {
    let rewritten = "";
    while (this.rest !== "") rewritten += this.accept("[") ? this.characterClass() : this.character();
    return rewritten;
  }

  operand() {
    if (this.accept("[")) return this.characterClass();
    if (this.accept("\\q{")) return `(?:${this.take(this.rest.indexOf("}") + 1).slice(0, -1)})`;
    const plain = (text) =>
      /^(\\[^\w\\\]^/-]|\^)$/.test(text) ? `\\u{${text.codePointAt(text.length - 1).toString(16)}}` : text;
    const first = plain(this.character());
    const isRange = !this.rest.startsWith("--") && this.accept("-");
    return isRange ? `[${first}-${plain(this.character())}]` : `[${first}]`;
  }

  characterClass() {
    const negated = this.accept("^");
    let set = this.rest.startsWith("]") ? "[]" : this.operand();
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
