// The rules of a sheet. Each is made from its text when a script first looks at it, and writes that back when it changes.

import { host, load } from "../bindings.js";
import { DOMException } from "../webidl/dom-exception.js";
import { listMembers, liveList } from "../webidl/indexed.js";
import {
  expose,
  families,
  INTERNAL,
  include,
  interfaceNamed,
  plainSubclass,
  refuseUnless,
} from "../webidl/interfaces.js";
import { CSSStyleDeclaration, TextBlock } from "./declaration.js";
import { split } from "./shorthands.js";

const PARTS = Symbol("parts");

export class CSSRuleList {
  constructor() {
    refuseUnless();
  }
}
include(CSSRuleList, listMembers);

/** The rules of a sheet or of a grouping rule. changed is given an index, a count, and the text that takes their place. */
export class Rules {
  constructor(texts, sheet, parent, changed) {
    Object.assign(this, { items: Array.from(texts), sheet, parent, changed });
    this.list = liveList(CSSRuleList, this);
  }

  length() {
    return this.items.length;
  }

  item(index) {
    if (typeof this.items[index] === "string") this.items[index] = makeRule(this.items[index], this);
    return this.items[index];
  }

  texts() {
    return this.items.map((item) => (typeof item === "string" ? item : item.cssText));
  }

  #checkIndex(index, last) {
    if (index > last) throw new DOMException("there is no such rule", "IndexSizeError");
  }

  insert(text, index) {
    this.#checkIndex(index, this.items.length);
    const statements = host.statements(text);
    const rule = statements[0];
    const isForeign = /^[^{]*:-(moz|ms|o)-|^@-(moz|ms|o)-/.test(rule);
    if (statements.length !== 1 || !/^@|\{/.test(rule) || rule.startsWith("@charset") || isForeign) {
      throw new DOMException(`the rule '${text}' cannot be parsed`, "SyntaxError");
    }
    this.items.splice(index, 0, rule);
    this.changed(index, 0, rule);
    return index;
  }

  delete(index) {
    this.#checkIndex(index, this.items.length - 1);
    this.items.splice(index, 1);
    this.changed(index, 1, "");
  }

  update(rule) {
    const index = this.items.indexOf(rule);
    if (index >= 0) this.changed(index, 1, rule.cssText);
  }
}

export class MediaList {
  #read;
  #write;

  constructor(key, read, write) {
    refuseUnless(key);
    this.#read = read;
    this.#write = write;
  }

  get mediaText() {
    return split(this.#read(), ",").join(", ");
  }
  set mediaText(text) {
    this.#write(`${text ?? ""}`);
  }
  get length() {
    return split(this.#read(), ",").length;
  }
  get 0() {
    return this.item(0) ?? undefined;
  }

  item(index) {
    return split(this.#read(), ",")[index] ?? null;
  }
  appendMedium(medium) {
    this.mediaText = [...this, medium].join();
  }
  deleteMedium(medium) {
    this.mediaText = [...this].filter((other) => other !== medium).join();
  }
  toString() {
    return this.mediaText;
  }
  [Symbol.iterator]() {
    return split(this.#read(), ",").values();
  }
}

const changed = (rule) => rule[PARTS].owner.update(rule);

function setPrelude(rule, prelude) {
  rule[PARTS].prelude = prelude;
  changed(rule);
}

/** Returns the prelude of an at-rule without its name. */
const conditionOf = (rule) => rule[PARTS].prelude.replace(/^@[\w-]+\s*/, "");

function childrenOf(rule) {
  const parts = rule[PARTS];
  parts.children ??= new Rules(parts.nested, parts.owner.sheet, rule, () => changed(rule));
  return parts.children;
}

export class CSSRule {
  constructor(key, parts) {
    refuseUnless(key);
    this[PARTS] = parts;
  }

  get type() {
    return this[PARTS].type;
  }
  get parentStyleSheet() {
    return this[PARTS].owner.sheet;
  }
  get parentRule() {
    return this[PARTS].owner.parent;
  }

  get cssText() {
    const { prelude, declarations, nested, children } = this[PARTS];
    if (nested === null) return `${prelude};`;
    const own = declarations.map((declaration) => `${declaration.replace(/^([\w-]+)\s*:\s*/, "$1: ")};`).join(" ");
    const inner = children?.texts() ?? nested;
    if (inner.length === 0) return own ? `${prelude} { ${own} }` : `${prelude} { }`;
    return `${prelude} {\n${[own, ...inner]
      .filter(Boolean)
      .map((text) => `  ${text}\n`)
      .join("")}}`;
  }
}

const styleMembers = {
  get style() {
    const parts = this[PARTS];
    const write = (text) => {
      parts.declarations = Array.from(host.statements(text));
      changed(this);
    };
    parts.style ??= new CSSStyleDeclaration(
      INTERNAL,
      Object.assign(new TextBlock(() => parts.declarations.join(";"), write), { rule: this }),
    );
    return parts.style;
  },

  set style(text) {
    this.style.cssText = text;
  },
};

const groupingMembers = {
  get cssRules() {
    return childrenOf(this).list;
  },

  insertRule(text, index = 0) {
    return childrenOf(this).insert(`${text}`, index >>> 0);
  },
  deleteRule(index) {
    childrenOf(this).delete(index >>> 0);
  },
};

export class CSSGroupingRule extends CSSRule {}
include(CSSGroupingRule, groupingMembers);

export class CSSStyleRule extends CSSRule {
  get selectorText() {
    return split(this[PARTS].prelude, ",").join(", ");
  }
  set selectorText(text) {
    setPrelude(this, `${text}`);
  }
}
include(CSSStyleRule, styleMembers, groupingMembers);

export class CSSConditionRule extends CSSGroupingRule {
  get conditionText() {
    return conditionOf(this);
  }
}

export class CSSMediaRule extends CSSConditionRule {
  get media() {
    return new MediaList(
      INTERNAL,
      () => conditionOf(this),
      (text) => setPrelude(this, `@media ${text}`),
    );
  }
}

export class CSSSupportsRule extends CSSConditionRule {}
export class CSSContainerRule extends CSSConditionRule {}

export class CSSLayerBlockRule extends CSSGroupingRule {
  get name() {
    return conditionOf(this);
  }
}

export class CSSFontFaceRule extends CSSRule {}
include(CSSFontFaceRule, styleMembers);

export class CSSImportRule extends CSSRule {
  get href() {
    return /["']([^"']*)|\(\s*([^"')\s]*)\s*\)/.exec(conditionOf(this))?.slice(1).join("") ?? "";
  }
  get media() {
    return new MediaList(INTERNAL, () => split(conditionOf(this)).slice(1).join(" "));
  }
  get styleSheet() {
    return load("cssom/style-sheet.js").importedBy(this);
  }
}

export class CSSKeyframesRule extends CSSRule {
  get name() {
    return conditionOf(this);
  }
  get cssRules() {
    return childrenOf(this).list;
  }

  appendRule(text) {
    childrenOf(this).insert(`${text}`, childrenOf(this).length());
  }
}

export class CSSKeyframeRule extends CSSRule {
  get keyText() {
    return this[PARTS].prelude.replace("from", "0%").replace("to", "100%");
  }
}
include(CSSKeyframeRule, styleMembers);

expose(
  CSSRuleList,
  MediaList,
  CSSRule,
  CSSGroupingRule,
  CSSStyleRule,
  CSSConditionRule,
  CSSMediaRule,
  CSSSupportsRule,
  CSSContainerRule,
  CSSLayerBlockRule,
  CSSFontFaceRule,
  CSSImportRule,
  CSSKeyframesRule,
  CSSKeyframeRule,
);

// The other rules have their text and their children. The catalog gives them stand-ins for the rest, so to read that is a gap.
families.set("CSSRule", plainSubclass);

/** The interface and the legacy type of each at-rule. */
const atRules = {
  import: ["CSSImportRule", 3],
  media: ["CSSMediaRule", 4],
  "font-face": ["CSSFontFaceRule", 5],
  page: ["CSSPageRule", 6],
  keyframes: ["CSSKeyframesRule", 7],
  namespace: ["CSSNamespaceRule", 10],
  "counter-style": ["CSSCounterStyleRule", 11],
  supports: ["CSSSupportsRule", 12],
  "font-feature-values": ["CSSFontFeatureValuesRule", 14],
  container: ["CSSContainerRule", 0],
  "font-palette-values": ["CSSFontPaletteValuesRule", 0],
  function: ["CSSFunctionRule", 0],
  layer: ["CSSLayerBlockRule", 0],
  "position-try": ["CSSPositionTryRule", 0],
  property: ["CSSPropertyRule", 0],
  scope: ["CSSScopeRule", 0],
  "starting-style": ["CSSStartingStyleRule", 0],
  "view-transition": ["CSSViewTransitionRule", 0],
};

function kindOf(prelude, hasBlock, owner) {
  const name = /^@(?:-webkit-)?([\w-]+)/.exec(prelude)?.[1].toLowerCase();
  if (!name) return owner.parent instanceof CSSKeyframesRule ? ["CSSKeyframeRule", 8] : ["CSSStyleRule", 1];
  if (name === "layer" && !hasBlock) return ["CSSLayerStatementRule", 0];
  if (owner.parent?.type === CSSRule.PAGE_RULE) return ["CSSMarginRule", 9];
  return Object.hasOwn(atRules, name) ? atRules[name] : ["CSSGroupingRule", 0];
}

function makeRule(text, owner) {
  const head = /^(?:"[^"]*"|'[^']*'|\([^)]*\)|\\.|[^{])*/.exec(text)[0];
  const prelude = head.trim().replace(/;$/, "");
  const hasBlock = head !== text;
  const statements = hasBlock ? Array.from(host.statements(text.slice(head.length + 1).replace(/\}$/, ""))) : [];
  const isRule = (statement) => statement.endsWith("}") && !statement.startsWith("--");
  const [name, type] = kindOf(prelude, hasBlock, owner);
  const Class = interfaceNamed(name);
  const nested = hasBlock ? statements.filter(isRule) : null;
  return new Class(INTERNAL, { owner, type, prelude, nested, declarations: statements.filter((one) => !isRule(one)) });
}
