// One stretch to judge: its spectrogram with the surroundings, and its answers.

import { html, nameLine } from "../parts/dom.js";
import { duration } from "../parts/format.js";
import { spanOf } from "../parts/player.js";
import { Spectrogram } from "../parts/spectrogram.js";
import { button } from "../shared/widgets.js";
import { boxKind } from "./answers.js";
import { settings, shownBand } from "./settings.js";
import { soundAround, surroundings } from "./sounds.js";

/** @import { Interval } from "../parts/player.js" */
/** @import { Answer, Stretch, Verdict } from "./answers.js" */

/**
 * @typedef {object} Actions
 * @property {(verdict: Verdict) => void} answer
 * @property {() => void} rename
 * @property {((bounds: Partial<Answer>) => void) | undefined} move
 */

/** @param {Stretch} stretch */
export function placeOf({ recording, onset, offset }) {
  return recording && `#recordings?${new URLSearchParams({ id: recording, at: ((onset + offset) / 2).toFixed(3) })}`;
}

export class Card {
  view = new Spectrogram();
  #loading = new AbortController();
  #asked = { from: 0, to: 0 };
  #hasFailed = false;
  #drawn = "";
  #title = html("h3");

  /**
   * @param {Stretch} stretch
   * @param {Actions} actions
   */
  constructor(stretch, actions) {
    this.stretch = stretch;
    this.actions = actions;
    /** @type {(verdict: Verdict, text: string) => HTMLButtonElement} */
    const verdictButton = (verdict, text) =>
      button(text, () => actions.answer(verdict), { class: verdict, key: text[0] });
    this.buttons = {
      right: verdictButton("right", "Right"),
      wrong: verdictButton("wrong", "Wrong"),
      unsure: verdictButton("unsure", "Unsure"),
      another: button("Another", actions.rename, { key: "A", title: "It is another sound" }),
    };
    const href = placeOf(stretch);
    const name = nameLine(stretch.name, stretch.name.replace(/\.\w+$/, ""));
    const source = href ? html("a", { href, tabindex: -1 }, name) : name;
    const head = html("div", { class: "head" }, this.#title, source);
    const controls = html("div", { class: "verdicts" }, Object.values(this.buttons));
    this.element = html("article", { class: "card", tabindex: -1 }, head, this.view.element, controls);
    this.view.plot.onclick = (click) => {
      const time = this.view.timeAt(click);
      this.play(click.detail > 0 && (time < stretch.onset || time > stretch.offset));
      this.element.focus({ preventScroll: true });
    };
    this.loaded = this.#load();
    this.update();
  }

  async #load() {
    this.#asked = surroundings(this.stretch);
    this.#hasFailed = false;
    try {
      this.view.sound = await soundAround(this.stretch, this.#loading.signal);
      this.paint();
    } catch (error) {
      this.#hasFailed = true;
      this.view.say(/** @type {Error} */ (error).message);
    }
  }

  /** Tries again if the sound could not be had. */
  mend() {
    if (this.#hasFailed) this.loaded = this.#load();
  }

  paint() {
    const { sound } = this.view;
    if (!sound) return;
    this.view.speed = settings.speed || undefined;
    this.view.show(sound, { band: shownBand(sound, this.stretch.label) });
  }

  /** @param {boolean} isCurrent Only the current card's controls take the Tab key. */
  setCurrent(isCurrent) {
    this.element.classList.toggle("current", isCurrent);
    for (const control of [this.view.plot, ...Object.values(this.buttons)]) control.tabIndex = isCurrent ? 0 : -1;
  }

  update() {
    const { onset, offset, label, verdict, correct, unsaved } = this.stretch;
    const drawn = JSON.stringify([onset, offset, label, verdict, correct, unsaved]);
    if (drawn === this.#drawn) return;
    this.#drawn = drawn;
    const title = correct ? `${correct}, not ${label}` : label + (verdict ? "" : "?");
    const length = offset - onset < 1 ? `${Math.round(1000 * (offset - onset))} ms` : duration(offset - onset);
    this.#title.replaceChildren(title, html("small", {}, length));
    this.element.ariaLabel = `${title} ${verdict ?? ""}`;
    this.element.ariaBusy = String(Boolean(unsaved));
    const pressed = correct ? "another" : (verdict ?? "");
    this.element.dataset.verdict = pressed;
    for (const [name, control] of Object.entries(this.buttons)) control.ariaPressed = String(name === pressed);
    const { move } = this.actions;
    /** @type {(onset: number, offset: number) => void} */
    const onchange = (onset, offset) => move?.({ onset, offset });
    this.view.setBoxes([{ onset, offset, kind: boxKind(this.stretch), onchange: move && onchange }]);

    // A bound that was dragged to the edge of the picture gets more room.
    const room = (this.#asked.to - this.#asked.from) / 20;
    const isCramped = Math.max(onset - room, 0) < this.#asked.from || offset + room > this.#asked.to;
    if (isCramped && JSON.stringify(surroundings(this.stretch)) !== JSON.stringify(this.#asked)) {
      this.loaded = this.#load();
    }
  }

  /** The most that the end of its box can be. */
  get end() {
    return this.view.sound ? spanOf(this.view.sound)[1] : this.stretch.offset;
  }

  play(withSurroundings = false) {
    const { onset, offset } = this.stretch;
    // A brief call is hard to tell without a moment before and after it.
    const margin = Math.min(0.25, (this.#asked.to - this.#asked.from) / 6);
    /** @type {Interval} */
    const close = [onset - margin, offset + margin];
    this.view.play(withSurroundings ? undefined : close);
  }

  discard() {
    this.#loading.abort();
  }
}
