// The namespace Intl. It is good enough to choose a locale, and to write plain English.

import { lacks } from "../webidl/gaps.js";
import { namespace } from "../webidl/interfaces.js";
import { DateTimeFormat } from "./date-time-format.js";
import { formatter, getCanonicalLocales, Locale, service } from "./locale.js";

const literal = (value) => ({ type: "literal", value });

const currencySigns = { USD: "$", EUR: "€", GBP: "£", JPY: "¥" };

function numberParts(
  value,
  { style, currency, useGrouping, minimumFractionDigits, maximumFractionDigits, minimumIntegerDigits },
) {
  const number = Number(value) * (style === "percent" ? 100 : 1);
  if (!Number.isFinite(number)) return [{ type: "nan", value: Number.isNaN(number) ? "NaN" : "∞" }];
  const least = minimumFractionDigits ?? Math.min(style === "currency" ? 2 : 0, maximumFractionDigits ?? 2);
  const most = Math.max(maximumFractionDigits ?? { currency: 2, percent: 0 }[style] ?? 3, least);
  const [whole, decimals = ""] = Math.abs(number).toFixed(most).split(".");
  const fraction = decimals.replace(/0+$/, "").padEnd(least, "0");
  const padded = whole.padStart(minimumIntegerDigits, "0");
  const groups = useGrouping ? padded.split(/(?=(?:\d{3})+$)/) : [padded];
  return [
    number < 0 && { type: "minusSign", value: "-" },
    style === "currency" && { type: "currency", value: currencySigns[currency] ?? `${currency}\u00a0` },
    ...groups.flatMap((group, i) => [i > 0 && { type: "group", value: "," }, { type: "integer", value: group }]),
    ...(fraction
      ? [
          { type: "decimal", value: "." },
          { type: "fraction", value: fraction },
        ]
      : []),
    style === "percent" && { type: "percentSign", value: "%" },
  ].filter(Boolean);
}

function relativeParts(value, unit) {
  const count = Math.abs(value);
  const amount = `${count} ${`${unit}`.replace(/s$/, "")}${count === 1 ? "" : "s"}`;
  return [literal(value < 0 ? `${amount} ago` : `in ${amount}`)];
}

function listParts(list, { type }) {
  const items = [...list];
  const last = `${items.length > 2 ? "," : ""} ${type === "disjunction" ? "or" : "and"} `;
  return items.flatMap((value, i) => [
    ...(i > 0 ? [literal(i === items.length - 1 ? last : ", ")] : []),
    { type: "element", value },
  ]);
}

function compare(first, second, { numeric, sensitivity }) {
  const padded = (text) => (numeric ? text.replace(/\d+/g, (number) => number.padStart(20, "0")) : text);
  const [a, b] = [first, second].map((text) =>
    padded(sensitivity === "base" || sensitivity === "accent" ? `${text}`.toLowerCase() : `${text}`),
  );
  return Math.sign(a.localeCompare(b));
}

function selectPlural(number, { type }) {
  if (type !== "ordinal") return number === 1 ? "one" : "other";
  return (Math.floor(number / 10) % 10 !== 1 && ["other", "one", "two", "few"][number % 10]) || "other";
}

function segment(input, { granularity }) {
  const pieces =
    { word: /[\w'\u00c0-\u024f]+|[\s\S]/gu, sentence: /[^.!?]+[.!?]*\s*/g }[granularity] ??
    /[\s\S][\u0300-\u036f\ufe0f]*/gu;
  const segments = Array.from(`${input}`.matchAll(pieces), (match) => ({
    segment: match[0],
    index: match.index,
    input,
    isWordLike: /\w/.test(match[0]),
  }));
  return Object.assign(segments, { containing: (index) => segments.findLast((each) => each.index <= index) });
}

function displayName(code) {
  lacks("Intl.DisplayNames");
  return `${code}`;
}

const numberDefaults = { numberingSystem: "latn", style: "decimal", minimumIntegerDigits: 1, useGrouping: "auto" };

// biome-ignore lint/suspicious/noShadowRestrictedNames: the engine lacks it
export const Intl = namespace("Intl", {
  Locale,
  getCanonicalLocales,
  DateTimeFormat,
  NumberFormat: service("NumberFormat", numberDefaults, (options) => formatter((value) => numberParts(value, options))),
  RelativeTimeFormat: service("RelativeTimeFormat", { style: "long", numeric: "always" }, () =>
    formatter(relativeParts),
  ),
  ListFormat: service("ListFormat", { type: "conjunction", style: "long" }, (options) =>
    formatter((list) => listParts(list, options)),
  ),
  Collator: service("Collator", { usage: "sort", sensitivity: "variant" }, (options) => ({
    compare: (a, b) => compare(a, b, options),
  })),
  PluralRules: service("PluralRules", { type: "cardinal", pluralCategories: ["one", "other"] }, (options) => ({
    select: (number) => selectPlural(number, options),
  })),
  Segmenter: service("Segmenter", { granularity: "grapheme" }, (options) => ({
    segment: (text) => segment(text, options),
  })),
  DisplayNames: service("DisplayNames", { style: "long", fallback: "code" }, () => ({ of: displayName })),
});
