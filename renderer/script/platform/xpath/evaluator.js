// XPathEvaluator, XPathExpression and XPathResult.

import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { parse } from "./parser.js";
import { toBoolean, toNodes, toNumber, toText } from "./values.js";

const naturalTypes = { number: 1, string: 2, boolean: 3, object: 4 };

export class XPathResult {
  #value;
  #type;
  #next = 0;

  constructor(key, value, type) {
    refuseUnless(key);
    this.#value = value;
    this.#type = type || naturalTypes[typeof value];
  }

  get resultType() {
    return this.#type;
  }
  get numberValue() {
    return toNumber(this.#value);
  }
  get stringValue() {
    return toText(this.#value);
  }
  get booleanValue() {
    return toBoolean(this.#value);
  }
  get singleNodeValue() {
    return this.snapshotItem(0);
  }
  get snapshotLength() {
    return toNodes(this.#value).length;
  }
  get invalidIteratorState() {
    return false;
  }

  snapshotItem(index) {
    return toNodes(this.#value)[index] ?? null;
  }
  iterateNext() {
    return this.snapshotItem(this.#next++);
  }
}

export class XPathExpression {
  #evaluate;

  constructor(key, evaluate) {
    refuseUnless(key);
    this.#evaluate = evaluate;
  }

  evaluate(node, type = 0) {
    return new XPathResult(INTERNAL, this.#evaluate({ node, position: 1, size: 1 }), type);
  }
}

export class XPathEvaluator {
  createExpression(text, resolver = null) {
    const resolve = (prefix) =>
      typeof resolver === "function" ? resolver(prefix) : resolver?.lookupNamespaceURI(prefix);
    return new XPathExpression(INTERNAL, parse(`${text}`, resolve));
  }

  createNSResolver(node) {
    return node;
  }

  evaluate(text, node, resolver = null, type = 0) {
    return this.createExpression(text, resolver).evaluate(node, type);
  }
}

expose(XPathResult, XPathExpression, XPathEvaluator);
