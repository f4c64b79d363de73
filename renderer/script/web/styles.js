// Inline and computed styles, and stylesheets.

const DECLARATION = /([^:;\s]+)\s*:((?:\([^)]*\)|"[^"]*"|'[^']*'|[^;])*)/g;
const propertyName = (key) => (key === "cssFloat" ? "float" : key.startsWith("--") ? key : dashed(key).replace(/^webkit-/, "-webkit-"));

class CSSStyleDeclaration {
  constructor(read, write) { this[STATE] = { read, write, text: "", parsed: new Map() }; }
  get cssText() { return this[STATE].read(); }
  set cssText(text) { this[STATE].write(String(text)); }
  get length() { return declarationsOf(this).size; }
  item(i) { return [...declarationsOf(this).keys()][i] ?? ""; }
  getPropertyValue(name) { return declarationsOf(this).get(name)?.replace(/\s*!important$/, "") ?? ""; }
  getPropertyPriority(name) { return declarationsOf(this).get(name)?.endsWith("!important") ? "important" : ""; }
  setProperty(name, value, priority) {
    const all = declarationsOf(this);
    value = String(value ?? "");
    if (value === (all.get(name) ?? "")) return;
    value ? all.set(name, priority ? value + " !important" : value) : all.delete(name);
    this.cssText = this[STATE].text = [...all].map(([key, text]) => `${key}: ${text};`).join(" ");
  }
  removeProperty(name) {
    const old = this.getPropertyValue(name);
    this.setProperty(name, "");
    return old;
  }
  [Symbol.iterator]() { return declarationsOf(this).keys(); }
}

function declarationsOf(style) {
  const state = style[STATE], text = state.read();
  if (text !== state.text) Object.assign(state, { text, parsed: new Map([...text.matchAll(DECLARATION)].map((m) => [m[1], m[2].trim()])) });
  return state.parsed;
}

/** Gives a declaration a property for each of CSS. */
function withProperties(style) {
  const isCSS = (key) => typeof key === "string" && !(key in style) && host.isProperty(propertyName(key));
  return new Proxy(style, {
    get: (_, key) => (isCSS(key) ? style.getPropertyValue(propertyName(key)) : style[key]),
    set: (_, key, value) => (isCSS(key) ? style.setProperty(propertyName(key), value) : (style[key] = value), true),
    has: (_, key) => key in style || isCSS(key),
  });
}

const inlineStyle = (element) => withProperties(new CSSStyleDeclaration(() => element.getAttribute("style") ?? "", (text) => {
  host.allowStyle(text);
  element.setAttribute("style", text);
}));

const initialValues = {
  display: "inline", position: "static", visibility: "visible", opacity: "1", direction: "ltr", color: "rgb(0, 0, 0)", "font-size": "16px",
  "font-family": "serif", "font-weight": "400", "line-height": "normal", "box-sizing": "content-box", "background-color": "rgba(0, 0, 0, 0)",
};

function initialValue(name) {
  if (/^(margin|padding)|^border.*(width|radius)$/.test(name)) return "0px";
  if (/-(duration|delay)$/.test(name)) return "0s";
  if (/^(transform|float|filter|animation-name|background-image|max-width|max-height)$/.test(name)) return "none";
  return initialValues[name] ?? (name.startsWith("overflow") ? "visible" : /^(top|left|right|bottom|z-index)$/.test(name) ? "auto" : "");
}

window.getComputedStyle = (element) => withProperties(Object.assign(new CSSStyleDeclaration(() => "", noop), {
  getPropertyValue(name) {
    if ((name === "width" || name === "height") && element.checkVisibility()) return element.getBoundingClientRect()[name] + "px";
    return host.computedValue(element[ID], name) || element.style.getPropertyValue(name) || initialValue(name);
  },
}));

/** A sheet lists only the rules that scripts have added. */
class CSSStyleSheet {
  cssRules = [];
  disabled = false;
  ownerNode = null;
  get rules() { return this.cssRules; }
  get href() { return this.ownerNode?.href ?? null; }
  insertRule(cssText, at = 0) { this.cssRules.splice(at, 0, { cssText, style: {} }); sheetChanged(this); return at; }
  deleteRule(at) { this.cssRules.splice(at, 1); sheetChanged(this); }
  addRule(selector, body) { this.insertRule(`${selector}{${body}}`, this.cssRules.length); }
  replaceSync(cssText) { this.cssRules = [{ cssText }]; }
  replace(cssText) { this.replaceSync(cssText); return Promise.resolve(this); }
}

function sheetChanged(sheet) {
  const owner = sheet.ownerNode;
  if (owner?.localName !== "style" || sheet[STATE]) return;
  sheet[STATE] = true;
  microtask(() => {
    sheet[STATE] = false;
    host.setSheetText(owner[ID], owner.textContent + sheet.cssRules.map((rule) => rule.cssText).join("\n"));
  });
}

const sheetOf = (element) => (element.isConnected ? (element[STATE].sheet ??= Object.assign(new CSSStyleSheet(), { ownerNode: element })) : null);

class MediaQueryList extends EventTarget {
  addListener() {}
  removeListener() {}
}

class FontFace {
  status = "unloaded";
  constructor(family, source, { weight = 400, style = "normal", unicodeRange = "U+0-10FFFF" } = {}) {
    const url = typeof source === "string" && /url\(\s*["']?([^"')]+)/.exec(source)?.[1];
    const rule = url && `@font-face{font-family:"${family}";src:${source};font-weight:${weight};font-style:${style};unicode-range:${unicodeRange}}`;
    Object.assign(this, { family, [STATE]: url && { url: host.resolve(url), rule } });
  }
  get loaded() { return this.load(); }
  load() {
    const fetched = this[STATE] && send({ url: this[STATE].url, destination: "font", mode: "cors", credentials: "same-origin", initiator: "css" });
    return (this[ID] ??= Promise.resolve(fetched).then(() => Object.assign(this, { status: "loaded" })));
  }
}

window.matchMedia = (media) => Object.assign(new MediaQueryList(), { media: String(media), matches: host.matchMedia(String(media)) });
window.CSS = {
  escape: escapeName,
  supports: (name, value) => (value === undefined ? host.supports(String(name)) || host.supports(`(${name})`) : host.supports(`(${name}: ${value})`)),
  registerProperty: noop,
};
expose({ CSSStyleDeclaration, CSSStyleSheet, MediaQueryList, FontFace });
