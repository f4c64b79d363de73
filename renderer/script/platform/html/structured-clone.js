// Structured serialization. Its form is JSON, so that it can cross to another process and be stored.

import { global, host, ID } from "../bindings.js";
import { bytesOf } from "../webidl/conversions.js";
import { DOMException } from "../webidl/dom-exception.js";
import { interfaceNamed } from "../webidl/interfaces.js";

/** The key of a method by which a platform object gives the arguments of its constructor. */
export const ARGUMENTS = Symbol("arguments");

const errorNames = ["Error", "EvalError", "RangeError", "ReferenceError", "SyntaxError", "TypeError", "URIError"];
const intrinsics = Object.fromEntries(
  ["Date", "RegExp", "Map", "Set", ...errorNames].map((name) => [name, global[name]]),
);

function refuse(what) {
  throw new DOMException(`${what} could not be cloned`, "DataCloneError");
}

/** Each value that JSON cannot hold as it is becomes an array that begins with its kind. */
class Writer {
  constructor(ports) {
    this.ports = ports;
    this.seen = new Map();
  }

  write(value) {
    const type = typeof value;
    if (value === null || type === "string" || type === "boolean") return value;
    if (type === "number")
      return Number.isFinite(value) && !Object.is(value, -0)
        ? value
        : ["number", Object.is(value, -0) ? "-0" : `${value}`];
    if (type === "undefined" || type === "bigint") return [type, `${value}`];
    if (type !== "object") refuse(`a ${type}`);
    if (this.ports.includes(value)) return ["port", this.ports.indexOf(value)];
    if (this.seen.has(value)) return ["again", this.seen.get(value)];
    this.seen.set(value, this.seen.size);
    return this.writeObject(value, Object.prototype.toString.call(value).slice("[object ".length, -1));
  }

  all(values) {
    return Array.from(values, (value) => this.write(value));
  }

  writeObject(value, tag) {
    if (Array.isArray(value)) return ["Array", value.length, ...this.all(Object.entries(value).flat())];
    if (value[ARGUMENTS]) return ["platform", tag, ...this.all(value[ARGUMENTS]())];
    if (value instanceof ArrayBuffer) return ["ArrayBuffer", host.encodeBase64(bytesOf(value))];
    if (ArrayBuffer.isView(value))
      return ["view", tag, this.write(value.buffer), value.byteOffset, value.length ?? value.byteLength];
    if (tag === "Map" || tag === "Set") return [tag, ...this.all(tag === "Map" ? [...value].flat() : value)];
    if (tag === "Date") return ["Date", this.write(value.getTime())];
    if (tag === "RegExp") return ["RegExp", value.source, value.flags];
    if (tag === "DOMException") return ["platform", tag, value.message, value.name];
    if (tag === "Error") return ["Error", errorNames.includes(value.name) ? value.name : "Error", `${value.message}`];
    if (["Number", "String", "Boolean", "BigInt"].includes(tag)) return ["boxed", this.write(value.valueOf())];
    if (value[ID] !== undefined || ["Promise", "WeakMap", "WeakSet", "Window", "MessagePort"].includes(tag))
      refuse(`a ${tag}`);
    return ["Object", ...this.all(Object.entries(value).flat())];
  }
}

class Reader {
  constructor(ports) {
    this.ports = ports;
    this.seen = [];
  }

  read(written) {
    if (!Array.isArray(written)) return written;
    const [kind, ...parts] = written;
    if (kind === "undefined") return undefined;
    if (kind === "number" || kind === "bigint") return kind === "number" ? Number(parts[0]) : BigInt(parts[0]);
    if (kind === "port" || kind === "again") return (kind === "port" ? this.ports : this.seen)[parts[0]];
    const place = this.seen.push(null) - 1;
    const keep = (object) => {
      this.seen[place] = object;
      return object;
    };
    return keep(this.readObject(kind, parts, keep));
  }

  fill(object, parts, add) {
    for (let i = 0; i < parts.length; i += 2) add(object, this.read(parts[i]), this.read(parts[i + 1]));
    return object;
  }

  /** keep must be given a container before its content is read. */
  readObject(kind, parts, keep) {
    const define = (object, key, value) =>
      Object.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true });
    const [first, ...rest] = parts;
    switch (kind) {
      case "Object":
        return this.fill(keep({}), parts, define);
      case "Array":
        return this.fill(keep(new Array(first)), rest, define);
      case "Map":
        return this.fill(keep(new intrinsics.Map()), parts, (map, key, value) => map.set(key, value));
      case "Set":
        return parts.reduce((set, part) => set.add(this.read(part)), keep(new intrinsics.Set()));
      case "ArrayBuffer":
        return host.bytesOfBase64(first);
      case "view":
        return /^(\w+Array|DataView)$/.test(first) ? new global[first](this.read(rest[0]), rest[1], rest[2]) : null;
      case "platform":
        return /^(Blob|File|DOMException)$/.test(first)
          ? new (interfaceNamed(first))(...rest.map((part) => this.read(part)))
          : null;
      case "Error":
        return new intrinsics[first](rest[0]);
      case "boxed":
        return Object(this.read(first));
      default:
        return new intrinsics[kind](...parts.map((part) => this.read(part)));
    }
  }
}

/** ports are those that go with the value. */
export function serialize(value, ports = []) {
  return JSON.stringify(new Writer(ports).write(value));
}

export function deserialize(text, ports = []) {
  return new Reader(ports).read(JSON.parse(text));
}

export function structuredClone(value) {
  return new Reader([]).read(new Writer([]).write(value));
}
