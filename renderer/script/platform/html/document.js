// What the HTML standard adds to Document.

import { dom, facts, global, host, ID, load, words } from "../bindings.js";
import { collection, liveNodeList } from "../dom/collections.js";
import { cached, HTML_NAMESPACE, idOf, mainDocument, stateOf, wrap } from "../dom/wrappers.js";
import { DOMException } from "../webidl/dom-exception.js";
import { lacks } from "../webidl/gaps.js";
import { defineAccessor } from "../webidl/interfaces.js";
import { location } from "./location.js";
import { compliant } from "./sinks.js";

const isMain = (document) => document === mainDocument();

export function requireOrigin(what) {
  if (facts.origin === "null") throw new DOMException(`an opaque origin has no ${what}`, "SecurityError");
}

/** Returns the first child of the <html> element that has one of the names. */
function section(document, ...names) {
  const root = dom.first(document[ID], true);
  if (root === 0 || dom.data(root) !== "html") return null;
  let id = dom.first(root, true);
  while (id !== 0 && !(names.includes(dom.data(id)) && dom.namespace(id) === HTML_NAMESPACE)) id = dom.next(id, true);
  return wrap(id);
}

/** A document that no frame shows has no parser, and is parsed again after each write. */
function writeInert(document, text) {
  const state = stateOf(document);
  state.written = (state.written ?? "") + text;
  dom.replaceAll(document[ID], 0);
  for (const id of dom.children(dom.parseHTML(state.written))) dom.insert(document[ID], id, 0);
}

function write(document, parts, sink) {
  const text =
    parts.map((part) => compliant("TrustedHTML", part, `Document ${sink}`)).join("") + (sink === "write" ? "" : "\n");
  if (!isMain(document)) return writeInert(document, text);
  // With no parser to write into, a deferred or external script is ignored, and any other writes a new page.
  if (host.write(text) || document.currentScript?.src || host.readyState() !== "complete") return undefined;
  host.openDocument();
  return host.write(text);
}

export const htmlDocument = {
  get head() {
    return section(this, "head");
  },
  get body() {
    return section(this, "body", "frameset");
  },

  set body(element) {
    if (this.body) {
      dom.replace(this.documentElement[ID], idOf(element), this.body[ID]);
    } else {
      dom.insert(this.documentElement[ID], idOf(element), 0);
    }
  },

  get title() {
    return words(wrap(dom.query(this[ID], "title"))?.textContent ?? "").join(" ");
  },

  set title(text) {
    const element = wrap(dom.query(this[ID], "title")) ?? this.head?.appendChild(this.createElement("title"));
    if (element) dom.setText(element[ID], `${text}`);
  },

  get dir() {
    return this.documentElement?.dir ?? "";
  },
  set dir(direction) {
    this.documentElement?.setAttribute("dir", direction);
  },

  get defaultView() {
    return isMain(this) ? global : null;
  },
  get location() {
    return isMain(this) ? location : null;
  },
  set location(href) {
    location.href = href;
  },
  get referrer() {
    return isMain(this) ? facts.referrer : "";
  },
  get readyState() {
    return isMain(this) ? host.readyState() : "complete";
  },
  get currentScript() {
    return isMain(this) ? wrap(host.currentScript()) : null;
  },
  get hidden() {
    return host.hidden();
  },
  get visibilityState() {
    return host.hidden() ? "hidden" : "visible";
  },
  get webkitHidden() {
    return this.hidden;
  },
  get webkitVisibilityState() {
    return this.visibilityState;
  },
  get prerendering() {
    return host.prerendering();
  },
  get wasDiscarded() {
    return false;
  },
  get fullscreenEnabled() {
    return !facts.framed;
  },
  get webkitFullscreenEnabled() {
    return !facts.framed;
  },
  get webkitFullscreenElement() {
    return null;
  },
  get fonts() {
    return load("cssom/fonts.js").fonts;
  },

  /** It is falsy in a browser, which no object here can be. Pages look at it only to learn that they are not in Internet Explorer. */
  get all() {
    return undefined;
  },

  get domain() {
    return facts.origin === "null" ? "" : host.parseURL(facts.origin).hostname;
  },

  /** As in Chromium, a valid value changes nothing. */
  set domain(value) {
    const isSuffix = `.${this.domain}`.endsWith(`.${value}`) && `.${value}`.endsWith(`.${facts.site}`);
    if (facts.origin === "null" || (!isSuffix && value !== this.domain)) {
      throw new DOMException(`'${value}' is not a suffix of the document's domain`, "SecurityError");
    }
  },

  get cookie() {
    requireOrigin("cookies");
    return isMain(this) ? host.cookies() : "";
  },

  set cookie(line) {
    requireOrigin("cookies");
    if (isMain(this)) host.setCookie(`${line}`);
  },

  hasFocus() {
    return !host.hidden();
  },

  getElementsByName(nameArgument) {
    const name = `${nameArgument}`;
    return liveNodeList(() => dom.byName(this[ID], name));
  },

  open(...args) {
    if (args.length > 2) lacks("document.open for a new window");
    if (isMain(this)) host.openDocument();
    stateOf(this).written = "";
    return this;
  },

  close() {
    if (isMain(this)) host.closeDocument();
  },

  write(...parts) {
    write(this, parts, "write");
  },
  writeln(...parts) {
    write(this, parts, "writeln");
  },
};

const collections = {
  scripts: "script",
  images: "img",
  forms: "form",
  embeds: "embed",
  plugins: "embed",
  links: "a[href], area[href]",
  anchors: "a[name]",
};
for (const name in collections) {
  defineAccessor(htmlDocument, name, function () {
    return cached(this, name, () => collection(() => dom.queryAll(this[ID], collections[name])));
  });
}

/** Gives the objects of a prototype a property for each element that lookup finds. That gets the name as a CSS string. */
export function withNamedItems(prototype, lookup) {
  const inherited = Object.getPrototypeOf(prototype);
  const namedItems = new Proxy(Object.create(inherited), {
    get(_, key, receiver) {
      if (typeof key !== "string" || key in inherited) return Reflect.get(inherited, key, receiver);
      return (receiver[ID] && lookup(receiver, JSON.stringify(key))) ?? undefined;
    },
  });
  Object.setPrototypeOf(prototype, namedItems);
}
