// Event, and the interfaces that only add fields to it. Those come from the catalog.

import { host, STATE } from "../bindings.js";
import { eachMember } from "../webidl/catalog.js";
import { requireArguments } from "../webidl/conversions.js";
import { defineAccessor, expose, families } from "../webidl/interfaces.js";

export class Event {
  constructor(...args) {
    requireArguments(args, 1);
    const [type, init] = args;
    this[STATE] = {
      type: `${type}`,
      bubbles: Boolean(init?.bubbles),
      cancelable: Boolean(init?.cancelable),
      composed: Boolean(init?.composed),
      timeStamp: host.now(),
      initialized: true,
      trusted: false,
      target: null,
      currentTarget: null,
      phase: 0,
      path: null, // while it is being dispatched
      canceled: false,
      stopped: false,
      stoppedAtOnce: false,
      passive: false,
      fields: {}, // of its own interface
    };
  }

  get type() {
    return this[STATE].type;
  }
  get bubbles() {
    return this[STATE].bubbles;
  }
  get cancelable() {
    return this[STATE].cancelable;
  }
  get composed() {
    return this[STATE].composed;
  }
  get timeStamp() {
    return this[STATE].timeStamp;
  }
  get isTrusted() {
    return this[STATE].trusted;
  }
  get target() {
    return this[STATE].target;
  }
  get srcElement() {
    return this[STATE].target;
  }
  get currentTarget() {
    return this[STATE].currentTarget;
  }
  get eventPhase() {
    return this[STATE].phase;
  }
  get defaultPrevented() {
    return this[STATE].canceled;
  }
  get cancelBubble() {
    return this[STATE].stopped;
  }

  set cancelBubble(value) {
    if (value) this[STATE].stopped = true;
  }

  get returnValue() {
    return !this[STATE].canceled;
  }

  set returnValue(value) {
    if (!value) cancel(this[STATE]);
  }

  composedPath() {
    return this[STATE].path?.map((step) => step.currentTarget) ?? [];
  }

  preventDefault() {
    cancel(this[STATE]);
  }

  stopPropagation() {
    this[STATE].stopped = true;
  }

  stopImmediatePropagation() {
    this[STATE].stopped = true;
    this[STATE].stoppedAtOnce = true;
  }

  initEvent(...args) {
    initialize(this, args, []);
  }
}

export function cancel(state) {
  if (state.cancelable && !state.passive) state.canceled = true;
}

/** The legacy way to set an event up. The arguments after the first three are the fields of those names. */
function initialize(event, args, fieldNames) {
  requireArguments(args, 1);
  const [type, bubbles, cancelable, ...values] = args;
  const state = event[STATE];
  if (state.path) return;
  Object.assign(state, { type: `${type}`, bubbles: Boolean(bubbles), cancelable: Boolean(cancelable) });
  Object.assign(state, { initialized: true, canceled: false, stopped: false, stoppedAtOnce: false, trusted: false });
  fieldNames.forEach((name, i) => {
    state.fields[name] = values[i] ?? state.fields[name];
  });
}

const legacyInitializers = {
  initCustomEvent: "detail",
  initUIEvent: "view detail",
  initMouseEvent: "view detail screenX screenY clientX clientY ctrlKey altKey shiftKey metaKey button relatedTarget",
  initKeyboardEvent: "view key location ctrlKey altKey shiftKey metaKey",
  initMessageEvent: "data origin lastEventId source ports",
  initStorageEvent: "key oldValue newValue url storageArea",
};

/** The fields that follow from others, since nothing scrolls. */
const synonyms = { pageX: "clientX", pageY: "clientY", x: "clientX", y: "clientY" };

const fieldTypes = { string: String, number: Number, boolean: Boolean };

function getModifierState(key) {
  return Boolean(this[{ Alt: "altKey", Control: "ctrlKey", Meta: "metaKey", Shift: "shiftKey" }[key]]);
}

function defineMethod(prototype, name) {
  if (name === "getModifierState") prototype[name] = getModifierState;
  if (!legacyInitializers[name]) return;
  prototype[name] = function (...args) {
    initialize(this, args, legacyInitializers[name].split(" "));
  };
}

families.set("Event", (_name, Parent, { members }) => {
  const fields = [];
  const Class = class extends Parent {
    constructor(...args) {
      super(...args);
      for (const { name, convert, initial } of fields) {
        const value = args[1]?.[synonyms[name] ?? name];
        this[STATE].fields[name] = value === undefined ? initial() : convert(value);
      }
    }
  };
  eachMember(members, (name, kind, [, number]) => {
    if (kind === "function") defineMethod(Class.prototype, name);
    if (kind === "function" || kind === "constant" || name === "returnValue") return;
    const type = fieldTypes[kind];
    const initial = () => (type ? type(number ?? "") : name === "ports" ? [] : null);
    fields.push({ name, initial, convert: type ?? ((value) => value) });
    defineAccessor(Class.prototype, name, function () {
      return this[STATE].fields[name];
    });
  });
  return Class;
});

expose(Event);
