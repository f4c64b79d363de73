// <dialog>.

import { host, ID } from "../../bindings.js";
import { fire } from "../../dom/dispatch.js";
import { stateOf } from "../../dom/wrappers.js";
import { expose } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";
import { queueTask } from "../tasks.js";

export class HTMLDialogElement extends HTMLElement {
  get returnValue() {
    return stateOf(this).returnValue ?? "";
  }
  set returnValue(value) {
    stateOf(this).returnValue = `${value}`;
  }

  show() {
    this.open = true;
  }
  showModal() {
    this.open = true;
    host.setTopLayer(this[ID], true);
  }

  close(value = undefined) {
    if (!this.open) return;
    this.open = false;
    host.setTopLayer(this[ID], false);
    if (value !== undefined) this.returnValue = value;
    queueTask(() => fire(this, "close"));
  }
}

expose(HTMLDialogElement);
