// The animations that scripts start. They change no style, and only end in time, since pages wait for that.

import { fire } from "../dom/dispatch.js";
import { EventTarget } from "../dom/event-target.js";
import { cancelLater, later, queueTask } from "../html/tasks.js";
import { lacks } from "../webidl/gaps.js";
import { expose } from "../webidl/interfaces.js";

export class Animation extends EventTarget {
  #duration;
  #timer = 0;
  #playState = "idle";
  #resolve;
  #finished = new Promise((resolve) => {
    this.#resolve = resolve;
  });

  constructor(effect = null) {
    super();
    this.#duration = Number(effect?.totalTime ?? 0);
  }

  get playState() {
    return this.#playState;
  }
  get finished() {
    return this.#finished;
  }
  get ready() {
    return Promise.resolve(this);
  }

  #enter(playState) {
    cancelLater(this.#timer);
    this.#playState = playState;
  }

  play() {
    this.#enter("running");
    if (Number.isFinite(this.#duration)) this.#timer = later(this.#duration, () => this.finish());
  }

  pause() {
    this.#enter("paused");
  }
  cancel() {
    this.#enter("idle");
  }

  finish() {
    this.#enter("finished");
    this.#resolve(this);
    queueTask(() => fire(this, "finish"));
  }
}

expose(Animation);

export function animate(_element, keyframes, options = 0) {
  if (JSON.stringify(keyframes)?.includes("url(")) lacks("an animation with images");
  const { duration = 0, delay = 0, iterations = 1 } = typeof options === "object" ? options : { duration: options };
  const animation = new Animation({ totalTime: delay + (Number(duration) || 0) * iterations || 0 });
  animation.play();
  return animation;
}
