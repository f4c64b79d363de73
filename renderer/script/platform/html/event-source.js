// EventSource.

import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { TextDecoder } from "../encoding/text.js";
import { contentTypeOf, Transfer } from "../fetch/transfer.js";
import { absolute } from "../url/parts.js";
import { URL } from "../url/url.js";
import { expose } from "../webidl/interfaces.js";
import { later, queueTask } from "./tasks.js";

const CONNECTING = 0;
const OPEN = 1;
const CLOSED = 2;

/** Chromium's, in milliseconds. */
const RECONNECTION_TIME = 3000;

export class EventSource extends EventTarget {
  #url;
  #withCredentials;
  #readyState = CONNECTING;
  #transfer;
  #retry = RECONNECTION_TIME;
  #lastEventId = "";

  constructor(url, init = undefined) {
    super();
    this.#url = absolute(url, "SyntaxError");
    this.#withCredentials = Boolean(init?.withCredentials);
    this.#connect();
  }

  get url() {
    return this.#url;
  }
  get withCredentials() {
    return this.#withCredentials;
  }
  get readyState() {
    return this.#readyState;
  }

  close() {
    this.#readyState = CLOSED;
    this.#transfer.abort();
  }

  #connect() {
    if (this.#readyState === CLOSED) return;
    const headers = [
      ["accept", "text/event-stream"],
      ...(this.#lastEventId ? [["last-event-id", this.#lastEventId]] : []),
    ];
    const credentials = this.#withCredentials ? "include" : "same-origin";
    const request = {
      url: this.#url,
      mode: "cors",
      credentials,
      cache: "no-store",
      headers,
      initiator: "other",
      endless: true,
    };
    this.#transfer = new Transfer(request, { head: (head) => this.#open(head), end: () => this.#reconnect() });
  }

  #open(head) {
    if (head.status !== 200 || !/^text\/event-stream/i.test(contentTypeOf(head))) {
      this.close();
      return fire(this, "error");
    }
    this.#readyState = OPEN;
    const decoder = new TextDecoder();
    let rest = "";
    this.#transfer.stream((bytes) => {
      const blocks = (rest + decoder.decode(bytes, { stream: true })).replace(/\r\n?/g, "\n").split("\n\n");
      rest = blocks.pop();
      for (const block of blocks) this.#announce(block);
    });
    return fire(this, "open");
  }

  #announce(block) {
    const data = [];
    let type = "";
    for (const line of block.split("\n")) {
      const [, name, value] = /^([^:]*):? ?(.*)$/.exec(line);
      if (name === "data") data.push(value);
      if (name === "event") type = value;
      if (name === "id") this.#lastEventId = value;
      if (name === "retry" && /^\d+$/.test(value)) this.#retry = Number(value);
    }
    if (data.length === 0) return;
    const init = { data: data.join("\n"), lastEventId: this.#lastEventId, origin: new URL(this.#url).origin };
    queueTask(() => this.#readyState !== CLOSED && fire(this, type || "message", init, "MessageEvent"));
  }

  #reconnect() {
    queueTask(() => {
      if (this.#readyState === CLOSED) return undefined;
      this.#readyState = CONNECTING;
      later(this.#retry, () => this.#connect());
      return fire(this, "error");
    });
  }
}

expose(EventSource);
