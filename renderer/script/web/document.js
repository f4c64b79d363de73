// Documents, and the ways to parse and walk them.

function createElement(owner, name, namespace) {
  if (!/^[a-z_:][^\s<>/]*$/i.test(name)) throw new DOMException(`'${name}' is not a valid name`, "InvalidCharacterError");
  const element = wrap(dom.create(1, name, namespace, owner !== document));
  if (definitions.size > 0 && owner === document) upgrade(element);
  return element;
}

function needOrigin(what) {
  if (facts.origin === "null") throw new DOMException(`a document with an opaque origin has no ${what}`, "SecurityError");
}

const parseDocument = (text) => wrap(dom.parseDocument(text));

class Document extends Node {
  constructor() { adopting ||= dom.parseDocument(""); super(); }
  get documentElement() { return this.firstElementChild; }
  get scrollingElement() { return this.documentElement; }
  get doctype() { return this.childNodes.find((n) => n.nodeType === 10) ?? null; }
  get compatMode() { return this.doctype ? "CSS1Compat" : "BackCompat"; }
  get head() { return this.documentElement?.children.find((n) => n.localName === "head") ?? null; }
  get body() { return this.documentElement?.children.find((n) => n.localName === "body" || n.localName === "frameset") ?? null; }
  set body(element) { this.body.replaceWith(element); }
  get activeElement() { return this.body; }
  get title() { return this.querySelector("title")?.textContent.trim() ?? ""; }
  set title(text) { (this.querySelector("title") ?? this.head.appendChild(this.createElement("title"))).textContent = text; }
  get textContent() { return null; }
  get styleSheets() { return listOf(dom.query(this[ID], "style,link[rel~=stylesheet]", true)).map(sheetOf); }

  get defaultView() { return this === document ? window : null; }
  get location() { return location; }
  set location(href) { location.href = href; }
  get URL() { return host.href(); }
  get documentURI() { return host.href(); }
  get domain() { return facts.origin === "null" ? "" : new URL(facts.origin).hostname; }
  set domain(_) {}
  get readyState() { return this === document ? host.readyState() : "complete"; }
  get currentScript() { return wrap(host.currentScript()); }
  get hidden() { return host.hidden(); }
  get visibilityState() { return host.hidden() ? "hidden" : "visible"; }
  get prerendering() { return host.prerendering(); }
  get cookie() { needOrigin("cookies"); return host.cookies(); }
  set cookie(line) { needOrigin("cookies"); host.setCookie(String(line)); }
  hasFocus() { return !host.hidden(); }

  createElement(name) { return createElement(this, String(name).toLowerCase(), ""); }
  createElementNS(uri, name) { return createElement(this, String(name), Object.keys(namespaces).find((key) => namespaces[key] === uri) ?? ""); }
  createTextNode(text) { return new Text(text); }
  createComment(text) { return new Comment(text); }
  createDocumentFragment() { return wrap(dom.create(11, "", "", this !== document)); }
  createEvent() { return new Event(""); }
  createRange() { return new Range(); }
  createTreeWalker(root, show, filter) { return new TreeWalker(root, show, filter); }
  createNodeIterator(root, show, filter) { return Object.assign(new TreeWalker(root, show, filter), { [STATE]: true }); }
  importNode(node, deep) { return node.cloneNode(deep); }
  adoptNode(node) { detach(node); return node; }
  getElementsByName(name) { return listOf(dom.query(this[ID], `[name=${JSON.stringify(String(name))}]`, true)); }
  getSelection() { return getSelection(); }
  elementFromPoint() { return null; }
  elementsFromPoint() { return []; }

  open() { return this; }
  close() {}
  writeln(...parts) { this.write(...parts, "\n"); }
  write(...parts) {
    const text = parts.join("");
    if (this !== document) return host.unsupported("what a script writes into another document is not loaded");
    // With no parser to write into, a deferred or external script is ignored, and any other writes a new page.
    if (host.write(text) || this.currentScript?.src || this.readyState !== "complete") return;
    if (!this[STATE]) this.body.replaceChildren();
    this[STATE] = true;
    this.body.append(wrap(dom.parse(this.body[ID], text, true)));
  }
}
for (const part of [parentNode, byName, byID]) mixIn(Document.prototype, part);
for (const [name, selector] of Object.entries({ scripts: "script", images: "img", forms: "form", links: "a[href],area[href]" })) {
  accessor(Document.prototype, name, function () { return this.querySelectorAll(selector); });
}
defineHandlers(Document.prototype, commonEvents + " readystatechange visibilitychange prerenderingchange");
Object.assign(Document.prototype, {
  contentType: "text/html", dir: "", adoptedStyleSheets: [],
  execCommand: () => false, queryCommandSupported: () => false,
  implementation: { hasFeature: () => true, createHTMLDocument: () => parseDocument("<!doctype html>"), createDocument: () => parseDocument("") },
  fonts: Object.assign(new EventTarget(), {
    status: "loaded", ready: Promise.resolve(), check: () => true, delete: noop, forEach: noop,
    load: (font, text = " ") => Promise.all([...host.fontURLs(String(font), String(text))].map((url) => new FontFace("", `url("${url}")`).load())),
    add(face) { if (face[STATE]) host.addSheet(face[STATE].rule); return this; },
  }),
});

class TreeWalker {
  constructor(root, whatToShow = -1, filter = null) { Object.assign(this, { root, whatToShow, filter, currentNode: root }); }
  #verdict(node) {
    if (!(this.whatToShow & (1 << (node.nodeType - 1)))) return 3;
    return !this.filter ? 1 : this.filter.acceptNode ? this.filter.acceptNode(node) : this.filter(node);
  }
  #move(node, step) {
    while (node && this.#verdict(node) !== 1) node = node[step];
    return node && (this.currentNode = node);
  }
  nextNode() {
    let node = this.currentNode, verdict = 1;
    if (this[STATE]) { // an iterator begins with its root
      this[STATE] = false;
      if (this.#verdict(node) === 1) return node;
    }
    do {
      let next = verdict !== 2 && node.firstChild;
      for (; !next && node && node !== this.root; node = node.parentNode) next = node.nextSibling;
      if (!(node = next)) return null;
    } while ((verdict = this.#verdict(node)) !== 1);
    return (this.currentNode = node);
  }
  firstChild() { return this.#move(this.currentNode.firstChild, "nextSibling"); }
  nextSibling() { return this.#move(this.currentNode.nextSibling, "nextSibling"); }
  parentNode() { return this.currentNode === this.root ? null : this.#move(this.currentNode.parentNode, "parentNode"); }
}

class Range {
  createContextualFragment(text) { return wrap(dom.parse(1, String(text), true)); }
  getBoundingClientRect() { return new DOMRect(); }
  getClientRects() { return []; }
}
for (const name of words("selectNode selectNodeContents setStart setEnd setStartBefore setEndAfter collapse detach")) Range.prototype[name] = noop;

class DOMParser {
  parseFromString(text) { return parseDocument(String(text)); }
}

class XMLSerializer {
  serializeToString(node) { return dom.serialize(node[ID], true); }
}

adopting = 1;
const document = new Document();

/** Gives the objects of a class a property for each element that lookup finds by its name. */
function withNamedItems(object, lookup) {
  const inherited = Object.getPrototypeOf(object);
  Object.setPrototypeOf(object, new Proxy(Object.create(inherited), {
    get: (_, key, self) => (typeof key !== "string" || key in inherited ? Reflect.get(inherited, key, self) : lookup(self, `[name=${JSON.stringify(key)}]`) ?? undefined),
  }));
}
withNamedItems(Document.prototype, (self, name) => (self === document ? self.querySelector(`form${name},img${name}`) : null));

hooks.fire = (id, type) => {
  if (id === 1) treeVersion++; // the parser has been at work
  if (id === 1 && definitions.size > 0) eachCustom(document, upgrade);
  if (type === "click") return click(wrap(id), true);
  const pointer = type.startsWith("pointer") || type.startsWith("mouse");
  if (!pointer && !awaited.has(type) && (id === 1 || !dom.attribute(id, "on" + type))) return;
  fireAt(wrap(id), type, { bubbles: pointer ? !type.endsWith("enter") : type === "DOMContentLoaded" || type === "visibilitychange", ...(pointer && mouse) });
};

expose({ Document, TreeWalker, Range, DOMParser, XMLSerializer });
Object.assign(window, {
  HTMLDocument: Document,
  NodeFilter: { FILTER_ACCEPT: 1, FILTER_REJECT: 2, FILTER_SKIP: 3, SHOW_ALL: 0xffffffff, SHOW_ELEMENT: 1, SHOW_TEXT: 4, SHOW_COMMENT: 128 },
  getSelection: () => ({ rangeCount: 0, isCollapsed: true, anchorNode: null, removeAllRanges: noop, addRange: noop, toString: () => "" }),
});
