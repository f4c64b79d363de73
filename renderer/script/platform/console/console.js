// The console. Errors go into the page's report, and all else is dropped.

import { engine } from "../bindings.js";

/** More would crowd the report's other notes out. */
const MAX_ERRORS = 20;

const MAX_FIELDS = 10;
const MAX_DEPTH = 2;

let errors = 0;

/** Shows the data of a plain object or an array, and calls none of its getters. */
function preview(object, depth) {
  const fields = Object.entries(Object.getOwnPropertyDescriptors(object)).filter(([, field]) => field.enumerable);
  const first = fields.slice(0, MAX_FIELDS);
  if (Array.isArray(object)) return `[${first.map(([, field]) => show(field.value, depth + 1)).join(", ")}]`;
  return `{${first.map(([name, field]) => `${name}: ${show(field.value, depth + 1)}`).join(", ")}}`;
}

function show(value, depth = 0) {
  try {
    const isPlain = Array.isArray(value) || (value && Object.getPrototypeOf(value) === Object.prototype);
    if (!isPlain) return String(value);
    return depth < MAX_DEPTH ? preview(value, depth) : "…";
  } catch {
    return "an object";
  }
}

/** Applies the format specifiers of the first argument, and appends what is left. */
function format([first, ...rest]) {
  const substitute = (specifier) => {
    if (rest.length === 0) return specifier;
    const value = rest.shift();
    return specifier === "%c" ? "" : show(value);
  };
  const start = typeof first === "string" ? first.replace(/%[sdifoOc]/g, substitute) : show(first);
  return [start, ...rest.map((value) => show(value))].join(" ");
}

/**
 * Frameworks catch what a page's code throws, and log it. These kinds are what a gap in the platform causes,
 * and so mean that some of that code has not run.
 */
function isFault(value) {
  return value instanceof ReferenceError || value instanceof TypeError || value instanceof SyntaxError;
}

function error(...data) {
  const fault = data.find(isFault);
  errors++;
  if (data.length === 0 || (errors > MAX_ERRORS && !fault)) return;
  const text = `console.error: ${format(data)}`;
  if (fault) {
    engine.failed(text, String(fault.stack));
  } else {
    engine.logged(text, new Error().stack);
  }
}

function assert(condition, ...data) {
  if (!condition) error(data.length > 0 ? `Assertion failed: ${format(data)}` : "Assertion failed");
}

export const console = { error, assert };

const dropped = `clear count countReset debug dir dirxml group groupCollapsed groupEnd info log
  profile profileEnd table time timeEnd timeLog timeStamp trace warn`;
for (const name of engine.words(dropped)) {
  console[name] = () => {};
}
