// What the browser keeps of a service worker, under its scope, once that has been installed.
//
// A record has the scriptURL, the type, the text of each script by its URL, and the header of navigation preload or null.

import { host } from "../bindings.js";
import { encodeText } from "../encoding/text.js";
import { lacks } from "../webidl/gaps.js";

export function readRecord(scope) {
  const text = host.decode(new Uint8Array(host.stored("workers", scope)), "");
  return text === "" ? null : JSON.parse(text);
}

export function writeRecord(scope, record) {
  if (!host.store("workers", scope, encodeText(JSON.stringify(record)))) lacks("a service worker of over 7 MB");
}

/** Says whether the worker of a scope is to be asked for requests. */
export function setIntercepting(scope, intercepts) {
  if (intercepts) {
    host.store("scopes", scope, new Uint8Array(1));
  } else {
    host.unstore("scopes", scope);
  }
}

export function removeRecord(scope) {
  const existed = readRecord(scope) !== null;
  host.unstore("workers", scope);
  setIntercepting(scope, false);
  return existed;
}

export function allScopes() {
  return Array.from(host.storedKeys("workers"));
}
