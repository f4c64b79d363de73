// <audio> and <video>. They fetch the start of their files, and play nothing.

import { host, ID } from "../../bindings.js";
import { mainDocument, stateOf } from "../../dom/wrappers.js";
import { lacks } from "../../webidl/gaps.js";
import { defineAccessor, expose } from "../../webidl/interfaces.js";
import { HTMLElement } from "../html-element.js";

export class HTMLMediaElement extends HTMLElement {
  get paused() {
    return !stateOf(this).playing;
  }
  get currentSrc() {
    return host.shown(this[ID]).url;
  }

  canPlayType(type) {
    if (!/^(audio|video)\/(mp4|webm|ogg|mpeg|mp3|wav|x-wav|flac|aac|x-m4a)\b/i.test(type)) return "";
    return /codecs|mpeg|mp3|flac|aac/i.test(type) ? "probably" : "maybe";
  }

  load() {
    host.loadMedia(this[ID], false);
  }

  play() {
    lacks("the playing of media");
    stateOf(this).playing = true;
    host.loadMedia(this[ID], true);
    return Promise.resolve();
  }

  pause() {
    stateOf(this).playing = false;
  }
}

const settings = { volume: 1, muted: false, currentTime: 0, playbackRate: 1, defaultPlaybackRate: 1 };
for (const name in settings) {
  defineAccessor(
    HTMLMediaElement.prototype,
    name,
    function () {
      return stateOf(this)[name] ?? settings[name];
    },
    function (value) {
      stateOf(this)[name] = value;
    },
  );
}

export class HTMLAudioElement extends HTMLMediaElement {}

expose(HTMLMediaElement, HTMLAudioElement);

export function Audio(src) {
  const audio = mainDocument().createElement("audio");
  audio.preload = "auto";
  if (src !== undefined) audio.src = src;
  return audio;
}
Audio.prototype = HTMLAudioElement.prototype;
