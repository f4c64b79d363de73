// <template> and <slot>.

import { dom, ID } from "../../bindings.js";
import { ELEMENT, TEXT, wrap } from "../../dom/wrappers.js";
import { expose } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";

export class HTMLTemplateElement extends HTMLElement {
  get content() {
    return wrap(dom.content(this[ID]));
  }
}

const isInShadowTree = (node) => dom.host(dom.root(node[ID])) !== 0;

function flattened(slot) {
  const assigned = dom.assignedNodes(slot[ID]);
  const shown = (assigned.length > 0 ? assigned : dom.children(slot[ID])).map(wrap);
  return shown
    .filter((node) => node.nodeType === ELEMENT || node.nodeType === TEXT)
    .flatMap((node) => (node instanceof HTMLSlotElement && isInShadowTree(node) ? flattened(node) : [node]));
}

export class HTMLSlotElement extends HTMLElement {
  assignedNodes(options = undefined) {
    return options?.flatten && isInShadowTree(this) ? flattened(this) : dom.assignedNodes(this[ID]).map(wrap);
  }

  assignedElements(options = undefined) {
    return this.assignedNodes(options).filter((node) => node.nodeType === ELEMENT);
  }
}

expose(HTMLTemplateElement, HTMLSlotElement);
