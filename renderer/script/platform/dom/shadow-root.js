// ShadowRoot, and the signal that a slot shows other nodes.

import { dom, hooks, ID } from "../bindings.js";
import { documentOrShadowRoot } from "../html/document-or-shadow-root.js";
import { innerMarkup } from "../html/markup.js";
import { microtask } from "../html/tasks.js";
import { DOMException } from "../webidl/dom-exception.js";
import { lacks } from "../webidl/gaps.js";
import { expose, include, refuseUnless } from "../webidl/interfaces.js";
import { fireNow } from "./dispatch.js";
import { DocumentFragment } from "./document-fragment.js";
import { awaited } from "./listeners.js";
import { stateOf, wrap } from "./wrappers.js";

/** A root keeps its options as the attributes of the template that would declare it. */
const hasOption = (root, name) => dom.attribute(root[ID], `shadowroot${name}`) !== null;

export class ShadowRoot extends DocumentFragment {
  constructor() {
    refuseUnless();
    super();
  }

  get host() {
    return wrap(dom.host(this[ID]));
  }
  get mode() {
    return dom.attribute(this[ID], "shadowrootmode").toLowerCase();
  }
  get delegatesFocus() {
    return hasOption(this, "delegatesfocus");
  }
  get clonable() {
    return hasOption(this, "clonable");
  }
  get serializable() {
    return hasOption(this, "serializable");
  }
  get slotAssignment() {
    return "named";
  }

  cloneNode() {
    throw new DOMException("a shadow root cannot be cloned", "NotSupportedError");
  }
}
include(ShadowRoot, innerMarkup, documentOrShadowRoot);

expose(ShadowRoot);

/** A root that the markup has declared is emptied and given out, once. */
export function attachShadow(element, init) {
  if (init?.mode !== "open" && init?.mode !== "closed") throw new TypeError("the mode must be open or closed");
  if (init.slotAssignment === "manual") lacks("the manual assignment of slots");
  const existing = wrap(dom.shadowRoot(element[ID]));
  if (existing?.mode === init.mode && dom.attribute(existing[ID], "attached") === null) {
    dom.setAttribute(existing[ID], "attached", "");
    dom.replaceAll(existing[ID], 0);
    return existing;
  }
  const options = ["delegatesFocus", "clonable", "serializable"].filter((name) => init[name]);
  return wrap(
    dom.attachShadow(element[ID], init.mode, options.map((name) => `shadowroot${name.toLowerCase()}`).join(" ")),
  );
}

function signalSlotChanges() {
  const roots = dom.takeChangedSlots();
  if (!awaited.has("slotchange")) return;
  for (const slot of roots.flatMap((root) => dom.queryAll(root, "slot")).map(wrap)) {
    const state = stateOf(slot);
    const before = state.assigned ?? "";
    state.assigned = dom.assignedNodes(slot[ID]).join();
    if (state.assigned !== before) fireNow(slot, "slotchange", { bubbles: true });
  }
}

hooks.slotsChanged = () => {
  microtask(signalSlotChanges);
};
