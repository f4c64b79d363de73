// NodeList and HTMLCollection.

import { dom } from "../bindings.js";
import { iterableMembers, listMembers, liveList, SOURCE, staticList } from "../webidl/indexed.js";
import { expose, include, refuseUnless } from "../webidl/interfaces.js";
import { HTML_NAMESPACE, wrap } from "./wrappers.js";

export class NodeList {
  constructor() {
    refuseUnless();
  }
}
include(NodeList, listMembers, iterableMembers);

export class HTMLCollection {
  constructor() {
    refuseUnless();
  }

  namedItem(name) {
    return this[SOURCE].named(`${name}`);
  }
}
include(HTMLCollection, listMembers);

expose(NodeList, HTMLCollection);

/** It finds its nodes again whenever the tree has changed. */
class NodeSource {
  constructor(find) {
    this.find = find;
    this.version = -1;
  }

  ids() {
    const version = dom.version();
    if (version !== this.version) {
      this.version = version;
      this.found = this.find();
    }
    return this.found;
  }

  length() {
    return this.ids().length;
  }

  /** It follows a call of length. */
  item(index) {
    return wrap(this.found[index]);
  }
}

function namesOf(id) {
  const name = dom.namespace(id) === HTML_NAMESPACE ? dom.attribute(id, "name") : null;
  return [dom.attribute(id, "id"), name].filter(Boolean);
}

export class ElementSource extends NodeSource {
  named(name) {
    return wrap(this.ids().find((id) => namesOf(id).includes(name)) ?? 0);
  }

  names() {
    return this.ids().flatMap(namesOf);
  }
}

/** The next three take the numbers of nodes, or a function that finds them. */
export function staticNodeList(ids) {
  return staticList(NodeList, ids.map(wrap));
}

export function liveNodeList(find) {
  return liveList(NodeList, new NodeSource(find));
}

export function collection(find) {
  return liveList(HTMLCollection, new ElementSource(find));
}
