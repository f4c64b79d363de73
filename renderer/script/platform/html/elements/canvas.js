// <canvas>. Drawing makes no request, but for the fonts of text, and so it is taken and dropped. To read pixels leaves a note.

import { host, ID, load, words } from "../../bindings.js";
import { cached } from "../../dom/wrappers.js";
import { lacks } from "../../webidl/gaps.js";
import { defineAccessor, expose, INTERNAL, refuseUnless } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";

/** About the width of a character, as a part of the font's size. */
const CHARACTER_WIDTH = 0.5;

const STYLE = Symbol("style");

const PATH_METHODS = "arc arcTo bezierCurveTo closePath ellipse lineTo moveTo quadraticCurveTo rect roundRect";

function dropCalls(Class, names) {
  for (const name of words(names)) Class.prototype[name] = () => {};
}

export class Path2D {}
dropCalls(Path2D, `${PATH_METHODS} addPath`);

export class CanvasGradient {}
dropCalls(CanvasGradient, "addColorStop");

export class CanvasPattern {}
dropCalls(CanvasPattern, "setTransform");

export class ImageData {
  constructor(...args) {
    const data = typeof args[0] === "object" ? args.shift() : new Uint8ClampedArray(4 * args[0] * args[1]);
    const [width, height = data.length / 4 / width] = args;
    Object.defineProperties(this, { data: { value: data }, width: { value: width }, height: { value: height } });
  }
}

export class CanvasRenderingContext2D {
  constructor(key, canvas) {
    refuseUnless(key);
    this[STYLE] = { canvas };
  }

  createLinearGradient() {
    return new CanvasGradient();
  }
  createRadialGradient() {
    return new CanvasGradient();
  }
  createConicGradient() {
    return new CanvasGradient();
  }
  createPattern() {
    return new CanvasPattern();
  }
  createImageData(width, height) {
    return new ImageData(width.width ?? width, width.height ?? height);
  }
  getLineDash() {
    return this[STYLE].lineDash ?? [];
  }
  setLineDash(dashes) {
    this[STYLE].lineDash = [...dashes];
  }

  getImageData(_x, _y, width, height) {
    lacks("the pixels of a canvas");
    return new ImageData(Math.abs(width) | 0, Math.abs(height) | 0);
  }

  measureText(text) {
    const size = Number(/([\d.]+)px/.exec(this.font)?.[1] ?? 10);
    const width = CHARACTER_WIDTH * size * `${text}`.length;
    if (this[STYLE].fontAskedFor !== this.font)
      load("cssom/fonts.js")
        .fonts.load(this.font, `${text}`)
        .catch(() => {});
    this[STYLE].fontAskedFor = this.font;
    return {
      width,
      actualBoundingBoxLeft: 0,
      actualBoundingBoxRight: width,
      actualBoundingBoxAscent: size,
      actualBoundingBoxDescent: 0,
    };
  }

  fillText(text) {
    this.measureText(text);
  }
  strokeText(text) {
    this.measureText(text);
  }
}
dropCalls(
  CanvasRenderingContext2D,
  `${PATH_METHODS} beginPath clearRect clip drawImage fill fillRect putImageData reset resetTransform restore rotate save
  scale setTransform stroke strokeRect transform translate`,
);

const styles = {
  canvas: null,
  font: "10px sans-serif",
  fillStyle: "#000000",
  strokeStyle: "#000000",
  globalAlpha: 1,
  globalCompositeOperation: "source-over",
  lineWidth: 1,
  lineCap: "butt",
  lineJoin: "miter",
  lineDashOffset: 0,
  miterLimit: 10,
  shadowBlur: 0,
  shadowColor: "rgba(0, 0, 0, 0)",
  shadowOffsetX: 0,
  shadowOffsetY: 0,
  textAlign: "start",
  textBaseline: "alphabetic",
  direction: "ltr",
  filter: "none",
  imageSmoothingEnabled: true,
  imageSmoothingQuality: "low",
};
for (const name in styles) {
  defineAccessor(
    CanvasRenderingContext2D.prototype,
    name,
    function () {
      return this[STYLE][name] ?? styles[name];
    },
    function (value) {
      this[STYLE][name] = value;
    },
  );
}

export class HTMLCanvasElement extends HTMLElement {
  getContext(kind) {
    host.noteDrawing(this[ID]);
    if (kind === "2d") return cached(this, "context", () => new CanvasRenderingContext2D(INTERNAL, this));
    lacks(`the canvas context ${kind}`);
    return null;
  }

  toDataURL(type = "image/png") {
    lacks("the pixels of a canvas");
    return `data:${/^image\/(jpeg|webp)$/.test(type) ? type : "image/png"};base64,`;
  }
}

expose(Path2D, CanvasGradient, CanvasPattern, ImageData, CanvasRenderingContext2D, HTMLCanvasElement);
