// DOMException and QuotaExceededError.

import { hooks, words } from "../bindings.js";
import { expose } from "./interfaces.js";

/** The names that have a code, which is their place here. */
const namesByCode = words(`- IndexSizeError - HierarchyRequestError WrongDocumentError InvalidCharacterError -
  NoModificationAllowedError NotFoundError NotSupportedError InUseAttributeError InvalidStateError SyntaxError
  InvalidModificationError NamespaceError InvalidAccessError - TypeMismatchError SecurityError NetworkError AbortError
  URLMismatchError QuotaExceededError TimeoutError InvalidNodeTypeError DataCloneError`);

export class DOMException extends Error {
  #name;
  #message;

  constructor(message = "", name = "Error") {
    super();
    this.#message = `${message}`;
    this.#name = `${name}`;
  }

  get name() {
    return #name in this ? this.#name : "Error";
  }

  get message() {
    return #message in this ? this.#message : "";
  }

  get code() {
    return Math.max(namesByCode.indexOf(this.name), 0);
  }
}

export class QuotaExceededError extends DOMException {
  constructor(message = "") {
    super(message, "QuotaExceededError");
  }

  get quota() {
    return null;
  }

  get requested() {
    return null;
  }
}

expose(DOMException, QuotaExceededError);

hooks.exception = (message, name) => new DOMException(message, name);
