// What the realms of windows and of workers share.

import { facts, global, hooks, host, load } from "./bindings.js";
import "./dom/event-target.js";
import "./ecmascript/additions.js";
import { DOMException } from "./webidl/dom-exception.js";
import { defineGlobals, withhold } from "./webidl/globals.js";
import { defineAccessor } from "./webidl/interfaces.js";

defineGlobals({
  "console/console.js": "console",
  "crypto/crypto.js": "crypto Crypto SubtleCrypto",
  "cssom/fonts.js": "FontFace FontFaceSet",
  "cssom-view/geometry.js": "DOMRect DOMRectReadOnly",
  "dom/abort.js": "AbortController AbortSignal",
  "dom/event.js": "Event",
  "dom/event-target.js": "EventTarget",
  "ecmascript/suppressed-error.js": "SuppressedError",
  "ecmascript/weak-references.js": "WeakRef FinalizationRegistry",
  "encoding/streams.js": "TextEncoderStream TextDecoderStream",
  "encoding/text.js": "TextEncoder TextDecoder",
  "fetch/fetch.js": "fetch",
  "fetch/headers.js": "Headers",
  "fetch/request.js": "Request",
  "fetch/response.js": "Response",
  "file/blob.js": "Blob File",
  "file/file-reader.js": "FileReader",
  "html/base64.js": "atob btoa",
  "html/event-source.js": "EventSource",
  "html/messaging.js": "MessageChannel MessagePort BroadcastChannel",
  "html/navigator.js": "navigator NetworkInformation NavigatorUAData",
  "html/structured-clone.js": "structuredClone",
  "html/tasks.js": "reportError",
  "html/timers.js":
    "setTimeout setInterval clearTimeout clearInterval queueMicrotask requestAnimationFrame cancelAnimationFrame",
  "indexeddb/factory.js": "indexedDB IDBFactory IDBDatabase",
  "indexeddb/keys.js": "IDBKeyRange",
  "indexeddb/store.js": "IDBObjectStore IDBIndex IDBCursor IDBCursorWithValue",
  "indexeddb/transaction.js": "IDBTransaction IDBRequest IDBOpenDBRequest DOMStringList",
  "intl/intl.js": "Intl",
  "performance/entries.js": "PerformanceEntry PerformanceMark PerformanceMeasure PerformanceResourceTiming",
  "performance/performance.js": "performance Performance",
  "performance/timeline.js": "PerformanceObserver PerformanceObserverEntryList",
  "service-workers/cache-storage.js": "caches CacheStorage Cache",
  "service-workers/registration.js": "ServiceWorker ServiceWorkerRegistration NavigationPreloadManager",
  "streams/common.js": "CountQueuingStrategy ByteLengthQueuingStrategy",
  "streams/readable.js": "ReadableStream ReadableStreamDefaultReader ReadableStreamDefaultController",
  "streams/transform.js": "TransformStream TransformStreamDefaultController",
  "streams/writable.js": "WritableStream WritableStreamDefaultWriter WritableStreamDefaultController",
  "trusted-types/factory.js": "trustedTypes TrustedTypePolicyFactory TrustedTypePolicy",
  "trusted-types/values.js": "TrustedHTML TrustedScript TrustedScriptURL",
  "url/search-params.js": "URLSearchParams",
  "url/url.js": "URL",
  "webidl/dom-exception.js": "DOMException QuotaExceededError",
  "websockets/websocket.js": "WebSocket",
  "workers/worker.js": "Worker",
  "xhr/form-data.js": "FormData",
  "xhr/xml-http-request.js": "XMLHttpRequest XMLHttpRequestEventTarget XMLHttpRequestUpload",
});

const secureNames = `caches CacheStorage Cache SubtleCrypto ServiceWorker ServiceWorkerRegistration ServiceWorkerContainer
  NavigationPreloadManager cookieStore`;

/** Has some globals throw, as they do for an opaque origin. */
export function forbid(...names) {
  for (const name of names) {
    defineAccessor(global, name, () => {
      throw new DOMException(`an opaque origin has no ${name}`, "SecurityError");
    });
  }
}

/** Fits the realm to its document or its worker. */
export function begin() {
  Object.assign(facts, host.facts());
  Object.assign(global, {
    self: global,
    origin: facts.origin,
    isSecureContext: facts.secure,
    crossOriginIsolated: false,
  });
  if (!facts.secure) withhold(secureNames);
  if (facts.origin === "null") forbid("caches");
  hooks.policies();
}

hooks.policies = () => {
  if (host.requiresTrustedTypes()) load("trusted-types/sinks.js");
  if (host.restrictsEval()) load("csp/eval.js").guardEval();
};

hooks.message = (...args) => load("html/messaging.js").receive(...args);

/** Until the timeline is loaded, nothing observes it. */
hooks.timed = () => {};
