// The values of XPath, its operators and its functions. A set of nodes is an array in document order.

import { words } from "../bindings.js";

const textOf = (node) => node.textContent ?? node.documentElement?.textContent ?? "";

export function toText(value) {
  return Array.isArray(value) ? (value.length > 0 ? textOf(value[0]) : "") : String(value);
}

export function toNumber(value) {
  if (typeof value === "number" || typeof value === "boolean") return Number(value);
  const text = toText(value);
  return /^\s*-?(\d+\.?\d*|\.\d+)\s*$/.test(text) ? Number(text) : NaN;
}

export function toBoolean(value) {
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

export function toNodes(value) {
  if (!Array.isArray(value)) throw new TypeError("the value is not a set of nodes");
  return value;
}

/** A comparison with a set of nodes holds if it does for any of them. */
function comparison(holds) {
  const valuesOf = (value, other) => {
    if (!Array.isArray(value)) return [value];
    return typeof other === "boolean" ? [toBoolean(value)] : value.map(textOf);
  };
  return (a, b) => valuesOf(a, b).some((x) => valuesOf(b, a).some((y) => holds(x, y)));
}

function equal(a, b) {
  if (typeof a === "boolean" || typeof b === "boolean") return toBoolean(a) === toBoolean(b);
  return typeof a === "number" || typeof b === "number" ? toNumber(a) === toNumber(b) : a === b;
}

const numeric = (operate) => (a, b) => operate(toNumber(a), toNumber(b));

export const operators = {
  or: (a, b) => toBoolean(a) || toBoolean(b),
  and: (a, b) => toBoolean(a) && toBoolean(b),
  "=": comparison(equal),
  "!=": comparison((a, b) => !equal(a, b)),
  "<": comparison(numeric((a, b) => a < b)),
  "<=": comparison(numeric((a, b) => a <= b)),
  ">": comparison(numeric((a, b) => a > b)),
  ">=": comparison(numeric((a, b) => a >= b)),
  "+": numeric((a, b) => a + b),
  "-": numeric((a, b) => a - b),
  "*": numeric((a, b) => a * b),
  div: numeric((a, b) => a / b),
  mod: numeric((a, b) => a % b),
};

/** For the functions whose arguments are texts, and whose first is the context's node unless it is given. */
const onTexts =
  (operate) =>
  ({ node }, first = [node], ...rest) =>
    operate(toText(first), ...rest.map(toText));

const onFirstNode =
  (read) =>
  ({ node }, nodes = [node]) =>
    toNodes(nodes).length > 0 ? (read(nodes[0]) ?? "") : "";

function substring(_context, text, start, length = Infinity) {
  const from = Math.round(toNumber(start));
  const to = from + Math.round(toNumber(length));
  return [...toText(text)].filter((_, index) => index + 1 >= from && index + 1 < to).join("");
}

export const functions = {
  last: ({ size }) => size,
  position: ({ position }) => position,
  count: (_, nodes) => toNodes(nodes).length,
  id: ({ node }, ids) =>
    words(toText(ids))
      .map((id) => node.getRootNode().getElementById(id))
      .filter(Boolean),
  name: onFirstNode((node) => (node.prefix ? `${node.prefix}:${node.localName}` : node.localName)),
  "local-name": onFirstNode((node) => node.localName),
  "namespace-uri": onFirstNode((node) => node.namespaceURI),
  string: onTexts((text) => text),
  concat: onTexts((...texts) => texts.join("")),
  "starts-with": onTexts((text, start) => text.startsWith(start)),
  contains: onTexts((text, part) => text.includes(part)),
  "substring-before": onTexts((text, part) => text.slice(0, Math.max(text.indexOf(part), 0))),
  "substring-after": onTexts((text, part) => (text.includes(part) ? text.slice(text.indexOf(part) + part.length) : "")),
  substring,
  "string-length": onTexts((text) => text.length),
  "normalize-space": onTexts((text) => words(text).join(" ")),
  translate: onTexts((text, from, to) =>
    [...text].map((c) => (from.includes(c) ? (to[from.indexOf(c)] ?? "") : c)).join(""),
  ),
  boolean: (_, value) => toBoolean(value),
  not: (_, value) => !toBoolean(value),
  true: () => true,
  false: () => false,
  number: ({ node }, value = [node]) => toNumber(value),
  sum: (_, nodes) => toNodes(nodes).reduce((sum, node) => sum + toNumber([node]), 0),
  floor: (_, value) => Math.floor(toNumber(value)),
  ceiling: (_, value) => Math.ceil(toNumber(value)),
  round: (_, value) => Math.round(toNumber(value)),
};
