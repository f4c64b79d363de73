// What Chromium's platform has. Package catalog keeps the list.

import { engine, words } from "../bindings.js";

/**
 * Returns what Chromium has under a global name, or null. Its kind is "interface", "namespace", or that of a member.
 * The statics are an interface's own members, or a namespace's.
 */
export function describe(name) {
  const [kind, parent = "", statics = "", members = ""] = engine.describe(name).split("\t");
  return kind ? { kind, parent, statics, members } : null;
}

/**
 * Calls visit with the name and the kind of each member in a list, and with what more is known of it.
 * A kind is the type of its value, "constant", "handler", or a way to reflect an attribute.
 */
export function eachMember(list, visit) {
  for (const member of words(list)) {
    const end = member.indexOf("=");
    const details = member.slice(end + 1).split(":");
    visit(member.slice(0, end), details[0], details);
  }
}

const tables = new Map();

/** Returns one of the catalog's tables, such as "html elements". It has no prototype. */
export function table(name) {
  if (!tables.has(name)) tables.set(name, Object.setPrototypeOf(JSON.parse(engine.describe(` ${name}`)), null));
  return tables.get(name);
}
