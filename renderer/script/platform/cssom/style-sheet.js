// Stylesheets. The renderer has their rules, and knows each by a number.

import { dom, host, ID, load } from "../bindings.js";
import { cached, wrap } from "../dom/wrappers.js";
import { DOMException } from "../webidl/dom-exception.js";
import { listMembers, liveList } from "../webidl/indexed.js";
import { expose, INTERNAL, include, refuseUnless } from "../webidl/interfaces.js";

const SHEET = Symbol("sheet");

/** Those of elements and imports, by their numbers. */
const sheets = new Map();

export class StyleSheet {
  constructor(key) {
    refuseUnless(key);
  }

  get type() {
    return "text/css";
  }
  get ownerNode() {
    return this[SHEET].owner;
  }
  get parentStyleSheet() {
    return this[SHEET].rule?.parentStyleSheet ?? null;
  }
  get href() {
    return this[SHEET].owner?.localName === "link" ? this[SHEET].owner.href : host.sheetURL(this[SHEET].number) || null;
  }
  get title() {
    return this[SHEET].owner?.getAttribute("title") || null;
  }
  get disabled() {
    return this[SHEET].disabled;
  }

  set disabled(disabled) {
    this[SHEET].disabled = Boolean(disabled);
    host.setSheetDisabled(this[SHEET].number, Boolean(disabled));
  }

  get media() {
    const state = this[SHEET];
    const read = () => state.owner?.getAttribute("media") ?? state.media;
    return new (load("cssom/rules.js").MediaList)(INTERNAL, read, (text) => setMedia(state, text));
  }

  set media(text) {
    setMedia(this[SHEET], `${text}`);
  }
}

function setMedia(state, text) {
  state.media = text;
  host.setSheetMedia(state.number, text);
  state.owner?.setAttribute("media", text);
}

function rulesOf(sheet) {
  const state = sheet[SHEET];
  if (!state.rules && !host.isReadable(state.number))
    throw new DOMException("the sheet's rules cannot be read", "SecurityError");
  const changed = (index, count, text) => host.spliceRules(state.number, index, count, text);
  state.rules ??= new (load("cssom/rules.js").Rules)(host.rules(state.number), sheet, null, changed);
  return state.rules;
}

const newState = (number, owner, rule = null) => ({ number, owner, rule, disabled: false, media: "", rules: null });

export class CSSStyleSheet extends StyleSheet {
  constructor(options = undefined) {
    super(INTERNAL);
    this[SHEET] = newState(host.newSheet(), null);
    if (options?.media) this.media = options.media;
    if (options?.disabled) this.disabled = true;
  }

  get ownerRule() {
    return this[SHEET].rule;
  }
  get cssRules() {
    return rulesOf(this).list;
  }
  get rules() {
    return rulesOf(this).list;
  }

  insertRule(text, index = 0) {
    return rulesOf(this).insert(`${text}`, index >>> 0);
  }
  deleteRule(index) {
    rulesOf(this).delete(index >>> 0);
  }
  removeRule(index = 0) {
    rulesOf(this).delete(index >>> 0);
  }

  addRule(selector, block = "", index = rulesOf(this).length()) {
    rulesOf(this).insert(`${selector} { ${block} }`, index >>> 0);
    return -1;
  }

  replaceSync(text) {
    const { number, owner, rules } = this[SHEET];
    if (owner) throw new DOMException("only a constructed sheet can be replaced", "NotAllowedError");
    host.spliceRules(number, 0, host.rules(number).length, `${text}`.replace(/@import\b(?:\([^)]*\)|[^;])*;?/g, ""));
    if (rules) rules.items = Array.from(host.rules(number));
  }

  async replace(text) {
    this.replaceSync(text);
    return this;
  }
}

export class StyleSheetList {
  constructor() {
    refuseUnless();
  }
}
include(StyleSheetList, listMembers);

expose(StyleSheet, CSSStyleSheet, StyleSheetList);

function sheetNumbered(number, owner, rule) {
  if (number !== 0 && !sheets.has(number)) {
    sheets.set(
      number,
      Object.assign(Object.create(CSSStyleSheet.prototype), { [SHEET]: newState(number, owner, rule) }),
    );
  }
  return sheets.get(number) ?? null;
}

/** Returns that of a <link> or a <style>, or null. */
export function sheetOf(element) {
  return sheetNumbered(host.sheetOf(element[ID]), element, null);
}

/** Returns that of a CSSImportRule, or null. */
export function importedBy(rule) {
  const parent = rule.parentStyleSheet;
  return parent && sheetNumbered(host.importedSheet(parent[SHEET].number, rule.href), null, rule);
}

export function sheetListOf(root) {
  let owners;
  const source = {
    length() {
      owners = dom.connected(root[ID]) ? host.sheetOwners(root[ID]) : [];
      return owners.length;
    },
    item: (index) => sheetOf(wrap(owners[index])),
  };
  return cached(root, "styleSheets", () => liveList(StyleSheetList, source));
}

/** Returns an array that tells the renderer of each change to it. */
export function adoptedSheetsOf(root) {
  const traps = {
    set(list, key, value) {
      if (key !== "length" && value?.[SHEET]?.owner !== null) {
        throw new DOMException("only a sheet that this document has constructed can be adopted", "NotAllowedError");
      }
      list[key] = value;
      host.adoptSheets(
        root[ID],
        list.filter(Boolean).map((sheet) => sheet[SHEET].number),
      );
      return true;
    },
  };
  return cached(root, "adoptedSheets", () => new Proxy([], traps));
}
