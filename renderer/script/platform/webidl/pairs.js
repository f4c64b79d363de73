// What URLSearchParams, FormData and Headers share: a list of names and values, where a name may repeat.

/** The key of a method that returns the list. */
export const PAIRS = Symbol("pairs");

function* iterate(owner, select) {
  for (let i = 0; i < owner[PAIRS]().length; i++) yield select(owner[PAIRS]()[i]);
}

export const pairIterable = {
  entries() {
    return iterate(this, ([name, value]) => [name, value]);
  },

  keys() {
    return iterate(this, ([name]) => name);
  },

  values() {
    return iterate(this, ([, value]) => value);
  },

  forEach(visit, self) {
    for (const [name, value] of iterate(this, (pair) => pair)) visit.call(self, value, name, this);
  },
};
pairIterable[Symbol.iterator] = pairIterable.entries;

/** Returns the pairs of a sequence or a record. */
export function pairsFrom(init) {
  if (init === undefined || init === null) return [];
  const pairs = init[Symbol.iterator] ? Array.from(init, (pair) => [...pair]) : Object.entries(init);
  if (pairs.some((pair) => pair.length !== 2)) throw new TypeError("each pair must have a name and a value");
  return pairs;
}

export function valuesOf(pairs, name) {
  return pairs.filter(([key]) => key === name).map(([, value]) => value);
}

/** Returns a list where the first pair of a name has the value, and the others are gone. */
export function withValue(pairs, name, value) {
  const first = pairs.findIndex(([key]) => key === name);
  if (first < 0) return [...pairs, [name, value]];
  return pairs.with(first, [name, value]).filter(([key], index) => key !== name || index === first);
}
