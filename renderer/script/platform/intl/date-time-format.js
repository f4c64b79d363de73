// Intl.DateTimeFormat, in English and in UTC.

import { lacks } from "../webidl/gaps.js";
import { formatter, service } from "./locale.js";

const months = "January February March April May June July August September October November December".split(" ");
const weekdays = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");

const dateStyles = {
  full: { weekday: "long", year: "numeric", month: "long", day: "numeric" },
  long: { year: "numeric", month: "long", day: "numeric" },
  medium: { year: "numeric", month: "short", day: "numeric" },
  short: { year: "2-digit", month: "numeric", day: "numeric" },
  numeric: { year: "numeric", month: "numeric", day: "numeric" },
};

const fieldNames = ["weekday", "year", "month", "day", "hour", "minute", "second", "dateStyle", "timeStyle"];

const shorten = (name, style) => name.slice(0, { short: 3, narrow: 1 }[style]);
const digits = (number, style) => (style === "2-digit" ? `${number}`.padStart(2, "0").slice(-2) : `${number}`);

/** Returns those of some parts that have values, each but the first after its separator. */
function join(parts) {
  const present = parts.filter(([, value]) => value);
  return present.flatMap(([type, value, separator], i) => [
    ...(i > 0 ? [{ type: "literal", value: separator }] : []),
    { type, value },
  ]);
}

function partsOf(date, given) {
  if (Number.isNaN(date.getTime())) throw new RangeError("the time is not valid");
  if (!/^(utc|gmt|etc\/utc)$/i.test(given.timeZone)) lacks("other time zones than UTC");
  const time = given.timeStyle && {
    hour: "numeric",
    minute: "2-digit",
    second: given.timeStyle !== "short" && "2-digit",
  };
  const asked = fieldNames.some((name) => given[name]);
  const options = { ...given, ...dateStyles[asked ? given.dateStyle : "numeric"], ...time };
  const named = /long|short|narrow/.test(options.month);
  const twelve = options.hour12 ?? !/^h2/.test(options.hourCycle);
  const hours = date.getUTCHours();
  return join([
    ["weekday", options.weekday && shorten(weekdays[date.getUTCDay()], options.weekday)],
    [
      "month",
      options.month &&
        (named ? shorten(months[date.getUTCMonth()], options.month) : digits(date.getUTCMonth() + 1, options.month)),
      ", ",
    ],
    ["day", options.day && digits(date.getUTCDate(), options.day), named ? " " : "/"],
    ["year", options.year && digits(date.getUTCFullYear(), options.year), named ? (options.day ? ", " : " ") : "/"],
    ["hour", options.hour && (twelve ? digits(hours % 12 || 12, options.hour) : digits(hours, "2-digit")), ", "],
    ["minute", options.minute && digits(date.getUTCMinutes(), "2-digit"), ":"],
    ["second", options.second && digits(date.getUTCSeconds(), "2-digit"), ":"],
    ["dayPeriod", options.hour && twelve && (hours < 12 ? "AM" : "PM"), " "],
    ["timeZoneName", options.timeZoneName && "UTC", " "],
  ]);
}

export const DateTimeFormat = service(
  "DateTimeFormat",
  { calendar: "gregory", numberingSystem: "latn", timeZone: "UTC" },
  (options) => formatter((date = Date.now()) => partsOf(new Date(date), options)),
);

/** Is for the methods of Date, each of which has its own parts unless it is given others. */
export function formatDate(date, locales, options, ownParts) {
  if (Number.isNaN(date.getTime())) return "Invalid Date";
  const asked = fieldNames.some((name) => options?.[name]);
  return new DateTimeFormat(locales, asked ? options : { ...options, ...ownParts }).format(date);
}
