// <select> and <option>.

import { dom, host, ID, words } from "../../bindings.js";
import { collection } from "../../dom/collections.js";
import { cached, mainDocument, stateOf, wrap } from "../../dom/wrappers.js";
import { expose, include } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";
import { control } from "./controls.js";

const optionsOf = (select) => dom.queryAll(select[ID], "option").map(wrap);
const wantsSelection = (option) => stateOf(option).selected ?? option.hasAttribute("selected");

function setSelected(option, selected) {
  stateOf(option).selected = selected;
  host.setChecked(option[ID], selected);
}

function selectedIn(select) {
  const options = optionsOf(select);
  const wanting = options.filter(wantsSelection);
  if (select.multiple || stateOf(select).cleared) return wanting;
  return [wanting.at(-1) ?? options.find((option) => !option.disabled)].filter(Boolean);
}

function selectOnly(select, chosen) {
  for (const option of optionsOf(select)) setSelected(option, option === chosen);
  stateOf(select).cleared = !chosen;
}

export class HTMLSelectElement extends HTMLElement {
  get type() {
    return this.multiple ? "select-multiple" : "select-one";
  }
  get options() {
    return cached(this, "options", () => collection(() => dom.queryAll(this[ID], "option")));
  }
  get length() {
    return this.options.length;
  }
  get selectedOptions() {
    return collection(() => selectedIn(this).map((option) => option[ID]));
  }
  get selectedIndex() {
    return optionsOf(this).indexOf(selectedIn(this)[0]);
  }
  set selectedIndex(index) {
    selectOnly(this, optionsOf(this)[index]);
  }
  get value() {
    return selectedIn(this)[0]?.value ?? "";
  }
  set value(value) {
    selectOnly(
      this,
      optionsOf(this).find((option) => option.value === `${value}`),
    );
  }

  item(index) {
    return this.options.item(index);
  }
  namedItem(name) {
    return this.options.namedItem(name);
  }

  add(option, before = null) {
    const next = typeof before === "number" ? this.item(before) : before;
    (next?.parentNode ?? this).insertBefore(option, next);
  }

  remove(...args) {
    if (args.length === 0) {
      super.remove();
    } else {
      this.item(args[0])?.remove();
    }
  }

  [Symbol.iterator]() {
    return this.options[Symbol.iterator]();
  }
}
include(HTMLSelectElement, control);

export class HTMLOptionElement extends HTMLElement {
  get text() {
    return words(this.textContent).join(" ");
  }
  set text(text) {
    this.textContent = text;
  }
  get value() {
    return dom.attribute(this[ID], "value") ?? this.text;
  }
  set value(value) {
    dom.setAttribute(this[ID], "value", `${value}`);
  }
  get form() {
    return this.closest("select")?.form ?? null;
  }

  get index() {
    const select = this.closest("select");
    return select ? optionsOf(select).indexOf(this) : 0;
  }

  get selected() {
    const select = this.closest("select");
    return select ? selectedIn(select).includes(this) : wantsSelection(this);
  }

  set selected(selected) {
    const select = this.closest("select");
    if (selected && select && !select.multiple) selectOnly(select, this);
    setSelected(this, Boolean(selected));
  }
}

expose(HTMLSelectElement, HTMLOptionElement);

export function Option(text = "", value = undefined, defaultSelected = false, selected = false) {
  const option = Object.assign(mainDocument().createElement("option"), { text, defaultSelected, selected });
  if (value !== undefined) option.value = value;
  return option;
}
Option.prototype = HTMLOptionElement.prototype;
