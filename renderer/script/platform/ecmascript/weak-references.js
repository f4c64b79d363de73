// WeakRef and FinalizationRegistry. The standard lets an engine keep every object for ever, and these do.

// biome-ignore lint/suspicious/noShadowRestrictedNames: the engine lacks it
export class WeakRef {
  #target;

  constructor(target) {
    this.#target = target;
  }

  deref() {
    return this.#target;
  }
}

// biome-ignore lint/suspicious/noShadowRestrictedNames: the engine lacks it
export class FinalizationRegistry {
  #tokens = new WeakSet();

  register(_target, _value, token = undefined) {
    if (token !== undefined) this.#tokens.add(token);
  }

  unregister(token) {
    return this.#tokens.delete(token);
  }
}
