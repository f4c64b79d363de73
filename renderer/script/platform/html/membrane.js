// The proxies for the objects of another realm of the same origin. The Go side carries each operation across.

import { engine } from "../bindings.js";

const descriptorFields = ["value", "writable", "get", "set", "enumerable", "configurable"];

function copyDescriptor(descriptor) {
  return Object.fromEntries(
    descriptorFields.filter((name) => name in descriptor).map((name) => [name, descriptor[name]]),
  );
}

/** Runs in the realm of the object. Lists come as single arguments, so that they need no proxies of their own. */
export function operate(object, trap, first, ...rest) {
  if (trap === "apply") return Reflect.apply(object, first, rest);
  if (trap === "construct") return Reflect.construct(object, rest, first);
  if (trap === "defineProperty") return Reflect.defineProperty(object, first, copyDescriptor(rest[0]));
  return Reflect[trap](object, first, ...rest);
}

/** The engine holds a proxy to what its own target has. That has nothing but an array's length, so all else is configurable. */
export function makeProxy(callable, isArray) {
  const across = (...args) => engine.operate(proxy, ...args);
  const proxy = new Proxy(callable ? operate.bind() : isArray ? [] : {}, {
    get: (_, key, receiver) => across("get", key, receiver),
    set: (_, key, value, receiver) => across("set", key, value, receiver),
    has: (_, key) => across("has", key),
    deleteProperty: (_, key) => across("deleteProperty", key),
    defineProperty: (_, key, descriptor) => across("defineProperty", key, { ...descriptor }),
    getPrototypeOf: () => across("getPrototypeOf"),
    setPrototypeOf: (_, prototype) => across("setPrototypeOf", prototype),
    ownKeys: () => Array.from(across("ownKeys")),
    apply: (_, self, args) => across("apply", self, ...args),
    construct: (_, args, newTarget) => across("construct", newTarget, ...args),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = across("getOwnPropertyDescriptor", key);
      return descriptor && { ...copyDescriptor(descriptor), configurable: !(isArray && key === "length") };
    },
  });
  return proxy;
}
