// FontFace, and document.fonts. A font is fetched, and not read.

import { facts, global, host } from "../bindings.js";
import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { addListener } from "../dom/listeners.js";
import { Transfer } from "../fetch/transfer.js";
import { queueTask } from "../html/tasks.js";
import { DOMException } from "../webidl/dom-exception.js";
import { defineAccessor, expose, INTERNAL, refuseUnless } from "../webidl/interfaces.js";

const FACE = Symbol("face");

const descriptors = {
  family: "",
  weight: "normal",
  style: "normal",
  stretch: "normal",
  unicodeRange: "U+0-10FFFF",
  display: "auto",
};

/** The promises of the faces that are on their way. */
const loading = new Set();

function fetchFont(url) {
  return new Promise((resolve) => {
    const request = { url, destination: "font", mode: "cors", credentials: "same-origin", initiator: "css" };
    const transfer = new Transfer(request, { end: (ok) => resolve(ok && transfer.head.status < 300) });
  });
}

async function loadFace(face) {
  const state = face[FACE];
  state.status = "loading";
  for (const url of state.sources) {
    if (await fetchFont(url)) {
      state.status = "loaded";
      state.resolve(face);
      return;
    }
  }
  state.status = "error";
  state.reject(new DOMException("the font could not be loaded", "NetworkError"));
}

export class FontFace {
  constructor(family, source, init = undefined) {
    const isText = typeof source === "string";
    const state = {
      status: isText ? "unloaded" : "loaded",
      src: isText ? source : "",
      sources: isText ? Array.from(host.fontSources(source)) : [],
    };
    for (const name in descriptors) state[name] = `${init?.[name] ?? descriptors[name]}`;
    state.family = `${family}`;
    state.loaded = new Promise((resolve, reject) => Object.assign(state, { resolve, reject }));
    state.loaded.catch(() => {}); // its failure is no error of the page's
    this[FACE] = state;
    if (!isText) state.resolve(this);
  }

  get status() {
    return this[FACE].status;
  }
  get loaded() {
    return this[FACE].loaded;
  }

  load() {
    if (this.status === "unloaded") track(loadFace(this));
    return this.loaded;
  }
}
for (const name in descriptors) {
  defineAccessor(
    FontFace.prototype,
    name,
    function () {
      return this[FACE][name];
    },
    function (value) {
      this[FACE][name] = `${value}`;
      if (added.has(this)) tellRenderer();
    },
  );
}

async function track(promise) {
  loading.add(promise);
  await promise;
  loading.delete(promise);
  if (loading.size === 0) queueTask(() => fire(fonts, "loadingdone"));
}

const added = new Set();

/** The objects for the faces of stylesheets. */
const declared = new Map();

function tellRenderer() {
  const rule = ({ family, src, weight, style, unicodeRange }) =>
    `@font-face{font-family:${/^["']/.test(family) ? family : JSON.stringify(family)};src:${src};` +
    `font-weight:${weight};font-style:${style};unicode-range:${unicodeRange}}`;
  if (!facts.workerKind) host.setFontFaces([...added].map((face) => rule(face[FACE])).join(""));
}

/** Returns the object for a face that the renderer has described. */
function faceFor({ family, weight, style, sources }) {
  const urls = Array.from(sources);
  const own = [...added].find((face) => face[FACE].sources.join() === urls.join());
  const key = [family, weight, style, urls].join();
  if (!own && !declared.has(key)) {
    declared.set(key, new FontFace(family, "", { weight, style }));
    declared.get(key)[FACE].sources = urls;
  }
  return own ?? declared.get(key);
}

const allFaces = () => new Set([...Array.from(host.fontFaces(), faceFor), ...added]);
const facesFor = (font, text) => Array.from(host.fontFacesFor(`${font}`, `${text}`), faceFor);

/** The fonts that text needs hold back the load event. */
function documentLoaded() {
  return host.readyState() === "complete" || new Promise((resolve) => addListener(global, "load", resolve));
}

export class FontFaceSet extends EventTarget {
  constructor(key) {
    refuseUnless(key);
    super();
  }

  get status() {
    return loading.size > 0 ? "loading" : "loaded";
  }
  get size() {
    return allFaces().size;
  }
  get ready() {
    return Promise.all([documentLoaded(), ...loading]).then(() => this);
  }

  add(face) {
    added.add(face);
    tellRenderer();
    return this;
  }

  delete(face) {
    const had = added.delete(face);
    tellRenderer();
    return had;
  }

  clear() {
    added.clear();
    tellRenderer();
  }

  has(face) {
    return allFaces().has(face);
  }
  load(font, text = " ") {
    return Promise.all(facesFor(font, text).map((face) => face.load()));
  }

  check(font, text = " ") {
    return facesFor(font, text).every(
      (face) => face.status === "loaded" || face[FACE].sources.some((url) => host.hasFont(url)),
    );
  }

  forEach(visit, self = undefined) {
    for (const face of allFaces()) visit.call(self, face, face, this);
  }

  values() {
    return allFaces().values();
  }
  keys() {
    return allFaces().keys();
  }
  entries() {
    return allFaces().entries();
  }
  [Symbol.iterator]() {
    return allFaces().values();
  }
}

expose(FontFace, FontFaceSet);

export const fonts = new FontFaceSet(INTERNAL);
