// The places where a string becomes markup or code. They get their guards when this module is loaded,
// which is only for a page whose policy has require-trusted-types-for.

import { window } from "../bindings.js";
import { guardEval } from "../csp/eval.js";
import { attributeType, compliantString } from "./compliance.js";

/** The text that each script element has been given through a sink. */
const scriptTexts = new WeakMap();

/** Has a setter take what convert makes of its value. It may be one that the prototype inherits. */
function guardSetter(prototype, name, convert) {
  let holder = prototype;
  while (!Object.hasOwn(holder, name)) holder = Object.getPrototypeOf(holder);
  const original = Object.getOwnPropertyDescriptor(holder, name);
  Object.defineProperty(prototype, name, {
    ...original,
    set(value) {
      original.set.call(this, convert(value, this));
    },
  });
}

/** Has a method take the arguments that convert makes of its own. */
function guardMethod(holder, name, convert) {
  const original = holder[name];
  holder[name] = function (...args) {
    return original.apply(this, convert(args, this));
  };
}

function html(value, sink) {
  return compliantString("TrustedHTML", value, sink);
}

guardSetter(Element.prototype, "innerHTML", (value) => html(value ?? "", "Element innerHTML"));
guardSetter(Element.prototype, "outerHTML", (value) => html(value ?? "", "Element outerHTML"));
guardSetter(HTMLTemplateElement.prototype, "innerHTML", (value) => html(value ?? "", "Element innerHTML"));
guardSetter(ShadowRoot.prototype, "innerHTML", (value) => html(value ?? "", "ShadowRoot innerHTML"));

guardMethod(Element.prototype, "insertAdjacentHTML", ([where, text]) => {
  return [where, html(text, "Element insertAdjacentHTML")];
});
guardMethod(DOMParser.prototype, "parseFromString", ([text, type]) => {
  return [html(text, "DOMParser parseFromString"), type];
});

const write = Document.prototype.write;
for (const [name, end] of [
  ["write", ""],
  ["writeln", "\n"],
]) {
  Document.prototype[name] = function (...parts) {
    const texts = parts.map((part) => html(part, `Document ${name}`));
    write.call(this, ...texts, end);
  };
}

const createContextualFragment = Range.prototype.createContextualFragment;
Range.prototype.createContextualFragment = function (text) {
  const fragment = createContextualFragment.call(this, html(text, "Range createContextualFragment"));
  for (const script of fragment.querySelectorAll("script")) {
    scriptTexts.set(script, script.textContent);
  }
  return fragment;
};

// The properties that reflect attributes come by here too.
guardMethod(Element.prototype, "setAttribute", ([name, value], element) => {
  const attribute = String(name).toLowerCase();
  const type = attributeType(element.localName, attribute);
  const owner = type === "TrustedScript" ? "Element" : element[Symbol.toStringTag];
  return [name, type ? compliantString(type, value, `${owner} ${attribute}`) : value];
});

// So do text and innerText.
guardSetter(HTMLScriptElement.prototype, "textContent", (value, script) => {
  const text = compliantString("TrustedScript", value ?? "", "HTMLScriptElement textContent");
  scriptTexts.set(script, text);
  return text;
});

for (const name of ["setTimeout", "setInterval"]) {
  guardMethod(window, name, ([handler, ...rest]) => {
    const isCode = typeof handler !== "function";
    return [isCode ? compliantString("TrustedScript", handler, `Window ${name}`) : handler, ...rest];
  });
}

window.Worker = class Worker extends window.Worker {
  constructor(url, options) {
    super(compliantString("TrustedScriptURL", url, "Worker constructor"), options);
  }
};

guardEval();

/** Returns the text that an inserted script may run, or "" if it has come by way of nodes and is refused. */
export function trustedScriptText(script) {
  const text = script.textContent;
  if (scriptTexts.get(script) === text) return text;
  try {
    return compliantString("TrustedScript", text, "HTMLScriptElement text");
  } catch {
    return "";
  }
}
