// What Web IDL makes of the arguments that a page gives.

export function requireArguments(args, count) {
  if (args.length < count) throw new TypeError(`${count} arguments are required, and there are ${args.length}`);
}

/** For the arguments where null means the empty string. */
export function nullToEmpty(value) {
  return value === null ? "" : `${value}`;
}

/** For a nullable string whose empty value means null too. */
export function emptyToNull(value) {
  return value === null || value === undefined || value === "" ? null : `${value}`;
}

export function asciiLower(text) {
  const lower = text.toLowerCase();
  return lower === text ? text : text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

export function requireFunction(value) {
  if (typeof value !== "function") throw new TypeError("the callback is not a function");
  return value;
}

export function isBufferSource(value) {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
}

/** Returns a view of the same bytes. */
export function bytesOf(source) {
  if (!isBufferSource(source)) throw new TypeError("the value is not an ArrayBuffer or a view of one");
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
}

/** Returns new bytes. */
export function joinBytes(chunks) {
  const all = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    all.set(chunk, offset);
    offset += chunk.length;
  }
  return all;
}
