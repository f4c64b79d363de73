// SuppressedError, which the helpers that TypeScript emits look for.

export class SuppressedError extends Error {
  constructor(error, suppressed, message) {
    super(message);
    this.error = error;
    this.suppressed = suppressed;
  }
}
SuppressedError.prototype.name = "SuppressedError";
