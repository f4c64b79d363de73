// FormData.

import { Blob, bytesOfPart, File } from "../file/blob.js";
import { joinBytes } from "../webidl/conversions.js";
import { expose, include } from "../webidl/interfaces.js";
import { PAIRS, pairIterable, valuesOf, withValue } from "../webidl/pairs.js";

function entryValue(value, filename) {
  if (!(value instanceof Blob)) return `${value}`;
  return value instanceof File && filename === undefined ? value : new File([value], filename ?? "blob", value);
}

function valuesOfField(field, submitter) {
  const { type } = field;
  const isButton = /^(submit|button|reset|image)$/.test(type);
  const unchecked = (type === "checkbox" || type === "radio") && !field.checked;
  const hasNoValue = type === "file" || type === "fieldset" || type === "output";
  if (!field.name || field.disabled || unchecked || hasNoValue || (isButton && field !== submitter)) return [];
  return field.localName === "select" ? Array.from(field.selectedOptions, (option) => option.value) : [field.value];
}

export class FormData {
  #pairs;

  constructor(form = undefined, submitter = null) {
    const fields = Array.from(form?.elements ?? []);
    this.#pairs = fields.flatMap((field) => valuesOfField(field, submitter).map((value) => [field.name, value]));
  }

  [PAIRS]() {
    return this.#pairs;
  }

  append(name, value, filename = undefined) {
    this.#pairs.push([`${name}`, entryValue(value, filename)]);
  }
  set(name, value, filename = undefined) {
    this.#pairs = withValue(this.#pairs, `${name}`, entryValue(value, filename));
  }
  delete(name) {
    this.#pairs = this.#pairs.filter(([key]) => key !== `${name}`);
  }
  get(name) {
    return valuesOf(this.#pairs, `${name}`)[0] ?? null;
  }
  getAll(name) {
    return valuesOf(this.#pairs, `${name}`);
  }
  has(name) {
    return valuesOf(this.#pairs, `${name}`).length > 0;
  }
}
include(FormData, pairIterable);

expose(FormData);

/** Returns the bytes and the type of a body. */
export function encodeMultipart(form) {
  const boundary = `----WebKitFormBoundary${Math.random().toString(36).slice(2)}`;
  const quoted = (text) => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = [...form].flatMap(([name, value]) => {
    const file =
      value instanceof File
        ? `; filename=${quoted(value.name)}\r\nContent-Type: ${value.type || "application/octet-stream"}`
        : "";
    return [`--${boundary}\r\nContent-Disposition: form-data; name=${quoted(name)}${file}\r\n\r\n`, value, "\r\n"];
  });
  return {
    source: joinBytes([...parts, `--${boundary}--\r\n`].map(bytesOfPart)),
    type: `multipart/form-data; boundary=${boundary}`,
  };
}
