// <form>, and its submission.

import { dom, facts, host, ID } from "../../bindings.js";
import { collection } from "../../dom/collections.js";
import { fireNow } from "../../dom/dispatch.js";
import { cached, stateOf, wrap } from "../../dom/wrappers.js";
import { serializeQuery } from "../../url/search-params.js";
import { lacks } from "../../webidl/gaps.js";
import { expose } from "../../webidl/interfaces.js";
import { FormData } from "../../xhr/form-data.js";
import { withNamedItems } from "../document.js";
import { announce, HTMLElement } from "../html-element.js";
import { navigateTarget } from "../location.js";

const LISTED = "button, fieldset, input, output, select, textarea";

/** Returns an attribute of a form, unless its submitter has one that takes its place. */
function setting(form, submitter, name) {
  return submitter?.getAttribute(`form${name}`) ?? dom.attribute(form[ID], name) ?? "";
}

function submit(form, submitter) {
  if (facts.noForms || !form.isConnected) return;
  const action = host.resolve(setting(form, submitter, "action")) || host.href();
  const method = setting(form, submitter, "method").toLowerCase();
  const target = setting(form, submitter, "target");
  const fields = [...new FormData(form, submitter)].map(([name, value]) => [name, value.name ?? value]);
  if (method === "dialog") {
    form.closest("dialog")?.close(submitter?.value);
  } else if (method !== "post") {
    navigateTarget(target, host.setURLPart(action, "search", serializeQuery(fields)).href);
  } else if (target !== "" && target !== "_self") {
    lacks("a form that posts to another frame");
  } else {
    if (/multipart|plain/i.test(setting(form, submitter, "enctype"))) lacks("a form that is not URL-encoded");
    host.submit(action, serializeQuery(fields));
  }
}

export class HTMLFormElement extends HTMLElement {
  get elements() {
    const find = () => dom.queryAll(dom.root(this[ID]), LISTED).filter((id) => wrap(id).form === this);
    return cached(this, "elements", () => collection(find));
  }

  get length() {
    return this.elements.length;
  }
  get action() {
    return host.resolve(dom.attribute(this[ID], "action") ?? "") || host.href();
  }
  set action(value) {
    dom.setAttribute(this[ID], "action", `${value}`);
  }

  checkValidity() {
    return [...this.elements].every((field) => field.checkValidity());
  }
  reportValidity() {
    return this.checkValidity();
  }
  submit() {
    submit(this, null);
  }

  requestSubmit(submitter = null) {
    const validates = !this.hasAttribute("novalidate") && !submitter?.hasAttribute("formnovalidate");
    if (facts.noForms || (validates && !this.checkValidity())) return;
    if (fireNow(this, "submit", { bubbles: true, cancelable: true, submitter }, "SubmitEvent")) submit(this, submitter);
  }

  reset() {
    if (!announce(this, "reset")) return;
    for (const field of [...this.elements, ...this.querySelectorAll("option")]) {
      Object.assign(stateOf(field), { value: undefined, checked: undefined, selected: undefined });
    }
  }

  [Symbol.iterator]() {
    return this.elements[Symbol.iterator]();
  }
}

expose(HTMLFormElement);

withNamedItems(HTMLFormElement.prototype, (form, name) => {
  const key = JSON.parse(name);
  return /^\d+$/.test(key) ? form.elements[key] : form.elements.namedItem(key);
});
