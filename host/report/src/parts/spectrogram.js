// A spectrogram with axes, which plays, and on which boxes are shown, drawn and dragged.

import { html, refill } from "./dom.js";
import { ticks, timecode } from "./format.js";
import { bandOf, play, spanOf, speedFor, stop } from "./player.js";
import { levels, picture } from "./spectrum.js";

/** @import { Interval, Sound } from "./player.js" */
/** @import { Levels } from "./spectrum.js" */

/**
 * @typedef {object} Box
 * @property {number} onset
 * @property {number} offset
 * @property {Interval | null} [band]
 * @property {string} [label]
 * @property {"found" | "truth" | "right" | "wrong" | "unsure"} [kind] `truth` is underlined, and the rest are boxed.
 * @property {(onset: number, offset: number) => void} [onchange] Lets its ends be dragged.
 * @property {() => void} [onclick]
 */

/** A pointer that moves fewer pixels than this has clicked. */
const LEAST_DRAG = 5;
/** Pixels above the foot of the picture. A lower label would run into the first time. */
const LOWEST_PITCH_LABEL = 7;
const LABEL_LINES = 4;
const LETTER_PIXELS = 6.5;

export class Spectrogram {
  /** @type {Sound | undefined} */
  sound;
  /** @type {Interval} The seconds in view. */
  span = [0, 1];
  /** @type {Interval} */
  band = [0, 1];
  /** @type {number | undefined} In place of the speed that suits the band. */
  speed;
  /** @type {number[] | undefined} */
  #frequencies;
  /** @type {Interval} The seconds that the canvas shows. */
  #painted = [0, 1];
  /** @type {Box[]} */
  #boxes = [];
  #width = 320;
  #height = 150;
  #canvas = html("canvas", { hidden: true });
  #layer = html("div", { class: "boxes" });
  #cursor = html("span", { class: "cursor", hidden: true });
  #message = html("span", { class: "message" });
  #times = html("div", { class: "times", "aria-hidden": true });
  #pitches = html("div", { class: "pitches", "aria-hidden": true });

  /**
   * @param {object} [options]
   * @param {number} [options.height] In pixels, in place of the style sheet's `--height`.
   * @param {boolean} [options.playsOnClick]
   * @param {(onset: number, offset: number) => void} [options.ondraw] Lets a new box be dragged out.
   * @param {(seconds: number) => void} [options.onpoint] Told of a click, if boxes can be drawn.
   */
  constructor({ height, playsOnClick = true, ondraw, onpoint } = {}) {
    const layers = [this.#canvas, this.#layer, this.#cursor, this.#message];
    this.plot =
      playsOnClick && !ondraw
        ? html("button", { class: "plot", type: "button", "aria-label": "Listen" }, layers)
        : html("div", { class: "plot" }, layers);
    if (ondraw) this.#letDraw(ondraw, onpoint);
    else if (playsOnClick) this.plot.onclick = () => this.play();
    const style = height ? `--height: ${height}px` : null;
    this.element = html("div", { class: "spectrogram", style }, this.#pitches, this.plot, this.#times);
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width === 0) return;
      [this.#width, this.#height] = [contentRect.width, contentRect.height];
      if (!this.#canvas.hidden) requestAnimationFrame(() => this.setSpan(this.span));
    }).observe(this.plot);
  }

  /**
   * @param {Sound} sound
   * @param {{band?: Interval, span?: Interval, columns?: number}} [options]
   */
  show(sound, { band = bandOf(sound), span, columns } = {}) {
    if (sound.samples.length === 0) return this.say("There is no sound here.");
    this.sound = sound;
    this.paint(levels(sound, band, columns), { span: spanOf(sound), band });
    if (span) this.setSpan(span);
    const speed = this.speed ?? speedFor(band);
    this.plot.title = speed === 1 ? "" : `Plays at ${speed} times the speed`;
  }

  /**
   * Shows levels that were measured elsewhere.
   * @param {Levels} shown
   * @param {{span: Interval, band: Interval, frequencies?: number[]}} axes `frequencies` has each row's, if uneven.
   */
  paint({ columns, rows, level }, { span, band, frequencies }) {
    picture(columns, rows, level, this.#canvas).hidden = false;
    [this.#painted, this.band, this.#frequencies] = [span, band, frequencies];
    this.say("");
    this.setSpan(span);
  }

  /**
   * Scrolls or zooms the picture that is there.
   * @param {Interval} span
   */
  setSpan(span) {
    this.span = span;
    const [left, right] = this.#painted.map((time) => this.#across(time));
    this.#canvas.style.cssText = `left: ${left}%; width: ${right - left}%`;
    this.#drawAxes();
    this.setBoxes(this.#boxes);
  }

  /** @param {string} text Shown over the picture. */
  say(text) {
    this.#message.textContent = text;
  }

  /** @param {Box[]} boxes */
  setBoxes(boxes) {
    this.#boxes = boxes;
    if (this.#canvas.hidden) return;
    const seen = boxes.filter(({ onset, offset }) => offset >= this.span[0] && onset <= this.span[1]);
    const named = [false, true].map((isTruth) => seen.filter((box) => (box.kind === "truth") === isTruth));
    const shapes = seen.map((box) => this.#shape(box));
    refill(this.#layer, shapes, this.#labels(named[0], "top"), this.#labels(named[1], "bottom"));
  }

  get isPlaying() {
    return !this.#cursor.hidden;
  }

  /**
   * Plays these seconds, or all that are in view. If it is playing, it stops.
   * @param {Interval} span
   */
  play(span = this.span) {
    if (this.isPlaying) return stop();
    if (!this.sound) return;
    /** @param {number | null} time */
    const onprogress = (time) => {
      this.#cursor.hidden = time === null;
      this.#cursor.style.left = `${this.#across(time ?? 0)}%`;
    };
    play(this.sound, { band: this.band, span, speed: this.speed, onprogress });
  }

  /** @param {{clientX: number}} pointer */
  timeAt({ clientX }) {
    const { left, width } = this.plot.getBoundingClientRect();
    return this.span[0] + Math.min(Math.max((clientX - left) / width, 0), 1) * (this.span[1] - this.span[0]);
  }

  /** @param {number} time */
  #across(time) {
    return (100 * (time - this.span[0])) / (this.span[1] - this.span[0]);
  }

  /** @param {number} frequency */
  #up(frequency) {
    const rows = this.#frequencies;
    if (rows) return (100 * rows.filter((row) => row < frequency).length) / rows.length;
    return (100 * (frequency - this.band[0])) / (this.band[1] - this.band[0]);
  }

  #drawAxes() {
    const times = ticks(...this.span, this.#width / (this.span[1] < 60 ? 48 : 72));
    /** @param {number} time */
    const timeTick = (time) => {
      const text = timecode(time, times.decimals) + (time < 60 ? " s" : "");
      const place = this.#across(time);
      const isCramped = ((100 - place) * this.#width) / 100 < (text.length * LETTER_PIXELS) / 2;
      return html("span", { style: `left: ${place}%` }, !isCramped && text);
    };
    refill(this.#times, times.values.map(timeTick));

    const [unit, size] = this.band[1] >= 2000 ? ["kHz", 1000] : ["Hz", 1];
    let free = 0;
    /** @param {number} frequency */
    const pitchTick = (frequency) => {
      const pixels = (this.#up(frequency) * this.#height) / 100;
      if (pixels < free || pixels > this.#height - 18) return null;
      free = Math.max(pixels, LOWEST_PITCH_LABEL) + 13;
      return html("span", { style: `bottom: max(${this.#up(frequency)}%, ${LOWEST_PITCH_LABEL}px)` }, frequency / size);
    };
    refill(
      this.#pitches,
      html("i", {}, unit),
      ticks(...this.band, Math.min(this.#height / 20, 14)).values.map(pitchTick),
    );
  }

  /**
   * @param {HTMLElement} shape
   * @param {number} onset
   * @param {number} offset
   */
  #place(shape, onset, offset) {
    shape.style.left = `${this.#across(onset)}%`;
    shape.style.right = `${100 - this.#across(offset)}%`;
  }

  /** @param {Box} box */
  #shape({ onset, offset, band, label, kind = "found", onchange, onclick }) {
    const style = band ? `top: ${100 - this.#up(band[1])}%; bottom: ${this.#up(band[0])}%` : null;
    const shape = html("span", { class: `box ${kind}`, title: label, style });
    this.#place(shape, onset, offset);
    if (onchange) {
      /** @type {(side: string, fixed: number) => HTMLElement} */
      const handle = (side, fixed) => {
        /** @param {PointerEvent} event */
        const onpointerdown = (event) => this.#drag(event, shape, fixed, onchange);
        return html("span", { class: `handle ${side}`, onpointerdown, onclick: (e) => e.stopPropagation() });
      };
      shape.append(handle("start", offset), handle("end", onset));
    }
    if (onclick) shape.classList.add("pickable");
    return shape;
  }

  /**
   * Puts each name in the first line that has room. One that fits nowhere is left to its box's tooltip.
   * @param {Box[]} boxes
   * @param {"top" | "bottom"} side
   */
  #labels(boxes, side) {
    const ends = Array(LABEL_LINES).fill(0);
    return boxes
      .sort((a, b) => a.onset - b.onset)
      .map(({ label, onset }) => {
        if (!label) return null;
        const width = Math.min((100 * (8 + LETTER_PIXELS * label.length)) / this.#width, 60);
        const left = Math.min(Math.max(this.#across(onset), 0), 100 - width);
        const line = ends.findIndex((end) => end <= left);
        if (line < 0) return null;
        ends[line] = left + width;
        const style = `left: ${left}%; max-width: ${width}%; ${side}: ${4 + 14 * line}px`;
        return html("span", { class: `label ${side}`, style }, label);
      });
  }

  /**
   * @param {(onset: number, offset: number) => void} ondraw
   * @param {(seconds: number) => void} [onpoint]
   */
  #letDraw(ondraw, onpoint) {
    this.plot.classList.add("drawable");
    this.plot.onpointerdown = (event) => {
      const time = this.timeAt(event);
      const under = this.#boxes.findLast((box) => box.onclick && box.onset <= time && time <= box.offset);
      const onclick = under?.onclick ?? (() => onpoint?.(time));
      this.#drag(event, html("span", { class: "box found" }), time, ondraw, onclick);
    };
  }

  /**
   * Stretches a shape from the time `fixed` to the pointer, until it is let go.
   * @param {PointerEvent} pressed
   * @param {HTMLElement} shape
   * @param {number} fixed
   * @param {(onset: number, offset: number) => void} ondone
   * @param {() => void} [onclick]
   */
  #drag(pressed, shape, fixed, ondone, onclick) {
    if (pressed.button !== 0 || this.#canvas.hidden) return;
    pressed.stopPropagation();
    const held = /** @type {HTMLElement} */ (pressed.currentTarget);
    held.setPointerCapture(pressed.pointerId);
    const listening = new AbortController();
    const { signal } = listening;
    /** @type {Interval | undefined} */
    let bounds;
    /** @param {PointerEvent} moved */
    const follow = (moved) => {
      if (!bounds && Math.abs(moved.clientX - pressed.clientX) < LEAST_DRAG) return;
      const time = this.timeAt(moved);
      bounds = [Math.min(time, fixed), Math.max(time, fixed)];
      this.#place(shape, ...bounds);
      if (!shape.isConnected) this.#layer.append(shape);
    };
    /** @param {PointerEvent} ended */
    const finish = ({ type }) => {
      listening.abort();
      // The click that follows must still find the handle, or it would play the sound.
      setTimeout(() => {
        this.setBoxes(this.#boxes);
        if (type === "pointercancel") return;
        if (!bounds) onclick?.();
        else if (bounds[1] > bounds[0]) ondone(...bounds);
      });
    };
    addEventListener("pointermove", follow, { signal });
    addEventListener("pointerup", finish, { signal });
    addEventListener("pointercancel", finish, { signal });
  }
}
