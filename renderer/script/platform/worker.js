// The entry of a worker's realm.

import { facts, global, hooks, load } from "./bindings.js";
import { begin } from "./realm.js";
import { becomeGlobal, defineGlobalHandlers, defineGlobals } from "./webidl/globals.js";
import { WorkerGlobalScope } from "./workers/global-scope.js";

defineGlobals({
  "html/navigator.js": "WorkerNavigator",
  "workers/global-scope.js": "WorkerGlobalScope WorkerLocation location importScripts",
});

becomeGlobal(WorkerGlobalScope, () => undefined);
defineGlobalHandlers();

/** The global object cannot get another prototype now, so its own kind knows it by a test. */
function recognize(Class) {
  Object.defineProperty(Class, Symbol.hasInstance, { value: (object) => object === global });
  Object.defineProperty(WorkerGlobalScope.prototype, Symbol.toStringTag, { value: Class.name });
}

hooks.begin = begin;

hooks.start = () => {
  const isService = facts.workerKind === "service";
  const scope = load(isService ? "service-workers/global-scope.js" : "workers/dedicated-global-scope.js");
  recognize(scope.ServiceWorkerGlobalScope ?? scope.DedicatedWorkerGlobalScope);
};

/** A worker has no tree, and so nothing to catch up with. */
hooks.catchUp = () => {};
