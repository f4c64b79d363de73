// What the global objects of all workers have.

import { facts, hooks, host } from "../bindings.js";
import { EventTarget } from "../dom/event-target.js";
import { fetchNow, isWorkerScript } from "../fetch/transfer.js";
import { absolute, urlParts } from "../url/parts.js";
import { DOMException } from "../webidl/dom-exception.js";
import { defineAccessor, expose } from "../webidl/interfaces.js";

/** The text of each script that has been run, by its URL. A service worker keeps these with its registration. */
export const scriptCache = new Map();

export class WorkerGlobalScope extends EventTarget {}

export class WorkerLocation {
  toString() {
    return host.href();
  }
}
for (const part of urlParts) defineAccessor(WorkerLocation.prototype, part, () => host.parseURL(host.href())[part]);

expose(WorkerLocation);

export const location = new WorkerLocation();

/** The URLs of the scripts that another origin has not shared. Their errors could quote them. */
const muted = new Set();

const failedToLoad = (url) => new DOMException(`the script at ${url} failed to load`, "NetworkError");

function fetchScript(url) {
  const response = fetchNow({
    url,
    destination: "script",
    mode: "no-cors",
    credentials: "include",
    initiator: "script",
  });
  if (!response || !isWorkerScript(url, response.head)) throw failedToLoad(url);
  if (response.head.opaque) muted.add(url);
  return host.decode(response.bytes, "");
}

export function importScripts(...urls) {
  for (const url of urls.map((each) => absolute(each, "SyntaxError"))) {
    if (!scriptCache.has(url)) scriptCache.set(url, fetchScript(url));
    const isMuted = muted.has(url) || (url.startsWith("http") && !url.startsWith(`${facts.origin}/`));
    try {
      host.runScript(scriptCache.get(url), url, isMuted);
    } catch (error) {
      throw isMuted ? failedToLoad(url) : error;
    }
  }
}

/** Returns a promise that is settled when the worker's own script has run. */
export function runWorkerScript(url, text, type) {
  return new Promise((resolve, reject) => {
    host.setWorkerURL(url);
    if (type !== "module") {
      resolve(host.runScript(text, url, false));
      return;
    }
    hooks.moduleRun = (ran) => (ran ? resolve() : reject(new TypeError("a module could not be fetched")));
    host.runModule(text, url);
  });
}
