// postMessage, ports and broadcasts. What leaves a realm goes in an envelope, whose kind says who is to have it.

import { facts, global, host, load } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { DOMException } from "../webidl/dom-exception.js";
import { defineAccessor, definers, expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";
import { deserialize, serialize } from "./structured-clone.js";
import { queueTask } from "./tasks.js";

const END = Symbol("end");

/**
 * An end of a channel. Its partner is another, in this realm. One that has no port is a link: it stands for a port
 * in another realm, and passes all messages on. So a channel may run through several realms.
 */
class End {
  partner = null;
  waiting = []; // the messages that it has had, until it has somewhere to put them
  deliver = null;

  receive(message) {
    if (this.deliver) {
      this.deliver(message);
    } else {
      this.waiting.push(message);
    }
  }

  open(deliver) {
    this.deliver = deliver;
    for (const message of this.waiting.splice(0)) deliver(message);
  }
}

function entangledEnds() {
  const [first, second] = [new End(), new End()];
  first.partner = second;
  second.partner = first;
  return [first, second];
}

/** The links, by the number of the other realm and a name that only the two know. */
const links = new Map();
let lastLink = 0;

function link(end, recipient, name) {
  links.set(`${recipient} ${name}`, end);
  end.open((message) => send(recipient, "*", { kind: "port", name }, message));
}

/** Returns a message: a serialized value, and the ends of the ports that go with it. */
export function pack(value, options) {
  const ports = [...(Array.isArray(options) ? options : (options?.transfer ?? []))].filter((item) => item[END]);
  const data = serialize(value, ports);
  return { data, ends: ports.map(takeEnd) };
}

function takeEnd(port) {
  const end = port[END];
  port[END] = new End();
  end.deliver = null;
  return end;
}

/** Returns the fields of a message's event. */
export function unpack({ data, ends }) {
  const ports = Object.freeze(ends.map((end) => new MessagePort(INTERNAL, end)));
  return { data: deserialize(data, ports), ports };
}

export function send(recipient, targetOrigin, envelope, { data, ends } = pack(null)) {
  const names = ends.map(() => `${facts.self} ${host.now()} ${++lastLink}`);
  host.postMessage(recipient, targetOrigin, JSON.stringify({ ...envelope, data, names }));
  ends.forEach((end, i) => {
    link(end, recipient, names[i]);
  });
}

/** What takes each kind of envelope. Only a window and a port take those of another origin. */
export const receivers = {
  port(source, _origin, message, { name }) {
    links.get(`${source} ${name}`)?.partner?.receive(message);
  },

  window(source, origin, message) {
    const init = { ...unpack(message), origin, source: load("html/window-proxy.js").windowOf(source) };
    return fire(global, "message", init, "MessageEvent");
  },

  *broadcast(_source, origin, message, { name }) {
    for (const channel of [...channels]) {
      if (channel.name === name) yield* fire(channel, "message", { ...unpack(message), origin }, "MessageEvent");
    }
  },
};

/** The kinds of message that another origin may send. Those of a worker count only if it is this realm's own. */
const openKinds = ["window", "port", "worker", "workerError"];

export function receive(sourceText, origin, text) {
  const source = Number(sourceText);
  const envelope = JSON.parse(text);
  if (origin !== facts.origin && source !== facts.owner && !openKinds.includes(envelope.kind)) return undefined;
  const ends = envelope.names.map((name) => {
    const [own, remote] = entangledEnds();
    link(remote, source, name);
    return own;
  });
  return receivers[envelope.kind]?.(source, origin, { data: envelope.data, ends }, envelope);
}

export function postToWindow(context, value, options = {}, transfer = []) {
  const isDictionary = typeof options === "object";
  const wanted = `${isDictionary ? (options?.targetOrigin ?? "/") : options}`;
  const targetOrigin = wanted === "*" ? "*" : wanted === "/" ? facts.origin : host.parseURL(wanted)?.origin;
  if (!targetOrigin) throw new DOMException(`'${wanted}' is not an origin`, "SyntaxError");
  const message = pack(value, isDictionary ? options : transfer);
  if (context !== facts.self) {
    send(context, targetOrigin, { kind: "window" }, message);
  } else if (targetOrigin === "*" || targetOrigin === facts.origin) {
    queueTask(() => receivers.window(context, facts.origin, message));
  }
}

export class MessagePort extends EventTarget {
  constructor(key, end) {
    refuseUnless(key);
    super();
    this[END] = end;
  }

  postMessage(value, options = undefined) {
    const message = pack(value, options);
    this[END].partner?.receive(message);
  }

  start() {
    this[END].open((message) => queueTask(() => fire(this, "message", unpack(message), "MessageEvent")));
  }

  close() {
    if (this[END].partner) this[END].partner.partner = null;
    this[END].partner = null;
  }
}

/** Defines an onmessage that also starts the delivery. */
export function defineStartingHandler(prototype, start) {
  definers.handler(prototype, "onmessage");
  const { get, set } = Object.getOwnPropertyDescriptor(prototype, "onmessage");
  defineAccessor(prototype, "onmessage", get, function (handler) {
    set.call(this, handler);
    start.call(this);
  });
}
defineStartingHandler(MessagePort.prototype, MessagePort.prototype.start);

export class MessageChannel {
  #ports = entangledEnds().map((end) => new MessagePort(INTERNAL, end));

  get port1() {
    return this.#ports[0];
  }
  get port2() {
    return this.#ports[1];
  }
}

const channels = new Set();

/** It reaches the frames and the workers of its own page. */
export class BroadcastChannel extends EventTarget {
  #name;

  constructor(name) {
    super();
    this.#name = `${name}`;
    channels.add(this);
  }

  get name() {
    return this.#name;
  }

  postMessage(value) {
    const message = pack(value);
    for (const other of channels) {
      if (other === this || other.name !== this.#name) continue;
      queueTask(() => fire(other, "message", { ...unpack(message), origin: facts.origin }, "MessageEvent"));
    }
    host.broadcast(JSON.stringify({ kind: "broadcast", name: this.#name, data: message.data, names: [] }));
  }

  close() {
    channels.delete(this);
  }
}

expose(MessagePort, MessageChannel, BroadcastChannel);
