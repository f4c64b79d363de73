// DocumentType.

import { dom, ID } from "../bindings.js";
import { expose, include } from "../webidl/interfaces.js";
import { childNode } from "./mixins.js";
import { Node } from "./node.js";
import { DOCUMENT_TYPE } from "./wrappers.js";

export class DocumentType extends Node {
  get nodeType() {
    return DOCUMENT_TYPE;
  }
  get nodeName() {
    return dom.data(this[ID]);
  }
  get name() {
    return dom.data(this[ID]);
  }
  get publicId() {
    return dom.attribute(this[ID], "public") ?? "";
  }
  get systemId() {
    return dom.attribute(this[ID], "system") ?? "";
  }
}
include(DocumentType, childNode);

expose(DocumentType);
