// The global object of a service worker: its installation, and its answers to a document's requests.

import { facts, global, hooks, host, STATE } from "../bindings.js";
import { dispatchSteps, trustedEvent } from "../dom/dispatch.js";
import { awaited } from "../dom/listeners.js";
import { fetch } from "../fetch/fetch.js";
import { FIELDS, Request } from "../fetch/request.js";
import { unwrap } from "../fetch/response.js";
import { pack, receivers, send, unpack } from "../html/messaging.js";
import { nextTask, queueTask, reportError, runSteps } from "../html/tasks.js";
import { lacks } from "../webidl/gaps.js";
import { withhold } from "../webidl/globals.js";
import { definers, expose, INTERNAL } from "../webidl/interfaces.js";
import { runWorkerScript, scriptCache, WorkerGlobalScope } from "../workers/global-scope.js";
import { ExtendableEvent, ExtendableMessageEvent, FetchEvent, InstallEvent, lifetimeOf } from "./events.js";
import { readRecord, setIntercepting, writeRecord } from "./records.js";
import { advance, fetchWorkerScript, ServiceWorkerRegistration } from "./registration.js";

const scope = host.href();
const registration = new ServiceWorkerRegistration(INTERNAL, scope);

function tellPage(news, message = undefined) {
  send(facts.owner, "*", { kind: "service", scope, scriptURL: host.href(), news }, message);
}

/** The one client that an instance knows: the document that has started it. */
class WindowClient {
  get id() {
    return `${facts.owner}`;
  }
  get type() {
    return "window";
  }
  get url() {
    return host.clientURL();
  }
  get frameType() {
    return facts.framed ? "nested" : "top-level";
  }
  get visibilityState() {
    return host.hidden() ? "hidden" : "visible";
  }
  get focused() {
    return !host.hidden();
  }

  postMessage(value, options = undefined) {
    tellPage("message", pack(value, options));
  }
  async navigate() {
    lacks("WindowClient.navigate");
  }
}

const client = new WindowClient();

class Clients {
  async get(id) {
    return id === client.id ? client : undefined;
  }
  async matchAll() {
    return [client];
  }

  async claim() {
    if (!host.clientURL().startsWith(scope)) return;
    host.claim();
    tellPage("claimed");
  }
}

export class ServiceWorkerGlobalScope extends WorkerGlobalScope {}

expose(WindowClient, Clients, ServiceWorkerGlobalScope);

withhold("postMessage close Worker XMLHttpRequest DedicatedWorkerGlobalScope requestAnimationFrame");
for (const name of ["oninstall", "onactivate", "onfetch"]) definers.handler(global, name);
Object.assign(global, {
  ServiceWorkerGlobalScope,
  ExtendableEvent,
  ExtendableMessageEvent,
  FetchEvent,
  InstallEvent,
  WindowClient,
  Clients,
  registration,
  clients: new Clients(),

  /** No older worker is ever waited for. */
  async skipWaiting() {},
});

/** Returns a promise of the event once its listeners have run. */
function dispatch(type, interfaceName, init) {
  const event = trustedEvent(type, init, interfaceName);
  return new Promise((resolve) =>
    queueTask(function* () {
      yield* dispatchSteps(global, event);
      resolve(event);
    }),
  );
}

async function enter(state) {
  runSteps(advance(registration, host.href(), state));
  tellPage(state);
  await nextTask();
}

/** An import stops the thread that we share with the page, and so would put off that one's load event. */
function pageLoad() {
  return new Promise((resolve) => {
    hooks.pageLoaded = () => resolve();
    host.awaitPageLoad();
  });
}

async function install(scriptURL, type) {
  try {
    const { text } = await fetchWorkerScript(scriptURL, "no-cache");
    scriptCache.set(scriptURL, text);
    if (text.includes("importScripts")) await pageLoad();
    await runWorkerScript(scriptURL, text, type);
  } catch (error) {
    tellPage("failed", pack(`${error}`));
    throw error;
  }
  await enter("installing");
  try {
    await lifetimeOf(await dispatch("install", "InstallEvent"));
  } catch (error) {
    await enter("redundant");
    throw error;
  }
  writeRecord(scope, { scriptURL, type, scripts: Object.fromEntries(scriptCache) });
  await enter("installed");
  setIntercepting(scope, awaited.has("fetch"));
  await enter("activating");
  await lifetimeOf(await dispatch("activate", "ExtendableEvent")).catch(reportError);
  await enter("activated");
}

async function resume() {
  const { scriptURL, type, scripts } = readRecord(scope);
  for (const url in scripts) scriptCache.set(url, scripts[url]);
  await runWorkerScript(scriptURL, scripts[scriptURL], type);
}

/** Is fulfilled when the worker can take events. */
let running = null;

function whenRunning() {
  running ??= resume();
  return running;
}

receivers.register = (_source, _origin, _message, { scriptURL, type }) => {
  if (running) {
    lacks("the replacement of a service worker that is running");
    tellPage("failed", pack("another is running"));
    return;
  }
  running = install(scriptURL, type);
  // A script that is missing fails in Chromium too. Anything else may be our fault.
  running.catch((error) => scriptCache.size > 0 && reportError(error));
};

receivers.client = (_source, origin, message) => {
  const init = { ...unpack(message), origin, lastEventId: "", source: client };
  (scriptCache.size > 0 ? nextTask() : whenRunning()).then(() => dispatch("message", "ExtendableMessageEvent", init));
};

function requestFor(id) {
  const { url, method, destination, mode, credentials, headers, body } = host.interception(id);
  const isNavigation = destination === "document";
  const pairs = isNavigation ? [["accept", "text/html,*/*;q=0.8"]] : Array.from(headers, (pair) => Array.from(pair));
  const request = new Request(url, {
    method,
    mode,
    credentials,
    headers: pairs,
    body: body.byteLength > 0 ? body : null,
  });
  Object.assign(
    request[FIELDS],
    { destination: destination === "empty" ? "" : destination, original: id },
    isNavigation && { mode: "navigate" },
  );
  return request;
}

function preload(request) {
  const settings = request.mode === "navigate" ? readRecord(scope).preload : undefined;
  if (!settings?.enabled) return Promise.resolve(undefined);
  const preloading = request.clone();
  preloading.headers.set("service-worker-navigation-preload", settings.headerValue ?? "true");
  return fetch(preloading);
}

async function answer(id) {
  const request = requestFor(id);
  const preloadResponse = preload(request);
  preloadResponse.catch(() => {}); // the worker need not look at it
  await whenRunning();
  const init = {
    request,
    preloadResponse,
    clientId: client.id,
    resultingClientId: "",
    handled: Promise.resolve(),
    cancelable: true,
  };
  const event = await dispatch("fetch", "FetchEvent", init);
  if (!event[STATE].response) return host.decline(id);
  try {
    const { head, bytes, original } = await unwrap(await event[STATE].response);
    if (request.mode === "navigate" && head.redirected) {
      return host.respond(id, { status: 302, headers: [["location", head.url]] }, new Uint8Array(), true);
    }
    // The browser has sent no body for a script's opaque response, so only the network has that.
    if (head.opaque && head.status === 0) return host.decline(id);
    return head.status === 0 ? host.refuse(id) : host.respond(id, head, bytes, original === id);
  } catch {
    return host.refuse(id);
  }
}

hooks.intercept = (id) => {
  answer(id).catch((error) => {
    host.decline(id);
    reportError(error);
  });
};
