/** Gives an object members as ECMAScript defines its own: writable, configurable, and hidden from for-in loops. */
export function define(holder, members) {
  for (const name in members)
    Object.defineProperty(holder, name, { value: members[name], writable: true, configurable: true });
}
