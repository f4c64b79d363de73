// Elements, their attributes, and the properties that reflect them.

const namespaces = { "": "http://www.w3.org/1999/xhtml", svg: "http://www.w3.org/2000/svg", math: "http://www.w3.org/1998/Math/MathML" };
const dashed = (name) => name.replace(/[A-Z]/g, (c) => "-" + c.toLowerCase());
const camel = (name) => name.replace(/-([a-z])/g, (_, c) => c.toUpperCase());

class DOMTokenList {
  constructor(element, attribute) { this[STATE] = { element, attribute }; }
  get value() { return this[STATE].element.getAttribute(this[STATE].attribute) ?? ""; }
  set value(text) { if (text !== this.value) this[STATE].element.setAttribute(this[STATE].attribute, text); }
  get length() { return words(this.value).length; }
  item(i) { return words(this.value)[i] ?? null; }
  contains(token) { return words(this.value).includes(token); }
  add(...tokens) { this.value = [...new Set([...words(this.value), ...tokens])].join(" "); }
  remove(...tokens) { this.value = words(this.value).filter((t) => !tokens.includes(t)).join(" "); }
  toggle(token, on = !this.contains(token)) { on ? this.add(token) : this.remove(token); return Boolean(on); }
  replace(old, token) { return this.contains(old) && (this.remove(old), this.add(token), true); }
  supports(token) { return words("dns-prefetch preconnect prefetch preload modulepreload prerender stylesheet noopener noreferrer").includes(token); }
  forEach(visit, self) { words(this.value).forEach(visit, self); }
  toString() { return this.value; }
  values() { return this[Symbol.iterator](); }
  [Symbol.iterator]() { return words(this.value)[Symbol.iterator](); }
}

class DOMRect {
  constructor(x = 0, y = 0, width = 0, height = 0) { Object.assign(this, { x, y, width, height, left: x, top: y, right: x + width, bottom: y + height }); }
  toJSON() { return { ...this }; }
}

function attributeChanged(element, name, oldValue, value) {
  if (name.startsWith("on")) delete element[HANDLERS]?.[name.slice(2)];
  recordMutation(element, { type: "attributes", attributeName: name, oldValue });
  if (element[STATE].custom && element.constructor.observedAttributes?.includes(name)) react(element, "attributeChangedCallback", name, oldValue, value);
}

const attributeName = (element, name) => (element instanceof HTMLElement ? String(name).toLowerCase() : String(name));

class Element extends Node {
  constructor() {
    super();
    this[STATE] ??= { name: dom.data(this[ID]) };
  }
  get nodeType() { return 1; }
  get localName() { return this[STATE].name; }
  get tagName() { return this instanceof HTMLElement ? this.localName.toUpperCase() : this.localName; }
  get nodeName() { return this.tagName; }
  get namespaceURI() { return namespaces[dom.namespace(this[ID])]; }

  getAttribute(name) { const found = dom.attribute(this[ID], attributeName(this, name)); return found ? found.slice(1) : null; }
  hasAttribute(name) { return this.getAttribute(name) !== null; }
  setAttribute(name, value) {
    const old = this.getAttribute((name = attributeName(this, name)));
    dom.setAttribute(this[ID], name, (value = String(value)));
    attributeChanged(this, name, old, value);
  }
  removeAttribute(name) {
    const old = this.getAttribute((name = attributeName(this, name)));
    dom.removeAttribute(this[ID], name);
    if (old !== null) attributeChanged(this, name, old, null);
  }
  toggleAttribute(name, on = !this.hasAttribute(name)) { on ? this.setAttribute(name, "") : this.removeAttribute(name); return Boolean(on); }
  getAttributeNS(_, name) { return this.getAttribute(name) ?? this.getAttribute("xlink:" + name); }
  setAttributeNS(_, name, value) { this.setAttribute(name, value); }
  removeAttributeNS(_, name) { this.removeAttribute(name); }
  getAttributeNames() { return [...dom.attributeNames(this[ID])]; }
  hasAttributes() { return this.getAttributeNames().length > 0; }
  getAttributeNode(name) { const value = this.getAttribute(name); return value === null ? null : { name, nodeName: name, localName: name, value, nodeValue: value, specified: true }; }
  removeAttributeNode(node) { this.removeAttribute(node.name); }
  get attributes() {
    const list = new NodeList();
    for (const name of this.getAttributeNames()) list.push(this.getAttributeNode(name));
    for (const node of list.slice()) if (!(node.name in list)) Object.defineProperty(list, node.name, { value: node });
    return Object.defineProperty(list, "getNamedItem", { value: (name) => this.getAttributeNode(name) });
  }
  get classList() { return (this[STATE].classList ??= new DOMTokenList(this, "class")); }
  get style() { return (this[STATE].style ??= inlineStyle(this)); }
  set style(text) { this.setAttribute("style", text); }
  get dataset() {
    const name = (key) => "data-" + dashed(key), get = (key) => (typeof key === "string" ? this.getAttribute(name(key)) ?? undefined : undefined);
    return (this[STATE].dataset ??= new Proxy({}, {
      get: (plain, key) => get(key) ?? plain[key],
      has: (_, key) => get(key) !== undefined,
      set: (_, key, value) => (this.setAttribute(name(key), value), true),
      deleteProperty: (_, key) => (this.removeAttribute(name(key)), true),
      ownKeys: () => this.getAttributeNames().filter((n) => n.startsWith("data-")).map((n) => camel(n.slice(5))),
      getOwnPropertyDescriptor: (_, key) => (get(key) === undefined ? undefined : { value: get(key), enumerable: true, configurable: true, writable: true }),
    }));
  }

  get outerHTML() { return dom.serialize(this[ID], true); }
  set outerHTML(text) { if (this.parentNode) this.replaceWith(wrap(dom.parse(this.parentNode[ID], String(text), false))); }
  insertAdjacentElement(where, node) {
    this[{ beforebegin: "before", afterbegin: "prepend", beforeend: "append", afterend: "after" }[where.toLowerCase()]](node);
    return node;
  }
  insertAdjacentText(where, text) { this.insertAdjacentElement(where, String(text)); }
  insertAdjacentHTML(where, text) {
    const context = /^(afterbegin|beforeend)$/i.test(where) ? this : this.parentNode ?? this;
    this.insertAdjacentElement(where, wrap(dom.parse(context[ID], String(text), false)));
  }
  matches(selector) { return dom.matches(this[ID], checked(selector)); }
  webkitMatchesSelector(selector) { return this.matches(selector); }
  closest(selector) { let n = this; while (n && !n.matches(selector)) n = n.parentElement; return n; }
  get shadowRoot() { return wrap(dom.shadowRoot(this[ID])); }
  attachShadow({ mode }) {
    if (this.shadowRoot) return this.shadowRoot;
    const id = dom.create(1, "template", "", false);
    dom.setAttribute(id, "shadowrootmode", String(mode));
    dom.insert(this[ID], 0, [id]);
    return wrap(id);
  }

  getBoundingClientRect() { const [top, width, height] = host.place(this[ID]); return new DOMRect(0, top, width, height); }
  getClientRects() { return this.checkVisibility() ? [this.getBoundingClientRect()] : []; }
  checkVisibility() { return host.place(this[ID]).length > 0; }
  get clientWidth() { return this === document.documentElement ? facts.width : this.offsetWidth; }
  get clientHeight() { return this === document.documentElement ? facts.height : this.offsetHeight; }
  get offsetWidth() { return Math.round(this.getBoundingClientRect().width); }
  get offsetHeight() { return Math.round(this.getBoundingClientRect().height); }
  get offsetTop() { return Math.round(this.getBoundingClientRect().top); }
  get offsetParent() { return this !== document.body && this.checkVisibility() ? document.body : null; }
  get scrollWidth() { return this.offsetWidth; }
  get scrollHeight() { return this.offsetHeight; }
  getAnimations() { return []; }
  animate() { return Object.assign(new EventTarget(), { finished: Promise.resolve(), ready: Promise.resolve(), play: noop, pause: noop, cancel: noop, finish: noop }); }
}
for (const part of [parentNode, byName, childNode, markup]) mixIn(Element.prototype, part);
for (const name of words("scrollTop scrollLeft offsetLeft clientTop clientLeft")) Element.prototype[name] = 0;
for (const name of words("focus blur scroll scrollTo scrollBy scrollIntoView setPointerCapture releasePointerCapture")) Element.prototype[name] = noop;
defineHandlers(Element.prototype, commonEvents);

const renamedAttributes = { className: "class", htmlFor: "for", httpEquiv: "http-equiv", defaultValue: "value" };

/** Defines properties that reflect attributes. A name ends in ? for a boolean, # for a number, and @ for a URL. */
function reflect(prototype, names) {
  for (const word of words(names)) {
    const kind = word.at(-1), name = "?#@".includes(kind) ? word.slice(0, -1) : word;
    const attribute = renamedAttributes[name] ?? name.toLowerCase();
    accessor(prototype, name, function () {
      const value = this.getAttribute(attribute);
      return kind === "?" ? value !== null : kind === "#" ? parseInt(value) || 0 : kind === "@" && value ? host.resolve(value) || value : value ?? "";
    }, function (value) {
      if (kind === "?") this.toggleAttribute(attribute, Boolean(value));
      else if (value == null && name === "crossOrigin") this.removeAttribute(attribute);
      else this.setAttribute(attribute, value);
    });
  }
}
reflect(Element.prototype, "id className slot nonce role tabIndex#");

class HTMLElement extends Element {
  constructor() {
    const name = !adopting && !upgrading && customElements.getName(new.target); // a script says new MyElement()
    if (name) adopting = dom.create(1, name, "", false);
    super();
    if (name) this[STATE].custom = true;
  }
  get innerText() { return this.textContent; }
  set innerText(text) { this.textContent = text; }
  attachInternals() { return { states: new Set(), setFormValue: noop, setValidity: noop }; }
  click() { click(this, false); }
}

const mouse = { cancelable: true, button: 0, which: 1, pointerType: "mouse", clientX: 0, clientY: 0, relatedTarget: null };

/** A user's click on a link to a new tab goes there in this one. A script's is a pop-up, and blocked. */
function click(element, isTrusted) {
  if (!fireAt(element, "click", { bubbles: true, isTrusted, ...mouse })) return;
  const link = element.closest("a[href],area[href]"), button = element.closest("button,input");
  if (link && !link.hasAttribute("download") && (isTrusted || link.target !== "_blank")) location.href = link.getAttribute("href");
  else if (button?.type === "submit") button.form?.requestSubmit();
}
reflect(HTMLElement.prototype, "title lang dir hidden? inert? draggable?");

class SVGElement extends Element {
  getBBox() { return new DOMRect(); }
  getComputedTextLength() { return 7 * this.textContent.length; }
  createSVGRect() { return new DOMRect(); }
}

const fetching = "crossOrigin referrerPolicy fetchPriority";
const relList = { get relList() { return new DOMTokenList(this, "rel"); } };

/** What a script sets on a control is not an attribute. */
const control = {
  get value() { return this[STATE].value ?? (this.localName === "textarea" ? this.textContent : this.getAttribute("value") ?? (this.type === "checkbox" || this.type === "radio" ? "on" : "")); },
  set value(text) { this[STATE].value = String(text ?? ""); },
  get checked() { return this[STATE].checked ?? this.hasAttribute("checked"); },
  set checked(on) { this[STATE].checked = Boolean(on); },
  get type() { return this.getAttribute("type")?.toLowerCase() ?? { input: "text", button: "submit", select: "select-one" }[this.localName] ?? this.localName; },
  set type(kind) { this.setAttribute("type", kind); },
  get form() { return this.closest("form"); },
  validity: { valid: true }, checkValidity: () => true, reportValidity: () => true, setCustomValidity: noop, select: noop, setSelectionRange: noop,
};
const controlAttributes = "name placeholder defaultValue disabled? required? readOnly? multiple?";

const hyperlink = { toString() { return this.href; } };
for (const part of words("origin protocol username password host hostname port pathname search hash")) {
  accessor(hyperlink, part, function () { return host.parseURL(this.href)?.[part] ?? ""; }, function (value) {
    if (URL.canParse(this.href)) this.href = host.setURLPart(this.href, part, String(value)).href;
  });
}

const playable = {
  paused: true, currentTime: 0, duration: NaN, volume: 1, readyState: 0, pause: noop, load: noop,
  play() { this.preload = "auto"; return Promise.resolve(); },
  canPlayType: (type) => (/mp4|webm|ogg|mpeg|wav/.test(type) ? "maybe" : ""),
};
const mediaAttributes = "src@ preload crossOrigin autoplay? loop? controls? muted?";

/** A canvas takes all drawing, and keeps none. */
function drawingContext(canvas) {
  const nothing = () => ({ addColorStop: noop, width: 0, height: 0, data: new Uint8ClampedArray(4), a: 1, b: 0, c: 0, d: 1, e: 0, f: 0 });
  return new Proxy({ canvas, measureText: (text) => ({ width: 7 * String(text).length }), getLineDash: () => [] }, { get: (own, key) => own[key] ?? nothing });
}

/** For each interface: its tags, the attributes that it reflects, and whatever else it has. */
const interfaces = {
  Anchor: ["a area", "href@ target rel download name referrerPolicy", hyperlink, relList],
  Link: ["link", `href@ rel as type media integrity imageSrcset imageSizes disabled? ${fetching}`, relList, { get sheet() { return sheetOf(this); } }],
  Style: ["style", "media type", { get sheet() { return sheetOf(this); } }],
  Script: ["script", `src@ type charset integrity defer? noModule? ${fetching}`, {
    get text() { return this.textContent; },
    set text(text) { this.textContent = text; },
    get async() { return this.hasAttribute("async"); },
    set async(on) { if (!this.toggleAttribute("async", Boolean(on))) host.keepOrder(this[ID]); },
  }],
  Image: ["img", `src@ srcset sizes alt loading decoding width# height# ${fetching}`, {
    get complete() { return host.image(this[ID]).complete; },
    get currentSrc() { return host.image(this[ID]).url; },
    get naturalWidth() { return host.image(this[ID]).ok ? this.width || 1 : 0; },
    get naturalHeight() { return host.image(this[ID]).ok ? this.height || 1 : 0; },
    decode() {
      return new Promise((resolve, reject) => {
        const settle = () => (this.naturalWidth ? resolve() : reject(new DOMException("the image cannot be decoded", "EncodingError")));
        this.complete ? settle() : words("load error").forEach((type) => this.addEventListener(type, settle));
      });
    },
  }],
  Source: ["source", "src@ srcset sizes type media"],
  Track: ["track", "src@ kind default?"],
  Video: ["video", `${mediaAttributes} poster@ width# height#`, playable],
  Audio: ["audio", mediaAttributes, playable],
  Object: ["object", "data@ type"],
  Embed: ["embed", "src@ type"],
  IFrame: ["iframe frame", "src@ srcdoc name loading width height referrerPolicy allow", {
    get sandbox() { return new DOMTokenList(this, "sandbox"); },
    set sandbox(text) { this.setAttribute("sandbox", text); },
    get contentWindow() { return this.isConnected ? (this[STATE].window ??= foreignWindow(this)) : null; },
    get contentDocument() { return this.contentWindow?.document ?? null; },
  }],
  Template: ["template", "", {
    get content() { return wrap(dom.content(this[ID])); },
    get innerHTML() { return dom.serialize(this.content[ID], false); },
    set innerHTML(text) { this.content.replaceChildren(wrap(dom.parse(this[ID], String(text), true))); },
  }],
  Canvas: ["canvas", "width# height#", {
    getContext(kind) { return kind === "2d" ? (this[STATE].context ??= drawingContext(this)) : null; },
    toDataURL: (type = "image/png") => `data:${type};base64,`,
  }],
  Form: ["form", "action@ method name target", {
    get elements() {
      const list = this.querySelectorAll("input,select,textarea,button");
      for (const field of list) if (field.name && !(field.name in list)) list[field.name] = field;
      return list;
    },
    reset: noop, checkValidity: () => true,
    requestSubmit() { if (!facts.noForms && fireAt(this, "submit", { bubbles: true, cancelable: true })) this.submit(); },
    submit() {
      if (facts.noForms) return;
      const url = new URL(this.action || location.href), fields = String(new URLSearchParams([...new FormData(this)]));
      if (this.target) host.unsupported("a form with a target was not submitted");
      else if (/^post$/i.test(this.method)) host.submit(url.href, fields);
      else location.href = Object.assign(url, { search: fields }).href;
    },
  }],
  Input: ["input", `${controlAttributes} src@`, control],
  TextArea: ["textarea", controlAttributes, control],
  Button: ["button", controlAttributes, control],
  Select: ["select", controlAttributes, control, {
    get options() { return this.querySelectorAll("option"); },
    get selectedIndex() { return this.options.length ? Math.max(this.options.findIndex((o) => o.selected), 0) : -1; },
    set selectedIndex(at) { this.options.forEach((o, i) => { o.selected = i === at; }); },
    get value() { return this.options[this.selectedIndex]?.value ?? ""; },
    set value(text) { this.selectedIndex = this.options.findIndex((o) => o.value === String(text)); },
    add(option) { this.append(option); },
  }],
  Option: ["option", "selected? disabled? label", {
    get value() { return this.getAttribute("value") ?? this.textContent; },
    set value(text) { this.setAttribute("value", text); },
    get text() { return this.textContent; },
    set text(text) { this.textContent = text; },
  }],
  Table: ["table", "", {
    get rows() { return this.querySelectorAll("tr"); },
    get tBodies() { return this.querySelectorAll(":scope>tbody"); },
    insertRow() { return (this.tBodies.at(-1) ?? this.appendChild(document.createElement("tbody"))).insertRow(); },
    get tHead() { return this.querySelector(":scope>thead"); },
  }],
  TableSection: ["thead tbody tfoot", "", { get rows() { return this.children; }, insertRow() { return this.appendChild(document.createElement("tr")); } }],
  TableRow: ["tr", "", { get cells() { return this.children; }, insertCell() { return this.appendChild(document.createElement("td")); } }],
  Body: ["body", "", { get onload() { return window.onload; }, set onload(handler) { window.onload = handler; } }],
  Dialog: ["dialog", "open?", { show() { this.open = true; }, showModal() { this.open = true; }, close() { this.open = false; } }],
  Slot: ["slot", "name", { assignedNodes: () => [], assignedElements: () => [] }],
  Meta: ["meta", "name content httpEquiv"], Base: ["base", "href@"], Label: ["label", "htmlFor"], Details: ["details", "open?"],
  TableCell: ["td th", "colSpan# rowSpan#"], Html: ["html", ""], Head: ["head", ""], Div: ["div", ""], Span: ["span", ""],
  Paragraph: ["p", ""], Picture: ["picture", ""], LI: ["li", ""], UList: ["ul", ""], Heading: ["h1 h2 h3 h4 h5 h6", ""],
};

const classesByTag = new Map();
for (const [name, [tags, attributes, ...parts]] of Object.entries(interfaces)) {
  let Class;
  const make = () => {
    if (Class) return Class;
    Class = class extends HTMLElement {};
    reflect(Class.prototype, attributes);
    for (const part of parts) mixIn(Class.prototype, part);
    Object.defineProperty(Class.prototype, Symbol.toStringTag, { value: `HTML${name}Element` });
    if (name === "Form") withNamedItems(Class.prototype, (form, field) => form[ID] && form.querySelector(field));
    if (name === "Script") Class.supports = (type) => words("classic module importmap speculationrules").includes(type);
    return Class;
  };
  for (const tag of words(tags)) classesByTag.set(tag, make);
  lazily(`HTML${name}Element`, make);
}

function elementClass(name, namespace) {
  return namespace === "svg" ? SVGElement : namespace ? Element : classesByTag.get(name)?.() ?? HTMLElement;
}

/** Defines Image and its kin, whose arguments are the given properties. */
function factory(name, tag, properties, fixed) {
  lazily(name, () => Object.assign(function (...args) {
    const element = Object.assign(document.createElement(tag), fixed);
    words(properties).forEach((property, i) => { if (args[i] !== undefined) element[property] = args[i]; });
    return element;
  }, { prototype: elementClass(tag, "").prototype }));
}
factory("Image", "img", "width height");
factory("Audio", "audio", "src", { preload: "auto" });
factory("Option", "option", "text value");

expose({ Element, HTMLElement, SVGElement, DOMTokenList, DOMRect });
lazily("HTMLMediaElement", () => HTMLVideoElement);
for (const name of words("HTMLUnknownElement HTMLFrameSetElement SVGSVGElement SVGAElement MathMLElement Attr CDATASection ProcessingInstruction")) {
  lazily(name, () => class extends Element {});
}
