// DOMStringMap.

import { dom, ID } from "../bindings.js";
import { expose, refuseUnless } from "../webidl/interfaces.js";

export class DOMStringMap {
  constructor() {
    refuseUnless();
  }
}

expose(DOMStringMap);

const attributeFor = (key) => `data-${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
const keyFor = (attribute) => attribute.slice("data-".length).replace(/-([a-z])/g, (_, letter) => letter.toUpperCase());

export function datasetOf(element) {
  const id = element[ID];
  const read = (key) => (typeof key === "string" ? dom.attribute(id, attributeFor(key)) : null);
  return new Proxy(Object.create(DOMStringMap.prototype), {
    get: (map, key) => read(key) ?? map[key],
    has: (map, key) => read(key) !== null || key in map,
    set(_, key, value) {
      dom.setAttribute(id, attributeFor(key), `${value}`);
      return true;
    },
    deleteProperty(_, key) {
      dom.removeAttribute(id, attributeFor(key));
      return true;
    },
    ownKeys: () =>
      element
        .getAttributeNames()
        .filter((name) => name.startsWith("data-"))
        .map(keyFor),
    getOwnPropertyDescriptor(_, key) {
      const value = read(key);
      return value === null ? undefined : { value, enumerable: true, configurable: true, writable: true };
    },
  });
}
