// Popovers. One does not close another.

import { dom, host, ID } from "../bindings.js";
import { fire, fireNow } from "../dom/dispatch.js";
import { DOMException } from "../webidl/dom-exception.js";
import { queueTask } from "./tasks.js";

const isOpen = (element) => dom.matches(element[ID], ":popover-open");

/** Shows or hides one, or with undefined does whichever changes it. Returns whether it is open then. */
export function togglePopover(element, wanted) {
  if (!element.hasAttribute("popover")) throw new DOMException("the element is no popover", "NotSupportedError");
  const open = wanted ?? !isOpen(element);
  if (open === isOpen(element)) return open;
  if (!element.isConnected) throw new DOMException("the popover is not in a document", "InvalidStateError");
  const states = open ? { oldState: "closed", newState: "open" } : { oldState: "open", newState: "closed" };
  if (fireNow(element, "beforetoggle", { ...states, cancelable: open }, "ToggleEvent")) {
    host.setTopLayer(element[ID], open);
    queueTask(() => fire(element, "toggle", states, "ToggleEvent"));
  }
  return isOpen(element);
}
