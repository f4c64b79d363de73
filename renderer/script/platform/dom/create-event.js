// The legacy document.createEvent.

import { STATE, words } from "../bindings.js";
import { asciiLower } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { interfaceNamed } from "../webidl/interfaces.js";

const creatable =
  words(`BeforeUnloadEvent CompositionEvent CustomEvent DeviceMotionEvent DeviceOrientationEvent DragEvent
  Event FocusEvent HashChangeEvent KeyboardEvent MessageEvent MouseEvent StorageEvent TextEvent UIEvent`);

const aliases = {
  events: "event",
  htmlevents: "event",
  svgevents: "event",
  mouseevents: "mouseevent",
  uievents: "uievent",
};

export function createEvent(nameArgument) {
  const wanted = asciiLower(nameArgument);
  const name = creatable.find((known) => known.toLowerCase() === (aliases[wanted] ?? wanted));
  if (!name) throw new DOMException(`an event of the kind '${nameArgument}' cannot be created`, "NotSupportedError");
  const event = new (interfaceNamed(name))("");
  event[STATE].initialized = false;
  return event;
}
