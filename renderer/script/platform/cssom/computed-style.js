// getComputedStyle. The renderer runs the cascade for the one property, and this module inherits it and resolves it.

import { dom, host, ID } from "../bindings.js";
import { ELEMENT, mainDocument, wrap } from "../dom/wrappers.js";
import { table } from "../webidl/catalog.js";
import { DOMException } from "../webidl/dom-exception.js";
import { lacks } from "../webidl/gaps.js";
import { INTERNAL } from "../webidl/interfaces.js";
import { CSSStyleDeclaration, defineIndices } from "./declaration.js";
import { collapse, expand, longhandsOf, shorthandsOf } from "./shorthands.js";

const initialValues = table("initial values");
const inherited = new Set(Object.values(table("inherited properties")));
const allNames = Object.keys(initialValues);

const ROOT_FONT_SIZE = 16;

const keywords = {
  "font-weight": { normal: "400", bold: "700", bolder: "700", lighter: "100" },
  "font-size": {
    "x-small": "10px",
    small: "13px",
    medium: "16px",
    large: "18px",
    "x-large": "24px",
    smaller: "0.83em",
    larger: "1.2em",
  },
};

const colors = {
  transparent: "rgba(0, 0, 0, 0)",
  black: "#000",
  white: "#fff",
  red: "#f00",
  lime: "#0f0",
  blue: "#00f",
  yellow: "#ff0",
  green: "#008000",
  gray: "#808080",
  grey: "#808080",
  silver: "#c0c0c0",
  orange: "#ffa500",
  purple: "#800080",
};

function resolveColor(value) {
  const color = colors[value.toLowerCase()] ?? value;
  const hex = /^#([\da-f]{3,8})$/i.exec(color)?.[1];
  const pairs = hex?.length <= 4 ? [...hex].map((digit) => digit + digit) : hex?.match(/../g);
  const numbers =
    pairs?.map((pair) => Number.parseInt(pair, 16)) ??
    /^rgba?\(([\d\s.,/]+)\)$/
      .exec(color)?.[1]
      .match(/[\d.]+/g)
      .map(Number);
  if (!numbers) return color;
  const [red, green, blue, given] = numbers;
  const alpha = given === undefined ? 1 : hex ? Math.round((given / 255) * 100) / 100 : given;
  return alpha === 1 ? `rgb(${red}, ${green}, ${blue})` : `rgba(${red}, ${green}, ${blue}, ${alpha})`;
}

/** Returns the element that one inherits from, or null. */
function flatParent(element) {
  const id = dom.assignedSlot(element[ID]) || dom.parent(element[ID]);
  const parent = wrap(id);
  return parent?.nodeType === ELEMENT ? parent : (parent?.host ?? null);
}

function inheritedValue(element, pseudo, name) {
  const parent = pseudo ? element : flatParent(element);
  return parent ? computedValue(parent, "", name) : initialValues[name];
}

function resolveLength(element, pseudo, name, number, unit) {
  const fontSize = () =>
    Number.parseFloat((name === "font-size" ? inheritedValue : computedValue)(element, pseudo, "font-size"));
  const isRoot = element === mainDocument().documentElement;
  const pixelsPer = {
    px: () => 1,
    pt: () => 4 / 3,
    em: fontSize,
    rem: () =>
      isRoot ? ROOT_FONT_SIZE : Number.parseFloat(computedValue(mainDocument().documentElement, "", "font-size")),
    vw: () => host.viewportSize()[0] / 100,
    vh: () => host.viewportSize()[1] / 100,
  };
  if (name === "font-size" || name === "line-height") Object.assign(pixelsPer, { "%": () => fontSize() / 100 });
  if (unit === "" && number === 0 && /px$|^auto$|^none$/.test(initialValues[name]) && name !== "z-index") return "0px";
  if (unit === "ms") return `${number / 1000}s`;
  return pixelsPer[unit] ? `${Math.round(number * pixelsPer[unit]() * 1e4) / 1e4}px` : `${number}${unit}`;
}

function resolve(element, pseudo, name, specified) {
  const value = keywords[name]?.[specified] ?? specified;
  if (name.endsWith("color") || name === "fill" || name === "stroke") {
    if (value.toLowerCase() !== "currentcolor") return resolveColor(value);
    return (name === "color" ? inheritedValue : computedValue)(element, pseudo, "color");
  }
  const dimension = /^([-+]?[\d.]+)([a-z%]*)$/.exec(value);
  if (dimension) return resolveLength(element, pseudo, name, Number(dimension[1]), dimension[2]);
  return value.replace(/url\("([^"]*)"\)/g, (_, ref) => `url("${host.resolve(ref)}")`);
}

function computedValue(element, pseudo, name) {
  const [declared, text] = host.cascaded(element[ID], pseudo, [name, ...shorthandsOf(name)]);
  let value = declared === name || text === "" ? text : expand(declared, text, name);
  if (value === undefined) {
    lacks(`the computed ${name} of the shorthand ${declared}`);
    value = "";
  }
  const unset = value === "" || value === "unset" || value.startsWith("revert");
  if (value === "inherit" || (unset && inherited.has(name))) return inheritedValue(element, pseudo, name);
  if (unset && name === "content" && pseudo) return "none";
  return unset || value === "initial" ? (initialValues[name] ?? "") : resolve(element, pseudo, name, value);
}

const rounded = (number) => Math.round(number * 1e4) / 1e4;

/** Returns the value of a property that layout decides, or undefined. */
function usedValue(element, name) {
  if (name === "transform" || name === "-webkit-transform") {
    const matrix = Array.from(host.matrix(element[ID]), rounded);
    return matrix.length > 0 ? `matrix(${matrix.join(", ")})` : "none";
  }
  const [pixels] = /^(width|height|padding-(top|right|bottom|left))$/.test(name)
    ? host.usedValue(element[ID], name)
    : [];
  return pixels === undefined ? undefined : `${rounded(pixels)}px`;
}

function refuseChange() {
  throw new DOMException("a computed style cannot be changed", "NoModificationAllowedError");
}

class ComputedBlock {
  write = refuseChange;
  set = refuseChange;

  constructor(element, pseudo) {
    this.element = element;
    this.pseudo = pseudo;
  }

  names() {
    return this.element.isConnected ? allNames : [];
  }
  text() {
    return "";
  }

  get(name) {
    const { element, pseudo } = this;
    if (!element.isConnected || element.ownerDocument !== mainDocument()) return "";
    if (name.startsWith("--")) return host.cascaded(element[ID], pseudo, [name])[1];
    const used = pseudo ? undefined : usedValue(element, name);
    if (used !== undefined) return used;
    const longhands = longhandsOf(name);
    if (!longhands) return computedValue(element, pseudo, name);
    const values = longhands.map((longhand) => computedValue(element, pseudo, longhand));
    const declared = () => host.cascaded(element[ID], pseudo, [name])[1];
    return collapse(name, values) ?? (declared() || [...new Set(values)].join(" "));
  }
}

const computedPrototype = Object.create(CSSStyleDeclaration.prototype);
defineIndices(computedPrototype, allNames.length);

export function getComputedStyle(element, pseudo = "") {
  if (element?.nodeType !== ELEMENT) throw new TypeError("the argument is not an Element");
  const view = element.ownerDocument.defaultView;
  if (view && view.document !== mainDocument()) return view.getComputedStyle(element, pseudo);
  const block = new ComputedBlock(element, /^::?(.*)/.exec(pseudo ?? "")?.[1].toLowerCase() ?? "");
  return Object.setPrototypeOf(new CSSStyleDeclaration(INTERNAL, block), computedPrototype);
}
