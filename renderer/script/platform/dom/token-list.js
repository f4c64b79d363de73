// DOMTokenList.

import { dom, ID, words } from "../bindings.js";
import { DOMException } from "../webidl/dom-exception.js";
import { iterableMembers, listMembers, SOURCE } from "../webidl/indexed.js";
import { expose, include, refuseUnless } from "../webidl/interfaces.js";

/** A list has only so many indices, since a proxy would slow down every use of classList. */
const MAX_INDICES = 64;

const supportedTokens = {
  rel: `alternate apple-touch-icon canonical dns-prefetch icon manifest modulepreload next noopener noreferrer opener
    preconnect prefetch preload prerender stylesheet`,
  sandbox: `allow-downloads allow-forms allow-modals allow-popups allow-popups-to-escape-sandbox allow-presentation
    allow-same-origin allow-scripts allow-top-navigation allow-top-navigation-by-user-activation`,
  blocking: "render",
};

class Tokens {
  constructor(element, attribute) {
    this.id = element[ID];
    this.attribute = attribute;
  }

  text() {
    return dom.attributeIn(this.id, null, this.attribute);
  }

  all() {
    const tokens = words(this.text() ?? "");
    return tokens.length < 2 ? tokens : tokens.filter((token, index) => tokens.indexOf(token) === index);
  }

  length() {
    return this.all().length;
  }
  item(index) {
    return this.all()[index];
  }

  update(tokens) {
    if (tokens.length > 0 || this.text() !== null)
      dom.setAttributeIn(this.id, null, null, this.attribute, tokens.join(" "));
  }
}

function checked(values) {
  const tokens = values.map((value) => `${value}`);
  if (tokens.includes("")) throw new DOMException("a token may not be empty", "SyntaxError");
  if (tokens.some((token) => words(token)[0] !== token)) {
    throw new DOMException("a token may not have whitespace", "InvalidCharacterError");
  }
  return tokens;
}

export class DOMTokenList {
  constructor() {
    refuseUnless();
  }

  get value() {
    return this[SOURCE].text() ?? "";
  }

  set value(text) {
    dom.setAttributeIn(this[SOURCE].id, null, null, this[SOURCE].attribute, `${text}`);
  }

  toString() {
    return this.value;
  }

  contains(token) {
    return words(this.value).includes(`${token}`);
  }

  add(...values) {
    const tokens = this[SOURCE].all();
    for (const token of checked(values)) {
      if (!tokens.includes(token)) tokens.push(token);
    }
    this[SOURCE].update(tokens);
  }

  remove(...values) {
    const removed = checked(values);
    this[SOURCE].update(this[SOURCE].all().filter((token) => !removed.includes(token)));
  }

  toggle(value, force = undefined) {
    const [token] = checked([value]);
    const tokens = this[SOURCE].all();
    const had = tokens.includes(token);
    const wanted = force === undefined ? !had : Boolean(force);
    if (wanted !== had) this[SOURCE].update(wanted ? [...tokens, token] : tokens.filter((other) => other !== token));
    return wanted;
  }

  replace(oldValue, newValue) {
    const [old, token] = checked([oldValue, newValue]);
    const tokens = this[SOURCE].all();
    if (!tokens.includes(old)) return false;
    this[SOURCE].update([...new Set(tokens.map((other) => (other === old ? token : other)))]);
    return true;
  }

  supports(token) {
    const supported = supportedTokens[this[SOURCE].attribute];
    if (!supported) throw new TypeError("the attribute has no supported tokens");
    return words(supported).includes(`${token}`.toLowerCase());
  }
}
include(DOMTokenList, listMembers, iterableMembers);

expose(DOMTokenList);

for (let index = 0; index < MAX_INDICES; index++) {
  Object.defineProperty(DOMTokenList.prototype, index, {
    get() {
      return this[SOURCE].item(index);
    },
  });
}

export function tokenList(element, attribute) {
  const list = Object.create(DOMTokenList.prototype);
  list[SOURCE] = new Tokens(element, attribute);
  return list;
}
