// What the user does to the fields of a form. Each edit is a generator of steps, which returns why it was refused, if it was.

import { dom, global, ID } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { stateOf, wrap } from "../dom/wrappers.js";
import { point } from "./activation.js";
import { focusedElement } from "./document-or-shadow-root.js";

const FIELD = "input, textarea, select";
const takesNoText = /^(hidden|checkbox|radio|file|submit|image|reset|button)$/;
const ENTER_KEY_CODE = 13;

function takesText(element) {
  return element?.localName === "textarea" || (element?.localName === "input" && !takesNoText.test(element.type));
}

/** Returns the field that an element stands for: its own, a label's, or that in a component's shadow tree. */
function fieldOf(element) {
  if (element.localName === "label") return element.control ?? element;
  return element.shadowRoot?.querySelector(FIELD) ?? element;
}

function isLocked(field) {
  return (
    dom.matches(field[ID], "[disabled], fieldset[disabled] *") || (takesText(field) && field.hasAttribute("readonly"))
  );
}

function fireKey(target, type, key) {
  const character = type === "keypress" ? key : key.toUpperCase();
  const keyCode = key === "Enter" ? ENTER_KEY_CODE : character.codePointAt(0);
  const init = { bubbles: true, cancelable: true, composed: true, view: global, key, keyCode, which: keyCode };
  return fire(target, type, init, "KeyboardEvent");
}

/** It goes past the value's setter, which frameworks replace to tell their own changes from the user's. */
function* changeText(field, value, inputType, data) {
  const init = { bubbles: true, composed: true, inputType, data };
  if (!(yield* fire(field, "beforeinput", { ...init, cancelable: true }, "InputEvent"))) return;
  Object.assign(stateOf(field), { value, selectionStart: value.length, selectionEnd: value.length });
  yield* fire(field, "input", init, "InputEvent");
}

/** Returns whether the key's default action is due. */
function* pressKey(field, key) {
  return (yield* fireKey(field, "keydown", key)) && (yield* fireKey(field, "keypress", key));
}

function* typeCharacter(field, character) {
  const limit = Number.parseInt(field.getAttribute("maxlength"), 10);
  const isFull = limit >= 0 && field.value.length >= limit;
  if ((yield* pressKey(field, character)) && !isFull) {
    yield* changeText(field, field.value + character, "insertText", character);
  }
  yield* fireKey(field, "keyup", character);
}

/** A listener may move the focus on after any character, as those of one-time codes do. */
function* type(_element, text) {
  const first = focusedElement();
  if (!takesText(first)) return "NO_FOCUS";
  if (isLocked(first)) return "LOCKED";
  for (const character of text) {
    yield* typeCharacter(takesText(focusedElement()) ? focusedElement() : first, character);
  }
  yield* fire(first, "change", { bubbles: true });
}

function* fill(element, text) {
  const field = fieldOf(element);
  if (!takesText(field)) return "WRONG_KIND";
  if (isLocked(field)) return "LOCKED";
  field.focus();
  if (field.value !== "") yield* changeText(field, "", "deleteContentBackward", null);
  return yield* type(field, text);
}

function* select(element, text) {
  const field = fieldOf(element);
  if (field.localName !== "select") return "WRONG_KIND";
  if (isLocked(field)) return "LOCKED";
  const options = [...field.options].filter((option) => !option.disabled);
  const chosen = options.find((option) => option.value === text) ?? options.find((option) => option.text === text);
  if (!chosen) return "NO_OPTION";
  field.focus();
  if (chosen.selected) return;
  chosen.selected = true;
  yield* fire(field, "input", { bubbles: true, composed: true });
  yield* fire(field, "change", { bubbles: true });
}

/** A widget that is no input says by its role what it is, and by aria-checked how it stands. */
function* setChecked(element, wanted) {
  const field = fieldOf(element);
  const isInput = dom.matches(field[ID], "input:is([type=checkbox i], [type=radio i])");
  if (!isInput && !dom.matches(field[ID], "[role=checkbox], [role=radio], [role=switch]")) return "WRONG_KIND";
  if (isLocked(field)) return "LOCKED";
  const isChecked = () => (isInput ? field.checked : field.getAttribute("aria-checked") === "true");
  if (isChecked() === wanted) return;
  for (const event of ["pointerdown", "mousedown", "pointerup", "mouseup", "click"]) yield* point(field, event);
  if (isInput && isChecked() !== wanted) return "UNCHANGED";
}

/** The HTML standard's implicit submission. */
function submitImplicitly(form) {
  const fields = [...form.elements];
  const defaultButton = fields.find((field) => field.type === "submit" || field.type === "image");
  if (defaultButton) {
    defaultButton.click();
  } else if (fields.filter((field) => field.localName === "input" && takesText(field)).length === 1) {
    form.requestSubmit();
  }
}

function* enter() {
  const field = focusedElement();
  if (!takesText(field)) return "NO_FOCUS";
  const isDue = yield* pressKey(field, "Enter");
  if (isDue && field.localName === "textarea") {
    yield* changeText(field, `${field.value}\n`, "insertLineBreak", null);
  } else if (isDue && field.form) {
    submitImplicitly(field.form);
  }
  yield* fireKey(field, "keyup", "Enter");
}

const edits = {
  ACTION_FILL: fill,
  ACTION_SELECT: select,
  ACTION_CHECK: (element) => setChecked(element, true),
  ACTION_UNCHECK: (element) => setChecked(element, false),
  ACTION_TYPE: type,
  ACTION_ENTER: enter,
};

let outcome;

/** Returns the steps of an edit, which has the name of its action in the browser's message. */
export function* edit(id, action, text) {
  outcome = "INTERRUPTED";
  outcome = (yield* edits[action](wrap(id), text)) ?? "NONE";
}

/** Returns the name of the last edit's refusal. */
export function editRefusal() {
  return `REFUSAL_${outcome}`;
}
