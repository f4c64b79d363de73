// The namespace CSS.

import { host } from "../bindings.js";
import { namespace } from "../webidl/interfaces.js";

const asCodePoint = (character) => `\\${character.charCodeAt(0).toString(16)} `;

export const CSS = namespace("CSS", {
  escape(value) {
    const text = `${value}`;
    if (text === "-") return "\\-";
    return text.replace(/[^\w\u0080-\uffff-]|\d/g, (character, index) => {
      if (/\d/.test(character)) return index === (text[0] === "-" ? 1 : 0) ? asCodePoint(character) : character;
      if (character === "\0") return "\ufffd";
      return character < " " || character === "\x7f" ? asCodePoint(character) : `\\${character}`;
    });
  },

  supports(condition, value = undefined) {
    if (value !== undefined) return host.supports(`(${condition}: ${value})`);
    return host.supports(`${condition}`) || host.supports(`(${condition})`);
  },
});
