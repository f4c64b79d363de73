// What the renderer and the scripts in the web folder give to the modules here.

/** The Go functions of the document's window, and those of the script engine. */
export const host = import.meta.host;
export const engine = import.meta.engine;

export const window = import.meta.window;
export const document = import.meta.document;
export const Event = import.meta.Event;

/** Dispatches an event at a target. */
export const dispatch = import.meta.dispatch;

/** The engine's own eval, which asks no policy. */
export const evaluate = import.meta.evaluate;
