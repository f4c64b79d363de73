// DocumentFragment.

import { dom } from "../bindings.js";
import { expose, INTERNAL, include } from "../webidl/interfaces.js";
import { byID, parentNode } from "./mixins.js";
import { Node } from "./node.js";
import { bind, FRAGMENT } from "./wrappers.js";

export class DocumentFragment extends Node {
  constructor() {
    super(INTERNAL);
    bind(this, dom.create(dom.document(), FRAGMENT));
  }

  get nodeType() {
    return FRAGMENT;
  }
  get nodeName() {
    return "#document-fragment";
  }
}
include(DocumentFragment, parentNode, byID);

expose(DocumentFragment);
