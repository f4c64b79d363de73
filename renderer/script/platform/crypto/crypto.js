// Web Cryptography: random values and digests. The values follow Math.random, and so the seed of a virtual clock.

import { facts, host } from "../bindings.js";
import { nextTask } from "../html/tasks.js";
import { bytesOf } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

const random = Math.random;
const below = (limit) => Math.floor(random() * limit);

export class SubtleCrypto {
  constructor(key) {
    refuseUnless(key);
  }

  async digest(algorithm, data) {
    const name = `${algorithm?.name ?? algorithm}`.toUpperCase();
    const digest = host.digest(name, bytesOf(data));
    await nextTask();
    if (digest.byteLength === 0) throw new DOMException(`the algorithm ${name} is not known`, "NotSupportedError");
    return digest;
  }
}

export class Crypto {
  #subtle = new SubtleCrypto(INTERNAL);

  constructor(key) {
    refuseUnless(key);
  }

  get subtle() {
    return this.#subtle;
  }

  getRandomValues(array) {
    const bytes = bytesOf(array);
    for (let i = 0; i < bytes.length; i++) bytes[i] = below(256);
    return array;
  }

  randomUUID() {
    return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, (kind) =>
      (kind === "x" ? below(16) : 8 + below(4)).toString(16),
    );
  }
}

expose(SubtleCrypto, Crypto);

if (!facts.secure) {
  delete Crypto.prototype.subtle;
  delete Crypto.prototype.randomUUID;
}

export const crypto = new Crypto(INTERNAL);
