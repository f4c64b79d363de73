// CacheStorage and Cache. The browser keeps a value for each cache, and one for each of its responses.

import { host } from "../bindings.js";
import { encodeText } from "../encoding/text.js";
import { fetch } from "../fetch/fetch.js";
import { Request } from "../fetch/request.js";
import { responseOf, unwrap } from "../fetch/response.js";
import { nextTask } from "../html/tasks.js";
import { joinBytes } from "../webidl/conversions.js";
import { QuotaExceededError } from "../webidl/dom-exception.js";
import { lacks } from "../webidl/gaps.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

const AREA = "caches";

/** It parts a cache's name from a URL in a key, and a response's head from its body in a value. */
const SEPARATOR = "\n";

/** Returns the key of a cache itself, which also begins those of its responses. */
const prefixOf = (name) => JSON.stringify(`${name}`) + SEPARATOR;

const allKeys = () => Array.from(host.storedKeys(AREA));
const cachePrefixes = () => allKeys().filter((key) => key.endsWith(SEPARATOR));
const asRequest = (input) => (input instanceof Request ? input : new Request(input));

/** Returns the keys of the responses in a cache that match a request, or all if that is missing. Vary is not heeded. */
function find(prefix, input, options) {
  const comparable = (url) => (options?.ignoreSearch ? url.split("?")[0] : url).split("#")[0];
  const request = input === undefined ? null : asRequest(input);
  if (request && request.method !== "GET" && !options?.ignoreMethod) return [];
  const wanted = request && comparable(request.url);
  return allKeys().filter(
    (key) => key !== prefix && key.startsWith(prefix) && (!request || comparable(key.slice(prefix.length)) === wanted),
  );
}

function read(key) {
  const bytes = new Uint8Array(host.stored(AREA, key));
  const end = bytes.indexOf(SEPARATOR.charCodeAt(0));
  return responseOf(JSON.parse(host.decode(bytes.subarray(0, end), "")), bytes.subarray(end + 1));
}

function write(prefix, request, { head, bytes }) {
  if (
    host.store(
      AREA,
      prefix + request.url.split("#")[0],
      joinBytes([encodeText(JSON.stringify(head) + SEPARATOR), bytes]),
    )
  )
    return;
  lacks("a response of over 7 MB in a cache");
  throw new QuotaExceededError("the response is too large");
}

function cacheable(input) {
  const request = asRequest(input);
  if (request.method !== "GET" || !request.url.startsWith("http"))
    throw new TypeError("only a GET over HTTP can be cached");
  return request;
}

export class Cache {
  #prefix;

  constructor(key, prefix) {
    refuseUnless(key);
    this.#prefix = prefix;
  }

  async #find(request, options) {
    await nextTask();
    return find(this.#prefix, request, options);
  }

  async match(request, options = undefined) {
    const [key] = await this.#find(request, options);
    return key && read(key);
  }

  async matchAll(request = undefined, options = undefined) {
    return (await this.#find(request, options)).map(read);
  }

  async keys(request = undefined, options = undefined) {
    return (await this.#find(request, options)).map((key) => new Request(key.slice(this.#prefix.length)));
  }

  async delete(request, options = undefined) {
    const keys = await this.#find(request, options);
    for (const key of keys) host.unstore(AREA, key);
    return keys.length > 0;
  }

  async put(request, response) {
    write(this.#prefix, cacheable(request), await unwrap(response));
  }
  add(request) {
    return this.addAll([request]);
  }

  async addAll(inputs) {
    const requests = Array.from(inputs, cacheable);
    const fetchOne = async (request) => {
      const response = await fetch(request);
      if (!response.ok) throw new TypeError(`the request for ${request.url} failed`);
      return unwrap(response);
    };
    const responses = await Promise.all(requests.map(fetchOne));
    for (const [i, request] of requests.entries()) write(this.#prefix, request, responses[i]);
  }
}

export class CacheStorage {
  constructor(key) {
    refuseUnless(key);
  }

  async open(name) {
    await nextTask();
    host.store(AREA, prefixOf(name), new Uint8Array(1));
    return new Cache(INTERNAL, prefixOf(name));
  }

  async keys() {
    await nextTask();
    return cachePrefixes().map((prefix) => JSON.parse(prefix));
  }

  async has(name) {
    return (await this.keys()).includes(`${name}`);
  }

  async delete(name) {
    await nextTask();
    const keys = allKeys().filter((key) => key.startsWith(prefixOf(name)));
    for (const key of keys) host.unstore(AREA, key);
    return keys.length > 0;
  }

  async match(request, options = undefined) {
    await nextTask();
    const prefixes = options?.cacheName === undefined ? cachePrefixes() : [prefixOf(options.cacheName)];
    const [key] = prefixes.flatMap((prefix) => find(prefix, request, options));
    return key && read(key);
  }
}

expose(Cache, CacheStorage);

export const caches = new CacheStorage(INTERNAL);
