// The tree. Each node is a number on the Go side, and has one object here.

const wrappers = [null];
let adopting = 0; // the node that the constructor being called is for
let upgrading = null; // the element that a custom element's constructor is being run on

function wrap(id) {
  if (id === 0) return null;
  if (wrappers[id]) return wrappers[id];
  const kind = dom.kind(id);
  const Class = kind === 1 ? elementClass(dom.data(id), dom.namespace(id))
    : kind === 11 ? (dom.data(id) === "template" ? ShadowRoot : DocumentFragment)
    : { 3: Text, 8: Comment, 9: Document, 10: DocumentType }[kind];
  adopting = id;
  return new Class();
}

/** A snapshot, unless liveList has made it. */
class NodeList extends Array {
  static get [Symbol.species]() { return Array; }
  item(i) { return this[i] ?? null; }
  namedItem(name) { return this.find((n) => n.id === name || n.name === name) ?? null; }
}

function listOf(ids) {
  const list = new NodeList();
  for (let i = 0, n = ids.length; i < n; i++) list[i] = wrap(ids[i]);
  return list;
}

let treeVersion = 0;

/** Returns a list that follows the tree, for the loops that empty one. */
function liveList(root, selector) {
  let version, list;
  const current = () => (version === treeVersion ? list : ((version = treeVersion), (list = listOf(dom.query(root[ID], selector, true)))));
  return new Proxy(new NodeList(), {
    get: (_, key) => current()[key],
    has: (_, key) => key in current(),
    ownKeys: () => Reflect.ownKeys(current()),
    getOwnPropertyDescriptor: (_, key) => Reflect.getOwnPropertyDescriptor(current(), key),
  });
}

const foreignDocuments = new Set(); // that stand for those of other frames

function detach(node) {
  const parent = node.parentNode;
  if (!parent) return;
  const wasConnected = definitions.size > 0 && node.isConnected;
  dom.remove(node[ID]);
  recordMutation(parent, { type: "childList", removedNodes: [node] });
  if (wasConnected) eachCustom(node, (element) => react(element, "disconnectedCallback"));
}

function insert(parent, node, before) {
  if (!(node instanceof Node)) throw new TypeError("the child is not a Node");
  if (dom.contains(node[ID], parent[ID]) || node.nodeType === 9 || parent instanceof CharacterData) throw new DOMException("the node cannot go there", "HierarchyRequestError");
  if (before && before.parentNode !== parent) throw new DOMException("the reference node is not a child", "NotFoundError");
  if (before === node) before = node.nextSibling;
  const nodes = node.nodeType === 11 ? node.childNodes : [node];
  nodes.forEach(detach);
  dom.insert(parent[ID], before?.parentNode === parent ? before[ID] : 0, nodes.map((n) => n[ID]));
  recordMutation(parent, { type: "childList", addedNodes: nodes });
  if (foreignDocuments.size > 0 && foreignDocuments.has(parent.ownerDocument)) host.unsupported("what a script puts into another frame is not loaded");
  if (definitions.size > 0 && parent.isConnected) {
    for (const n of nodes) eachCustom(n, (element) => upgrade(element) || react(element, "connectedCallback"));
  }
  return node;
}

/** Turns the arguments of append and its kin into one node. */
function gather(items) {
  const nodes = items.map((item) => (item instanceof Node ? item : new Text(item)));
  if (nodes.length === 1) return nodes[0];
  const fragment = new DocumentFragment();
  for (const n of nodes) insert(fragment, n, null);
  return fragment;
}

class Node extends EventTarget {
  constructor() {
    super();
    if (upgrading && !adopting) {
      const element = upgrading;
      upgrading = null;
      return element;
    }
    if (!adopting) throw new TypeError("Illegal constructor");
    wrappers[(this[ID] = adopting)] = this;
    adopting = 0;
  }
  get nodeType() { return dom.kind(this[ID]); }
  get nodeName() { return { 3: "#text", 8: "#comment", 9: "#document", 10: "html", 11: "#document-fragment" }[this.nodeType]; }
  get nodeValue() { return null; }
  set nodeValue(_) {}
  get ownerDocument() { const root = this.getRootNode(); return root === this && root.nodeType === 9 ? null : root.nodeType === 9 ? root : document; }
  get baseURI() { return host.baseURI(); }
  get isConnected() { return dom.connected(this[ID]); }
  get parentNode() { return wrap(dom.parent(this[ID])); }
  get parentElement() { const parent = this.parentNode; return parent instanceof Element ? parent : null; }
  get firstChild() { return wrap(dom.first(this[ID])); }
  get lastChild() { return wrap(dom.last(this[ID])); }
  get nextSibling() { return wrap(dom.next(this[ID])); }
  get previousSibling() { return wrap(dom.previous(this[ID])); }
  get childNodes() { return listOf(dom.children(this[ID], false)); }
  get textContent() { return dom.text(this[ID]); }
  set textContent(text) { this.replaceChildren(...(text == null || text === "" ? [] : [String(text)])); }
  hasChildNodes() { return dom.first(this[ID]) !== 0; }
  getRootNode() { let root = this; while (root.parentNode) root = root.parentNode; return root; }
  contains(other) { return other instanceof Node && dom.contains(this[ID], other[ID]); }
  isSameNode(other) { return this === other; }
  isEqualNode(other) { return other instanceof Node && dom.serialize(this[ID], true) === dom.serialize(other[ID], true); }
  appendChild(node) { return insert(this, node, null); }
  insertBefore(node, before) { return insert(this, node, before); }
  removeChild(node) {
    if (node?.parentNode !== this) throw new DOMException("the node is not a child", "NotFoundError");
    detach(node);
    return node;
  }
  replaceChild(node, old) {
    if (node !== old) this.removeChild((insert(this, node, old), old));
    return old;
  }
  cloneNode(deep) { return wrap(dom.clone(this[ID], Boolean(deep))); }
  normalize() {}
  compareDocumentPosition(other) {
    if (this === other) return 0;
    if (this.contains(other)) return 20;
    if (other.contains(this)) return 10;
    let ours = this, theirs = other;
    while (ours.parentNode && !ours.parentNode.contains(other)) ours = ours.parentNode;
    if (!ours.parentNode) return 37;
    while (theirs.parentNode !== ours.parentNode) theirs = theirs.parentNode;
    while (ours && ours !== theirs) ours = ours.nextSibling;
    return ours ? 4 : 2;
  }
}

for (const target of [Node, Node.prototype]) {
  Object.assign(target, {
    ELEMENT_NODE: 1, ATTRIBUTE_NODE: 2, TEXT_NODE: 3, COMMENT_NODE: 8, DOCUMENT_NODE: 9, DOCUMENT_TYPE_NODE: 10, DOCUMENT_FRAGMENT_NODE: 11,
    DOCUMENT_POSITION_DISCONNECTED: 1, DOCUMENT_POSITION_PRECEDING: 2, DOCUMENT_POSITION_FOLLOWING: 4,
    DOCUMENT_POSITION_CONTAINS: 8, DOCUMENT_POSITION_CONTAINED_BY: 16,
  });
}

function checked(selector) {
  if (!dom.validSelector((selector = String(selector)))) throw new DOMException(`'${selector}' is not a valid selector`, "SyntaxError");
  return selector;
}

const escapeName = (name) => String(name).replace(/^\d|[^\w\u0080-\uffff-]/g, (c) => `\\${c.charCodeAt(0).toString(16)} `);

const parentNode = {
  get children() { return listOf(dom.children(this[ID], true)); },
  get childElementCount() { return dom.children(this[ID], true).length; },
  get firstElementChild() { const n = this.firstChild; return !n || n instanceof Element ? n : n.nextElementSibling; },
  get lastElementChild() { const n = this.lastChild; return !n || n instanceof Element ? n : n.previousElementSibling; },
  append(...items) { insert(this, gather(items), null); },
  prepend(...items) { insert(this, gather(items), this.firstChild); },
  replaceChildren(...items) {
    const node = items.length > 0 && gather(items);
    this.childNodes.forEach(detach);
    if (node) insert(this, node, null);
  },
  querySelector(selector) { return wrap(dom.query(this[ID], checked(selector), false)[0] ?? 0); },
  querySelectorAll(selector) { return listOf(dom.query(this[ID], checked(selector), true)); },
};

const byName = {
  getElementsByTagName(name) { return liveList(this, name === "*" ? name : escapeName(name)); },
  getElementsByTagNameNS(_, name) { return this.getElementsByTagName(name); },
  getElementsByClassName(names) { return liveList(this, words(String(names)).map((name) => "." + escapeName(name)).join("")); },
};

const byID = { getElementById(id) { return wrap(dom.byID(this[ID], String(id))); } };

const childNode = {
  get nextElementSibling() { let n = this; do n = n.nextSibling; while (n && !(n instanceof Element)); return n; },
  get previousElementSibling() { let n = this; do n = n.previousSibling; while (n && !(n instanceof Element)); return n; },
  remove() { detach(this); },
  before(...items) { if (this.parentNode) insert(this.parentNode, gather(items), this); },
  after(...items) { if (this.parentNode) insert(this.parentNode, gather(items), this.nextSibling); },
  replaceWith(...items) { this.parentNode?.replaceChild(gather(items), this); },
};

class CharacterData extends Node {
  get data() { return dom.data(this[ID]); }
  set data(text) {
    dom.setData(this[ID], String(text ?? ""));
    recordMutation(this, { type: "characterData" });
  }
  get nodeValue() { return this.data; }
  set nodeValue(text) { this.data = text; }
  get textContent() { return this.data; }
  set textContent(text) { this.data = text; }
  get length() { return this.data.length; }
  appendData(text) { this.data += text; }
}
mixIn(CharacterData.prototype, childNode);

class Text extends CharacterData {
  constructor(text = "") { adopting ||= dom.create(3, String(text), "", false); super(); }
  splitText(offset) {
    const rest = new Text(this.data.slice(offset));
    this.data = this.data.slice(0, offset);
    this.after(rest);
    return rest;
  }
}

class Comment extends CharacterData {
  constructor(text = "") { adopting ||= dom.create(8, String(text), "", false); super(); }
}

class DocumentType extends Node {
  get name() { return "html"; }
}
mixIn(DocumentType.prototype, childNode);

class DocumentFragment extends Node {
  constructor() { adopting ||= dom.create(11, "", "", false); super(); }
}
mixIn(mixIn(DocumentFragment.prototype, parentNode), byID);

const markup = {
  get innerHTML() { return dom.serialize(this[ID], false); },
  set innerHTML(text) { this.replaceChildren(wrap(dom.parse(this[ID], String(text ?? ""), false))); },
};

class ShadowRoot extends DocumentFragment {
  adoptedStyleSheets = [];
  get host() { return wrap(dom.parent(this[ID])); }
  get parentNode() { return null; }
  get mode() { return dom.attribute(this[ID], "shadowrootmode").slice(1); }
}
mixIn(ShadowRoot.prototype, markup);

// Custom elements.

const definitions = new Map(), awaitedDefinitions = new Map();
let definedSelector = "";

function eachCustom(root, visit) {
  if (root.nodeType !== 1 && root.nodeType !== 9) return;
  if (definitions.has(root.localName)) visit(root);
  listOf(dom.query(root[ID], definedSelector, true)).forEach((element) => visit(element));
}

function react(element, callback, ...args) {
  if (element[STATE]?.custom && element[callback]) guarded(element[callback], element, ...args);
}

/** Runs the constructor of an element's definition on it, and reports false if that has been done. */
function upgrade(element) {
  const Class = definitions.get(element.localName);
  if (!Class || element[STATE].custom) return false;
  element[STATE].custom = true;
  upgrading = Object.setPrototypeOf(element, Class.prototype);
  guarded(() => new Class());
  upgrading = null;
  for (const name of Class.observedAttributes ?? []) {
    if (element.hasAttribute(name)) react(element, "attributeChangedCallback", name, null, element.getAttribute(name));
  }
  if (element.isConnected) react(element, "connectedCallback");
  return true;
}

hooks.parsed = () => {
  treeVersion++;
  if (definitions.size > 0 && host.parsing()) eachCustom(document, upgrade);
};

class CustomElementRegistry {
  define(name, Class) {
    if (definitions.has(name)) throw new DOMException(`${name} has been defined already`, "NotSupportedError");
    definitions.set(name, Class);
    void Class.observedAttributes; // libraries finish their classes in this getter
    definedSelector = [...definitions.keys()].map(escapeName).join();
    document.querySelectorAll(escapeName(name)).forEach(upgrade);
    awaitedDefinitions.get(name)?.resolve(Class);
  }
  get(name) { return definitions.get(name); }
  getName(Class) { return [...definitions].find(([, other]) => other === Class)?.[0] ?? null; }
  upgrade(root) { if (definitions.size > 0) eachCustom(root, upgrade); }
  whenDefined(name) {
    if (definitions.has(name)) return Promise.resolve(definitions.get(name));
    if (!awaitedDefinitions.has(name)) awaitedDefinitions.set(name, Promise.withResolvers());
    return awaitedDefinitions.get(name).promise;
  }
}

expose({ Node, NodeList, CharacterData, Text, Comment, DocumentType, DocumentFragment, ShadowRoot, CustomElementRegistry });
window.HTMLCollection = NodeList;
window.customElements = new CustomElementRegistry();
