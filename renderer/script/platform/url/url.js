// URL.

import { host, load } from "../bindings.js";
import { defineAccessor, expose } from "../webidl/interfaces.js";
import { urlParts } from "./parts.js";

const PARSED = Symbol("parsed");

const parse = (ref, base) => (base === undefined ? host.parseURL(`${ref}`) : host.parseURL(`${ref}`, `${base}`));

/** Has a URL's parameters, if it has any yet, show its query and change it. */
function linkParams(state) {
  state.params?.[load("url/search-params.js").FOLLOW](state.parts.search, (query) => {
    state.parts = host.setURLPart(state.parts.href, "search", query);
  });
}

export class URL {
  constructor(ref, base = undefined) {
    const parts = parse(ref, base);
    if (!parts?.href) throw new TypeError(`Invalid URL: ${ref}`);
    this[PARSED] = { parts, params: null };
  }

  get searchParams() {
    const state = this[PARSED];
    if (!state.params) {
      state.params = new (load("url/search-params.js").URLSearchParams)();
      linkParams(state);
    }
    return state.params;
  }

  toString() {
    return this.href;
  }
  toJSON() {
    return this.href;
  }

  static canParse(ref, base = undefined) {
    return Boolean(parse(ref, base)?.href);
  }
  static parse(ref, base = undefined) {
    return URL.canParse(ref, base) ? new URL(ref, base) : null;
  }
  static createObjectURL(blob) {
    return host.makeBlobURL(blob.type, load("file/blob.js").bytesOfBlob(blob));
  }
  static revokeObjectURL(url) {
    host.revokeBlobURL(`${url}`);
  }
}

for (const part of urlParts) {
  defineAccessor(
    URL.prototype,
    part,
    function () {
      return this[PARSED].parts[part];
    },
    function (value) {
      const state = this[PARSED];
      state.parts =
        part === "href" ? new URL(value)[PARSED].parts : host.setURLPart(state.parts.href, part, `${value}`);
      linkParams(state);
    },
  );
}

expose(URL);

export { URL as webkitURL };
