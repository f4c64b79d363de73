// The user's mouse, and what a click does unless it is canceled.

import { dom, global, ID, load } from "../bindings.js";
import { dispatchSteps, trustedEvent } from "../dom/dispatch.js";
import { interfaceNamed } from "../webidl/interfaces.js";
import { focusByPointer } from "./document-or-shadow-root.js";
import { announce } from "./html-element.js";
import { navigateTarget } from "./location.js";
import { runSteps } from "./tasks.js";

const ACTIVATABLE = "a[href], area[href], button, input, label, details > summary";

function pointerInit(type) {
  const enters = type.endsWith("enter");
  return {
    bubbles: !enters,
    cancelable: !enters,
    composed: !enters,
    view: global,
    which: 1,
    pointerType: "mouse",
    isPrimary: true,
  };
}

/** Returns the steps of one of the user's events. */
export function* point(element, type) {
  const event = trustedEvent(type, pointerInit(type), type.startsWith("mouse") ? "MouseEvent" : "PointerEvent");
  const isDue = yield* dispatchSteps(element, event);
  if (isDue && type === "mousedown") focusByPointer(element);
}

export function click(element) {
  runSteps(dispatchSteps(element, new (interfaceNamed("PointerEvent"))("click", pointerInit("click"))));
}

/** A user's click on a link to a new tab goes there in this one. A script's is a pop-up, and is blocked. */
function follow(link, byUser) {
  const href = dom.attribute(link[ID], "href");
  const target = dom.attribute(link[ID], "target") ?? "";
  if (link.hasAttribute("download") || (target === "_blank" && !byUser)) return;
  if (link.hasAttribute("ping")) load("fetch/beacon.js").sendPings(link);
  navigateTarget(target === "_blank" ? "" : target, href);
}

function toggle(input) {
  const { checkedness, setCheckedness } = load("html/elements/controls.js");
  const before = checkedness(input);
  setCheckedness(input, input.type === "radio" || !before);
  return (canceled) => {
    if (canceled) setCheckedness(input, before);
    if (checkedness(input) === before || !input.isConnected) return;
    announce(input, "input");
    announce(input, "change");
  };
}

function activate(element, origin, byUser) {
  const name = element.localName;
  if (name === "a" || name === "area") {
    follow(element, byUser);
  } else if (name === "summary") {
    element.parentNode.toggleAttribute("open");
  } else if (name === "label") {
    if (byUser) element.control?.focus();
    if (element.control !== origin) element.control?.click();
  } else if (element.type === "submit" || element.type === "image") {
    element.form?.requestSubmit(element);
  } else if (element.type === "reset") {
    element.form?.reset();
  }
}

/** Is called before a click's listeners. Returns what to call after them with whether it was canceled, or null. */
export function beginActivation(path, { bubbles, trusted }) {
  const targets = (bubbles ? path : path.slice(0, 1)).map((step) => step.currentTarget);
  const element = targets.find((target) => target[ID] !== undefined && dom.matches(target[ID], ACTIVATABLE));
  if (!element || element.disabled) return null;
  if (element.localName === "input" && (element.type === "checkbox" || element.type === "radio"))
    return toggle(element);
  return (canceled) => canceled || activate(element, targets[0], trusted);
}
