// CharacterData and its kinds.

import { dom, ID } from "../bindings.js";
import { nullToEmpty, requireArguments } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, include, refuseUnless } from "../webidl/interfaces.js";
import { childNode, elementSiblings, slottable } from "./mixins.js";
import { Node } from "./node.js";
import { bind, CDATA_SECTION, COMMENT, PROCESSING_INSTRUCTION, TEXT, wrap } from "./wrappers.js";

/** As a count, it means all that follows. */
const REST = 2 ** 32 - 1;

function checkOffset(data, offset) {
  if (offset > data.length) throw new DOMException("the offset is past the end of the text", "IndexSizeError");
}

function replaceData(node, offset, count, text) {
  const data = dom.data(node[ID]);
  checkOffset(data, offset);
  const end = Math.min(offset + count, data.length);
  dom.setData(node[ID], data.slice(0, offset) + text + data.slice(end), offset, end - offset, text.length);
}

function setData(node, text) {
  dom.setData(node[ID], text, 0, REST, 0);
}

export class CharacterData extends Node {
  get data() {
    return dom.data(this[ID]);
  }
  set data(text) {
    setData(this, nullToEmpty(text));
  }
  get nodeValue() {
    return dom.data(this[ID]);
  }
  set nodeValue(text) {
    setData(this, `${text ?? ""}`);
  }
  get textContent() {
    return dom.data(this[ID]);
  }
  set textContent(text) {
    setData(this, `${text ?? ""}`);
  }
  get length() {
    return dom.data(this[ID]).length;
  }

  substringData(...args) {
    requireArguments(args, 2);
    const data = dom.data(this[ID]);
    const offset = args[0] >>> 0;
    checkOffset(data, offset);
    return data.slice(offset, offset + (args[1] >>> 0));
  }

  appendData(...args) {
    requireArguments(args, 1);
    replaceData(this, this.length, 0, `${args[0]}`);
  }

  insertData(offset, text) {
    replaceData(this, offset >>> 0, 0, `${text}`);
  }

  deleteData(offset, count) {
    replaceData(this, offset >>> 0, count >>> 0, "");
  }

  replaceData(offset, count, text) {
    replaceData(this, offset >>> 0, count >>> 0, `${text}`);
  }
}
include(CharacterData, childNode, elementSiblings);

export class Text extends CharacterData {
  constructor(text = "") {
    super(INTERNAL);
    bind(this, dom.create(dom.document(), TEXT, `${text}`));
  }

  get nodeType() {
    return TEXT;
  }
  get nodeName() {
    return "#text";
  }

  get wholeText() {
    let node = this;
    while (node.previousSibling instanceof Text) node = node.previousSibling;
    let text = "";
    for (; node instanceof Text; node = node.nextSibling) text += node.data;
    return text;
  }

  splitText(offsetArgument) {
    const offset = offsetArgument >>> 0;
    const data = dom.data(this[ID]);
    checkOffset(data, offset);
    const rest = dom.create(this[ID], this.nodeType, data.slice(offset));
    const parent = dom.parent(this[ID]);
    if (parent !== 0) {
      dom.insert(parent, rest, dom.next(this[ID]));
      dom.splitPoints(this[ID], offset);
    }
    replaceData(this, offset, REST, "");
    return wrap(rest);
  }
}
include(Text, slottable);

export class CDATASection extends Text {
  constructor() {
    refuseUnless();
    super();
  }

  get nodeType() {
    return CDATA_SECTION;
  }
  get nodeName() {
    return "#cdata-section";
  }
}

export class Comment extends CharacterData {
  constructor(text = "") {
    super(INTERNAL);
    bind(this, dom.create(dom.document(), COMMENT, `${text}`));
  }

  get nodeType() {
    return COMMENT;
  }
  get nodeName() {
    return "#comment";
  }
}

export class ProcessingInstruction extends CharacterData {
  get nodeType() {
    return PROCESSING_INSTRUCTION;
  }
  get nodeName() {
    return dom.target(this[ID]);
  }
  get target() {
    return dom.target(this[ID]);
  }
}

expose(CharacterData, Text, CDATASection, Comment, ProcessingInstruction);
