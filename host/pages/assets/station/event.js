// One event, with its clip and its mark.

import { html } from "../parts/dom.js";
import { duration } from "../parts/format.js";
import { Spectrogram } from "../parts/spectrogram.js";
import { getSound, post } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { askName } from "./keep.js";

/**
 * @typedef {object} Heard
 * @property {string} id
 * @property {string} class
 * @property {string} time
 * @property {number} seconds
 * @property {number} confidence
 * @property {[number, number] | null} inClip
 * @property {boolean} wasClipRemoved
 * @property {"right" | "wrong" | "unsure" | null} verdict
 * @property {string | null} sound What it really is.
 */

export class EventCard {
  /** @type {Heard | undefined} */
  #event;
  #isInView = false;
  /** @type {Promise<void> | undefined} */
  #loading;
  #markedAt = -Infinity;
  #name = html("h3");
  #time = html("time");
  #details = html("small");
  #picture = new Spectrogram();
  #play = this.#button("Play", null, () => this.#load().then(() => this.#picture.play()));
  #right = this.#button("Right", "right", () => this.#toggle("right"));
  #wrong = this.#button("Wrong", "wrong", () => this.#toggle("wrong"));
  #other = this.#button("Other…", null, () => this.#rename());
  #actions = html("div", { class: "actions" }, this.#play, this.#right, this.#wrong, this.#other);
  element = html("article", {}, html("div", { class: "row" }, this.#name, this.#time), [
    this.#details,
    this.#picture.element,
    this.#actions,
  ]);

  /**
   * @param {string} day
   * @param {string} id
   */
  constructor(day, id) {
    this.key = { day, id };
    const follow = new IntersectionObserver(
      (entries) => {
        this.#isInView = entries.some((entry) => entry.isIntersecting);
        if (this.#isInView) this.#load();
      },
      { rootMargin: "300px" },
    );
    follow.observe(this.element);
  }

  /**
   * @param {Heard} event
   * @param {number} askedAt A list that was asked for before a tap does not undo it.
   */
  show(event, askedAt) {
    const { verdict, sound } = this.#event && askedAt < this.#markedAt ? this.#event : event;
    this.#event = { ...event, verdict, sound };
    this.element.className = `card event ${verdict ? `is-marked ${verdict}` : ""}`;
    this.#name.textContent = sound ? `${sound}, not ${event.class}` : event.class;
    this.#time.textContent = event.time;
    const noClip = event.wasClipRemoved ? " · its clip has made way for newer ones" : " · no clip yet";
    const figures = `${duration(event.seconds)} · confidence ${event.confidence.toFixed(2)}`;
    this.#details.textContent = figures + (event.inClip ? "" : noClip);
    this.#picture.element.hidden = this.#actions.hidden = !event.inClip;
    this.#right.ariaPressed = String(verdict === "right");
    this.#wrong.ariaPressed = String(verdict === "wrong");
    const [onset, offset] = event.inClip ?? [0, 0];
    this.#picture.setBoxes([{ onset, offset, kind: verdict ?? "found" }]);
    if (this.#isInView) this.#load();
    return this;
  }

  /**
   * @param {string} text
   * @param {string | null} kind
   * @param {() => unknown} onclick
   */
  #button(text, kind, onclick) {
    return html("button", { type: "button", class: kind, onclick }, text);
  }

  async #load() {
    if (!this.#event?.inClip) return;
    this.#loading ??= getSound("/api/clip", this.key).then(
      (sound) => this.#picture.show(sound),
      (error) => {
        this.#picture.say(error.message);
        this.#loading = undefined;
      },
    );
    await this.#loading;
  }

  /** @param {"right" | "wrong"} verdict */
  #toggle(verdict) {
    return this.#mark(this.#event?.verdict === verdict ? null : verdict, null);
  }

  async #rename() {
    const sound = await askName(`If it is not ${this.#event?.class}, what is it?`, "Save");
    if (sound === this.#event?.class) await this.#mark("right", null);
    else if (sound) await this.#mark("wrong", sound);
  }

  /**
   * It shows as done only once the mark is on the disk.
   * @param {Heard["verdict"]} verdict
   * @param {string | null} sound
   */
  async #mark(verdict, sound) {
    try {
      await post("/api/mark", { ...this.key, verdict, sound });
    } catch (error) {
      return toast(/** @type {Error} */ (error));
    }
    this.#markedAt = performance.now();
    if (this.#event) this.show({ ...this.#event, verdict, sound }, Infinity);
    // A new event moves the cards, perhaps just before a tap, so this says which one was marked.
    const which = `${this.#event?.class} at ${this.#event?.time}`;
    toast(verdict ? `Marked ${which} ${verdict}. Retrain learns from it.` : `The mark on ${which} is taken back.`);
  }
}
