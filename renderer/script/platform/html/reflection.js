// The properties of elements that reflect attributes. The catalog says which those are, and in what way.

import { dom, host, ID, load } from "../bindings.js";
import { cached } from "../dom/wrappers.js";
import { defineAccessor, definers } from "../webidl/interfaces.js";
import { compliantAttribute } from "./sinks.js";

function setText(element, attribute, value) {
  dom.setAttribute(element[ID], attribute, compliantAttribute(element, attribute, value));
}

function setOrRemove(element, attribute, value) {
  if (value === null || value === undefined) {
    dom.removeAttribute(element[ID], attribute);
  } else {
    setText(element, attribute, value);
  }
}

/** read takes the attribute's value or null, and write an element, the attribute and a value. Both also get the details. */
function reflect(read, write = setText) {
  return (prototype, name, [, attribute, ...details]) => {
    defineAccessor(
      prototype,
      name,
      function () {
        return read(dom.attribute(this[ID], attribute), details);
      },
      function (value) {
        write(this, attribute, value, details);
      },
    );
  };
}

function readCount(value, [initial]) {
  const count = Number.parseInt(value, 10);
  return Number.isNaN(count) ? Number(initial) : count;
}

function readKeyword(value, [initial]) {
  if (initial === "null") return value?.toLowerCase() ?? null;
  return value?.toLowerCase() || decodeURIComponent(initial);
}

Object.assign(definers, {
  text: reflect((value) => value ?? ""),
  nullable: reflect((value) => value, setOrRemove),
  url: reflect((value) => (value === null ? "" : value === "" ? host.baseURI() : host.resolve(value) || value)),
  count: reflect(readCount, (element, attribute, value) => setText(element, attribute, value | 0)),
  flag: reflect(
    (value) => value !== null,
    (element, attribute, value) => setOrRemove(element, attribute, value ? "" : null),
  ),
  keyword: reflect(readKeyword, (element, attribute, value, [initial]) =>
    (initial === "null" ? setOrRemove : setText)(element, attribute, value),
  ),
  choice: reflect(
    (value, [initial, , no]) => (value === null ? initial === "true" : value.toLowerCase() !== no),
    (element, attribute, value, [, yes, no]) => setText(element, attribute, value ? yes : no),
  ),
  tokens(prototype, name, [, attribute]) {
    defineAccessor(
      prototype,
      name,
      function () {
        return cached(this, name, () => load("dom/token-list.js").tokenList(this, attribute));
      },
      function (value) {
        setText(this, attribute, value);
      },
    );
  },
});
