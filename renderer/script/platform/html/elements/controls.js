// The controls of a form. What a script sets on one is no attribute.

import { dom, host, ID } from "../../bindings.js";
import { staticNodeList } from "../../dom/collections.js";
import { mainDocument, stateOf } from "../../dom/wrappers.js";
import { nullToEmpty } from "../../webidl/conversions.js";
import { defineAccessor, expose, include } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";

const attribute = (element, name) => dom.attribute(element[ID], name);

/** Of the constraints, it knows only required and what a script has set. */
export const control = {
  get form() {
    const id = attribute(this, "form");
    return id === null ? this.closest("form") : (this.getRootNode().getElementById?.(id) ?? null);
  },

  get labels() {
    return staticNodeList(
      [...this.getRootNode().querySelectorAll("label")]
        .filter((label) => label.control === this)
        .map((label) => label[ID]),
    );
  },

  get willValidate() {
    return !this.disabled && this.type !== "hidden";
  },
  get validationMessage() {
    return stateOf(this).customError ?? "";
  },

  get validity() {
    const valueMissing = Boolean(this.required) && (this.type === "checkbox" ? !this.checked : this.value === "");
    const customError = this.validationMessage !== "";
    return { valueMissing, customError, badInput: false, valid: !valueMissing && !customError };
  },

  setCustomValidity(message) {
    stateOf(this).customError = `${message}`;
  },
  checkValidity() {
    return !this.willValidate || this.validity.valid;
  },
  reportValidity() {
    return this.checkValidity();
  },
};

const textSelection = {
  setSelectionRange(selectionStart, selectionEnd) {
    Object.assign(stateOf(this), { selectionStart, selectionEnd });
  },

  select() {
    this.setSelectionRange(0, this.value.length);
  },
};

/** Defines a property that keeps what it is given, and until then has what initial returns. */
function defineState(holder, name, convert, initial) {
  defineAccessor(
    holder,
    name,
    function () {
      return stateOf(this)[name] ?? initial(this);
    },
    function (value) {
      stateOf(this)[name] = convert(value);
    },
  );
}
defineState(textSelection, "selectionStart", Number, () => 0);
defineState(textSelection, "selectionEnd", Number, () => 0);

const inputTypes =
  /^(hidden|search|tel|url|email|password|date|month|week|time|datetime-local|number|range|color|checkbox|radio|file|submit|image|reset|button)$/;

/** The types whose value is their attribute's. */
const valueIsAttribute = /^(hidden|submit|image|reset|button|checkbox|radio)$/;

function setChecked(input, checked) {
  stateOf(input).checked = checked;
  host.setChecked(input[ID], checked);
}

/** Returns the state that `checked` has, whatever a framework has put in the place of that property. */
export function checkedness(input) {
  return stateOf(input).checked ?? input.hasAttribute("checked");
}

/** Sets it, and clears that of the other radio buttons of a group. */
export function setCheckedness(input, checked) {
  const isInGroup = checked && input.type === "radio" && input.name;
  for (const other of isInGroup ? input.getRootNode().querySelectorAll("input[type=radio]") : []) {
    if (other.name === input.name && other.form === input.form) setChecked(other, false);
  }
  setChecked(input, checked);
}

export class HTMLInputElement extends HTMLElement {
  get type() {
    const type = attribute(this, "type")?.toLowerCase() ?? "";
    return inputTypes.test(type) ? type : "text";
  }

  set type(type) {
    dom.setAttribute(this[ID], "type", `${type}`);
  }

  get value() {
    return (
      stateOf(this).value ?? attribute(this, "value") ?? (this.type === "checkbox" || this.type === "radio" ? "on" : "")
    );
  }

  set value(value) {
    stateOf(this).value = valueIsAttribute.test(this.type) ? undefined : nullToEmpty(value);
    if (stateOf(this).value === undefined) dom.setAttribute(this[ID], "value", nullToEmpty(value));
  }

  get valueAsNumber() {
    return Number.parseFloat(this.value);
  }
  set valueAsNumber(number) {
    this.value = number;
  }
  get files() {
    return this.type === "file" ? [] : null;
  }
  get checked() {
    return checkedness(this);
  }

  set checked(checked) {
    setCheckedness(this, Boolean(checked));
  }
}
defineState(HTMLInputElement.prototype, "indeterminate", Boolean, () => false);
include(HTMLInputElement, control, textSelection);

export class HTMLTextAreaElement extends HTMLElement {
  get type() {
    return "textarea";
  }
  get textLength() {
    return this.value.length;
  }
  get defaultValue() {
    return this.textContent;
  }
  set defaultValue(text) {
    this.textContent = text;
  }
}
defineState(HTMLTextAreaElement.prototype, "value", nullToEmpty, (element) => element.textContent);
include(HTMLTextAreaElement, control, textSelection);

export class HTMLButtonElement extends HTMLElement {}
include(HTMLButtonElement, control);

export class HTMLFieldSetElement extends HTMLElement {
  get type() {
    return "fieldset";
  }
}
include(HTMLFieldSetElement, control);

export class HTMLOutputElement extends HTMLElement {
  get type() {
    return "output";
  }
  get value() {
    return this.textContent;
  }
  set value(text) {
    this.textContent = text;
  }
}
include(HTMLOutputElement, control);

export class HTMLLabelElement extends HTMLElement {
  get control() {
    const id = attribute(this, "for");
    return id === null ? this.querySelector("button, input, select, textarea") : mainDocument().getElementById(id);
  }

  get form() {
    return this.control?.form ?? null;
  }
}

expose(
  HTMLInputElement,
  HTMLTextAreaElement,
  HTMLButtonElement,
  HTMLFieldSetElement,
  HTMLOutputElement,
  HTMLLabelElement,
);
