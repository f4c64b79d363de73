// Turns the text of an XPath 1.0 expression into a function of a context, which has a node, a position and a size.

import { DOMException } from "../webidl/dom-exception.js";
import { axes, filter, inDocumentOrder, nodeTest } from "./axes.js";
import { functions, operators, toNodes } from "./values.js";

const NAME = "[A-Za-z_\\u00c0-\\uffff][\\w.\\u00b7-\\uffff-]*";
const token = new RegExp(
  `\\s*(\\d+\\.?\\d*|\\.\\d+|"[^"]*"|'[^']*'|//|::|\\.\\.|[!<>]=|${NAME}(?::(?:${NAME}|\\*))?|\\S)`,
  "g",
);

/** From the loosest to the tightest. */
const levels = [["or"], ["and"], ["=", "!="], ["<", "<=", ">", ">="], ["+", "-"], ["*", "div", "mod"]];

const nodeTypes = ["node", "text", "comment", "processing-instruction"];

const anyNode = () => true;

class Parser {
  constructor(text, resolve) {
    this.text = text;
    this.resolve = resolve;
    this.tokens = Array.from(text.matchAll(token), (match) => match[1]);
  }

  fail() {
    throw new DOMException(`'${this.text}' is not a valid XPath expression`, "SyntaxError");
  }

  accept(...wanted) {
    return wanted.includes(this.tokens[0]) ? this.tokens.shift() : undefined;
  }

  expect(wanted) {
    if (!this.accept(wanted)) this.fail();
  }

  expression(level = 0) {
    if (level === levels.length) return this.unary();
    let result = this.expression(level + 1);
    for (let name = this.accept(...levels[level]); name; name = this.accept(...levels[level])) {
      const [operate, left, right] = [operators[name], result, this.expression(level + 1)];
      result = (context) => operate(left(context), right(context));
    }
    return result;
  }

  unary() {
    if (this.accept("-")) {
      const operand = this.unary();
      return (context) => operators["-"](0, operand(context));
    }
    const paths = [this.path()];
    while (this.accept("|")) paths.push(this.path());
    return paths.length === 1
      ? paths[0]
      : (context) => inDocumentOrder(paths.flatMap((path) => toNodes(path(context))));
  }

  path() {
    if (this.tokens[0] === "/" || this.tokens[0] === "//") {
      const root = ({ node }) => [(node.ownerElement ?? node).getRootNode()];
      const alone = this.tokens[0] === "/" && !/^[\w.@*]/.test(this.tokens[1] ?? "");
      return alone && this.accept("/") ? root : this.steps(root);
    }
    const primary = this.primary();
    if (!primary) return this.steps(this.step(({ node }) => [node]));
    const predicates = this.predicates();
    return this.steps(predicates.length === 0 ? primary : (context) => filter(toNodes(primary(context)), predicates));
  }

  /** Returns undefined if a step comes next. */
  primary() {
    const [first = "", second] = this.tokens;
    if (/^(\.?\d|["'])/.test(first)) {
      const value = /^["']/.test(first) ? first.slice(1, -1) : Number(first);
      this.tokens.shift();
      return () => value;
    }
    if (this.accept("(")) {
      const inner = this.expression();
      this.expect(")");
      return inner;
    }
    return second === "(" && !nodeTypes.includes(first) ? this.call() : undefined;
  }

  call() {
    const [name] = this.tokens.splice(0, 2);
    if (!Object.hasOwn(functions, name)) this.fail();
    const args = [];
    while (!this.accept(")")) {
      if (args.length > 0) this.expect(",");
      args.push(this.expression());
    }
    return (context) => functions[name](context, ...args.map((argument) => argument(context)));
  }

  steps(start) {
    let result = start;
    for (let separator = this.accept("/", "//"); separator; separator = this.accept("/", "//")) {
      result = this.step(separator === "//" ? along(result, "descendant-or-self", anyNode, []) : result);
    }
    return result;
  }

  step(from) {
    const abbreviation = this.accept(".", "..");
    if (abbreviation) return along(from, abbreviation === "." ? "self" : "parent", anyNode, []);
    let axis = this.accept("@") ? "attribute" : "child";
    if (this.tokens[1] === "::") [axis] = this.tokens.splice(0, 2);
    const name = this.tokens.shift() ?? "";
    if (!Object.hasOwn(axes, axis) || !/^[^\d\s()[\]/|=<>!,+$."'-]/.test(name)) this.fail();
    const isType = nodeTypes.includes(name) && Boolean(this.accept("("));
    if (isType) this.expect(")");
    return along(from, axis, nodeTest(name, isType, axis, this.resolve), this.predicates());
  }

  predicates() {
    const all = [];
    while (this.accept("[")) {
      all.push(this.expression());
      this.expect("]");
    }
    return all;
  }
}

function along(from, axis, test, predicates) {
  return (context) => {
    const origins = toNodes(from(context));
    const found = origins.flatMap((node) => filter(axes[axis](node).filter(test), predicates));
    return origins.length === 1 && !/^(ancestor|preceding)/.test(axis) ? found : inDocumentOrder(found);
  };
}

/** resolve returns the namespace of a prefix. */
export function parse(text, resolve) {
  const parser = new Parser(text, resolve);
  const expression = parser.expression();
  if (parser.tokens.length > 0) parser.fail();
  return expression;
}
