// What the renderer gives to the modules here.

/** The Go functions of the window, of the tree, and of the script engine. */
export const host = import.meta.host;
export const dom = import.meta.dom;
export const engine = import.meta.engine;

export const global = import.meta.global;

/** The functions that Go calls. One that returns a generator has a microtask checkpoint after each of its steps. */
export const hooks = import.meta.hooks;

/** The keys of a node's number, of an object's own state, and of a target's listeners. All realms share them. */
export const ID = import.meta.ID;
export const STATE = import.meta.STATE;
export const LISTENERS = import.meta.LISTENERS;

/** The engine's own eval, which asks no policy. */
// biome-ignore lint/security/noGlobalEval: timers take text as code
export const evaluate = eval;

/** What never changes of the document or the worker. A realm is set up before it has one, so this is empty until then. */
export const facts = {};

/** Returns the exports of a module, which is evaluated the first time. Its path starts in this folder. */
export const load = engine.load;

/** Splits text at ASCII whitespace. */
export const words = engine.words;
