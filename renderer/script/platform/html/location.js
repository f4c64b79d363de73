// Location, and the navigations that scripts begin.

import { evaluate, facts, global, host, load } from "../bindings.js";
import { mainDocument } from "../dom/wrappers.js";
import { absolute, urlParts } from "../url/parts.js";
import { lacks } from "../webidl/gaps.js";
import { defineAccessor, expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { guarded, queueTask } from "./tasks.js";

export const withoutFragment = (href) => href.split("#")[0];

/** A result that is a string replaces the document. */
export function runJavaScriptURL(href) {
  const code = decodeURIComponent(href.slice("javascript:".length).replace(/%(?![0-9a-f]{2})/gi, "%25"));
  if (!host.allowsHandler(code) || host.requiresTrustedTypes()) return;
  const result = guarded(evaluate, undefined, code);
  if (typeof result !== "string") return;
  const document = mainDocument();
  document.open();
  document.write(result);
  document.close();
}

function navigate(ref, replace = false) {
  const href = absolute(ref, "SyntaxError");
  if (href.startsWith("javascript:")) {
    queueTask(() => runJavaScriptURL(href));
  } else if (href.includes("#") && withoutFragment(href) === withoutFragment(host.href())) {
    load("html/history.js").navigateToFragment(href, replace);
  } else {
    host.navigate(href, replace || host.readyState() !== "complete");
  }
}

/** Navigates the frame that the target of a link or a form names. */
export function navigateTarget(name, ref) {
  const own = name === "" || name === "_self" || (!facts.framed && (name === "_top" || name === "_parent"));
  const target = own ? global : load("html/window-proxy.js").chooseTarget(name);
  if (target === global) {
    navigate(ref);
  } else if (target) {
    target.location.href = absolute(ref, "SyntaxError");
  } else {
    lacks("a navigation in a new window");
  }
}

export class Location {
  constructor(key) {
    refuseUnless(key);
  }

  assign(ref) {
    navigate(ref);
  }
  replace(ref) {
    navigate(ref, true);
  }
  reload() {
    host.navigate(host.href(), true);
  }
  toString() {
    return host.href();
  }
}

let parsed = {};

function currentParts() {
  if (parsed.href !== host.href()) parsed = { ...host.parseURL(host.href()) };
  return parsed;
}

function withPart(part, value) {
  if (part === "href") return value;
  if (part === "hash") return `${withoutFragment(host.href())}#${`${value}`.replace(/^#/, "")}`;
  return host.setURLPart(host.href(), part, `${value}`).href;
}

export const location = new Location(INTERNAL);

for (const part of urlParts.filter((name) => name !== "username" && name !== "password")) {
  defineAccessor(
    location,
    part,
    () => currentParts()[part],
    (value) => navigate(withPart(part, value)),
  );
}

defineAccessor(location, "ancestorOrigins", () => {
  if (facts.framed) lacks("Location.ancestorOrigins");
  return [];
});

expose(Location);
