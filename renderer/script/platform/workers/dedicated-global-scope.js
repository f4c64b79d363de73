// The global object of a dedicated worker.

import { facts, global, hooks, host } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { pack, receivers, send, unpack } from "../html/messaging.js";
import { queueTask, reportError } from "../html/tasks.js";
import { fetchWorkerScript } from "../service-workers/registration.js";
import { runWorkerScript, WorkerGlobalScope } from "./global-scope.js";

export class DedicatedWorkerGlobalScope extends WorkerGlobalScope {}

/** The messages that have come before the script has run, or null after that. */
let early = [];

Object.assign(global, {
  DedicatedWorkerGlobalScope,

  postMessage(value, options = undefined) {
    send(facts.owner, "*", { kind: "worker" }, pack(value, options));
  },

  close() {
    queueTask(() => host.endWorker(facts.self));
  },
});

hooks.unhandledError = ({ message, filename, lineno }) => {
  send(facts.owner, "*", { kind: "workerError" }, pack({ message, filename, lineno }));
};

const deliver = (message) => fire(global, "message", unpack(message), "MessageEvent");

receivers.owner = (_source, _origin, message) => (early ? early.push(message) : deliver(message));

async function start(type) {
  const script = await fetchWorkerScript(host.href()).catch(() => null);
  if (!script) {
    send(facts.owner, "*", { kind: "workerError" });
    return;
  }
  await runWorkerScript(script.url, script.text, type).catch(reportError);
  queueTask(function* () {
    while (early.length > 0) yield* deliver(early.shift());
    early = null;
  });
}

receivers.start = (_source, _origin, _message, { type, name }) => {
  global.name = name;
  start(type);
};
