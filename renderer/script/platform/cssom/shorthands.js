// How a shorthand stands for its longhands.

import { table } from "../webidl/catalog.js";

export function longhandsOf(name) {
  return table("shorthands")[name];
}

let shorthandsByLonghand;

export function shorthandsOf(longhand) {
  if (!shorthandsByLonghand) {
    shorthandsByLonghand = new Map();
    for (const [shorthand, longhands] of Object.entries(table("shorthands"))) {
      for (const name of longhands)
        shorthandsByLonghand.set(name, [...(shorthandsByLonghand.get(name) ?? []), shorthand]);
    }
  }
  return shorthandsByLonghand.get(longhand) ?? [];
}

/** Splits a value at the separators that stand outside brackets and strings. */
export function split(value, separator = " ") {
  const parts = [""];
  let depth = 0;
  for (const [piece] of value.matchAll(/"[^"]*"|'[^']*'|[^\s"'(),/]+|[\s\S]/g)) {
    if (piece === "(" || piece === ")") depth += piece === "(" ? 1 : -1;
    if (depth === 0 && (piece.trim() || " ") === separator) {
      parts.push("");
    } else {
      parts[parts.length - 1] += piece;
    }
  }
  return parts.map((part) => part.trim()).filter(Boolean);
}

const isLength = (word) => /^([-+.\d]|calc\(|thin$|medium$|thick$)/.test(word);
const isTime = (word) => /^[-+.\d]+m?s$/.test(word);
const isImage = (word) => /^[\w-]*(url|gradient|image-set)\(/.test(word);
const isLineStyle = (word) => /^(none|hidden|dotted|dashed|solid|double|groove|ridge|inset|outset)$/.test(word);
const isEasing = (word) => /^(ease|linear|step|cubic-bezier)/.test(word);

const backgroundKeywords =
  /^(none|(no-)?repeat(-[xy])?|space|round|scroll|fixed|local|left|right|top|bottom|center|cover|contain|auto|[\w-]+-box|text|\/.*)$/;
const animationKeywords =
  /^(infinite|normal|reverse|alternate(-reverse)?|forwards|backwards|both|running|paused|allow-discrete)$/;

/** The shorthands whose values go to their longhands by place, as those of margin do. */
const byPlace =
  /^((scroll-)?(margin|padding)(-inline|-block)?|inset(-inline|-block)?|border-(width|style|color|radius)|overflow|(grid-)?gap|overscroll-behavior)$/;

/** For the other shorthands, what finds a longhand's value among the words of one layer. It goes by the longhand's last word. */
const timed = {
  duration: (words) => words.filter(isTime)[0],
  delay: (words) => words.filter(isTime)[1],
  function: (words) => words.find(isEasing),
  property: (words) => words.find((word) => !isLength(word) && !isEasing(word) && !animationKeywords.test(word)),
};
const line = {
  width: (words) => words.find(isLength),
  style: (words) => words.find(isLineStyle),
  color: (words) => words.find((word) => !isLength(word) && !isLineStyle(word)),
};
const fontSize = (words) =>
  words.findIndex((word) => /^([.\d]+[a-z%]|0\b|calc|.*(small|large|medium)r?(\/|$))/.test(word));
const finders = {
  transition: timed,
  animation: { ...timed, name: timed.property },
  border: line,
  outline: line,
  background: {
    image: (words) => words.find(isImage),
    color: (words) => words.find((word) => !isImage(word) && !isLength(word) && !backgroundKeywords.test(word)),
  },
  flex: {
    direction: (words) => words.find((word) => /^(row|column)/.test(word)),
    wrap: (words) => words.find((word) => word.includes("wrap")),
  },
  font: {
    size: (words) => words[fontSize(words)]?.split("/")[0],
    height: (words) => words[fontSize(words)]?.split("/")[1],
    family: (words) => words.slice(fontSize(words) + 1).join(" "),
    weight: (words) => words.slice(0, fontSize(words)).find((word) => /^(\d+|bold(er)?|lighter)$/.test(word)),
    style: (words) => words.slice(0, fontSize(words)).find((word) => /^(italic|oblique)$/.test(word)),
  },
};

/** Returns what a shorthand's value gives one of its longhands, or undefined if we cannot tell. */
export function expand(shorthand, value, longhand) {
  const longhands = longhandsOf(shorthand);
  if (longhands.length === 1 || /^(inherit|initial|unset|revert)/.test(value)) return value;
  if (byPlace.test(shorthand)) {
    const [top, right = top, bottom = top, left = right] = split(value.split("/")[0]);
    return [top, right, bottom, left][longhands.indexOf(longhand)];
  }
  if (shorthand === "white-space")
    return longhand === "text-wrap-mode" ? (/^(nowrap|pre)$/.test(value) ? "nowrap" : "wrap") : undefined;
  const find = finders[shorthand.split("-")[0]]?.[longhand.split("-").at(-1)];
  if (!find) return undefined;
  const layers = shorthand === "font" ? [value] : split(value, ",");
  const found = layers.map((layer) => find(split(layer)) || table("initial values")[longhand]);
  return longhand === "background-color" ? found.at(-1) : found.join(", ");
}

/** Returns the value of a shorthand from those of its longhands, or undefined if we cannot tell. */
export function collapse(shorthand, values) {
  if (values.length === 1) return values[0];
  if (!byPlace.test(shorthand)) return undefined;
  const sides = [...values];
  if (sides.length === 4 && sides[3] === sides[1]) sides.pop();
  if (sides.length === 3 && sides[2] === sides[0]) sides.pop();
  if (sides.length === 2 && sides[1] === sides[0]) sides.pop();
  return sides.join(" ");
}
