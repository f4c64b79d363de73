// The elements of SVG and MathML, as far as they are like those of HTML. Their geometry is not known.

import { dom, ID } from "../bindings.js";
import { Element } from "../dom/element.js";
import { cached } from "../dom/wrappers.js";
import { linkStyle } from "../html/elements/metadata.js";
import { styledElement } from "../html/html-element.js";
import { expose, INTERNAL, include, interfaceNamed, refuseUnless } from "../webidl/interfaces.js";

export class SVGAnimatedString {
  #id;
  #names;

  /** It reflects the first of the attributes that the element has. */
  constructor(key, element, names) {
    refuseUnless(key);
    this.#id = element[ID];
    this.#names = names;
  }

  #name() {
    return this.#names.find((name) => dom.attribute(this.#id, name) !== null) ?? this.#names[0];
  }

  get baseVal() {
    return dom.attribute(this.#id, this.#name()) ?? "";
  }
  set baseVal(value) {
    dom.setAttribute(this.#id, this.#name(), `${value}`);
  }
  get animVal() {
    return this.baseVal;
  }
}

const animatedString = (element, ...names) =>
  cached(element, names[0], () => new SVGAnimatedString(INTERNAL, element, names));

export class SVGElement extends Element {
  get className() {
    return animatedString(this, "class");
  }
  get ownerSVGElement() {
    return this.parentElement?.closest("svg") ?? null;
  }
}
include(SVGElement, styledElement);

export class MathMLElement extends Element {}
include(MathMLElement, styledElement);

export class SVGStyleElement extends SVGElement {}
include(SVGStyleElement, linkStyle);

expose(SVGAnimatedString, SVGElement, MathMLElement, SVGStyleElement);

const SVGGraphicsElement = interfaceNamed("SVGGraphicsElement");

const uriReference = {
  get href() {
    return animatedString(this, "href", "xlink:href");
  },
};

export class SVGAElement extends SVGGraphicsElement {
  get target() {
    return animatedString(this, "target");
  }
}
export class SVGImageElement extends SVGGraphicsElement {}
export class SVGUseElement extends SVGGraphicsElement {}

for (const Class of [SVGAElement, SVGImageElement, SVGUseElement]) {
  include(Class, uriReference);
  expose(Class);
}
