// One recording, to scroll and zoom through, and to mark calls in.

import { html, nameLine, refill } from "../parts/dom.js";
import { duration, hertz, timecode } from "../parts/format.js";
import { stop } from "../parts/player.js";
import { Spectrogram } from "../parts/spectrogram.js";
import { get, getSound } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { button } from "../shared/widgets.js";
import { adopt, answers, boxKind, edit, nudged, undo } from "./answers.js";
import { nameField } from "./prompts.js";
import { settings, settingsChanged, shownBand, topChoice } from "./settings.js";
import { state } from "./state.js";

/** @import { Interval } from "../parts/player.js" */
/** @import { Answer, Stretch } from "./answers.js" */

/**
 * @typedef {object} Recording
 * @property {string} id
 * @property {string} name
 * @property {number} seconds
 * @property {number} rate
 * @property {string | null} start
 * @property {Stretch[]} marks
 * @property {{onset: number, offset: number, label: string}[]} events What the model found, if it has been run.
 */

/** How many samples are in view at first, at the least and at the most. */
const SAMPLES = { first: 480_000, least: 2400, most: 3_000_000 };
const SETTLING_MS = 60;
const ZOOM_STEP = 1.6;

export class Explorer {
  /** @type {Recording | undefined} */
  recording;
  /** @type {Stretch | undefined} The box in hand: a mark, or one that is not yet named. */
  #chosen;
  /** @type {Interval} */
  #span = [0, 1];
  #loading = new AbortController();
  #timer = 0;
  #opened = "";
  #lastName = "";
  #view = new Spectrogram({
    ondraw: (onset, offset) => this.#draft(onset, offset),
    onpoint: (time) => this.#view.play([time, this.#span[1]]),
  });
  #heading = html("div", { class: "head" });
  #slider = html("input", {
    type: "range",
    step: "any",
    "aria-label": "Place in the recording",
  });
  #form = html("form", { class: "row naming" });

  /** @param {() => void} reveal */
  constructor(reveal) {
    this.reveal = reveal;
    const controls = html(
      "div",
      { class: "row" },
      button("Play", () => this.#play(), { key: "Space" }),
      button("−", () => this.#zoom(ZOOM_STEP), { "aria-label": "Zoom out" }),
      button("+", () => this.#zoom(1 / ZOOM_STEP), { "aria-label": "Zoom in" }),
      this.#slider,
      topChoice(),
      button("New box", () => this.onkey("b"), { key: "B" }),
      button("Undo", undo, { key: "Z" }),
    );
    const parts = [this.#heading, this.#view.element, controls, this.#form];
    this.element = html("div", { class: "card explorer", tabindex: -1 }, parts);
    this.#slider.oninput = () => this.#look(+this.#slider.value, this.#length);
    this.#view.plot.onwheel = (event) => this.#onwheel(event);
    answers.addEventListener("change", () => this.#drawBoxes());
    settingsChanged.addEventListener("change", () => this.#load());
  }

  get #length() {
    return this.#span[1] - this.#span[0];
  }

  /**
   * @param {string} id
   * @param {number} [at] The second to put in the middle.
   */
  async open(id, at) {
    stop();
    this.#opened = id;
    const recording = await get("api/recording", { id }).catch((error) => error);
    if (this.#opened !== id) return;
    const [before, hasFailed] = [this.recording, recording instanceof Error];
    this.recording = hasFailed ? undefined : { ...recording, marks: recording.marks.map(adopt) };
    this.element.classList.toggle("failed", hasFailed);
    this.#choose(undefined);
    if (!this.recording) return refill(this.#heading, html("p", { class: "wrong", role: "alert" }, recording.message));
    const { name, seconds, rate, start } = this.recording;
    const facts = [start?.replace("T", " "), duration(seconds), hertz(rate)].filter(Boolean).join(" · ");
    refill(this.#heading, nameLine(name), html("small", {}, facts));
    const length = before?.id === id ? this.#length : Math.min(SAMPLES.first / rate, 15);
    const from = before?.id === id ? this.#span[0] : 0;
    this.#look(at === undefined ? from : at - length / 2, length, 0);
  }

  /**
   * Moves the picture that is there at once, and fetches a sharp one when the moving stops.
   * @param {number} from
   * @param {number} length
   */
  #look(from, length, delay = SETTLING_MS) {
    if (!this.recording) return;
    const { seconds } = this.recording;
    const fitted = this.#fit(length);
    const start = Math.min(Math.max(from, 0), seconds - fitted);
    this.#span = [start, start + fitted];
    Object.assign(this.#slider, { max: seconds - fitted, value: start, disabled: fitted >= seconds });
    this.#slider.ariaValueText = timecode(start);
    if (delay > 0) this.#view.setSpan(this.#span);
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => this.#load(), delay);
  }

  /** @param {number} length */
  #fit(length) {
    const { rate = 1, seconds = 0 } = this.recording ?? {};
    return Math.min(Math.max(length, SAMPLES.least / rate), SAMPLES.most / rate, 300, seconds);
  }

  async #load() {
    if (!this.recording) return;
    this.#loading.abort();
    this.#loading = new AbortController();
    const [from, to] = this.#span;
    try {
      const sound = await getSound("api/sound", { recording: this.recording.id, from, to }, this.#loading.signal);
      const columns = Math.min(Math.max(this.#view.plot.clientWidth, 480), 1600);
      this.#view.speed = settings.speed || undefined;
      this.#view.show(sound, { band: shownBand(sound), span: this.#span, columns });
      this.#drawBoxes();
    } catch (error) {
      if (error instanceof Error && error.name !== "AbortError") this.#view.say(error.message);
    }
  }

  /** @param {number} factor */
  #zoom(factor, about = this.#span[0] + this.#length / 2) {
    const length = this.#fit(this.#length * factor);
    this.#look(about - ((about - this.#span[0]) * length) / this.#length, length);
  }

  /** @param {number} screens */
  #scroll(screens) {
    this.#look(this.#span[0] + screens * this.#length, this.#length);
  }

  /** @param {WheelEvent} event */
  #onwheel(event) {
    event.preventDefault();
    const pixels = (event.deltaX + event.deltaY) * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    if (!event.ctrlKey && !event.metaKey) return this.#scroll(pixels / this.#view.plot.clientWidth);
    this.#zoom(Math.exp(Math.min(Math.max(pixels / 100, -0.3), 0.3)), this.#view.timeAt(event));
  }

  #play(whole = false) {
    const chosen = this.#chosen;
    const isSeen = chosen && chosen.offset > this.#span[0] && chosen.onset < this.#span[1];
    this.#view.play(isSeen && !whole ? [chosen.onset, chosen.offset] : undefined);
  }

  #drawBoxes() {
    if (!this.recording) return;
    const chosen = this.#chosen;
    const marks = this.recording.marks.filter((mark) => mark.verdict && mark !== chosen);
    /** @param {Stretch} stretch */
    const boxOf = (stretch) => {
      const { onset, offset, label, verdict, correct } = stretch;
      const text = correct ?? { right: label, wrong: `not ${label}`, unsure: `${label}?`, none: "" }[verdict ?? "none"];
      return { onset, offset, label: text, kind: boxKind(stretch), onclick: () => this.#choose(stretch) };
    };
    /** @type {(onset: number, offset: number) => void} */
    const onchange = (onset, offset) => this.#move({ onset, offset });
    this.#view.setBoxes([
      ...this.recording.events.map((event) => ({ ...event, kind: /** @type {const} */ ("truth") })),
      ...marks.map(boxOf),
      ...(chosen ? [{ ...boxOf(chosen), onchange, onclick: () => this.#play() }] : []),
    ]);
  }

  /**
   * @param {number} onset
   * @param {number} offset
   */
  #draft(onset, offset, isNamedAtOnce = true) {
    if (!this.recording) return;
    const { id: recording, name } = this.recording;
    const label = this.#lastName || (state.classes.length === 1 ? state.classes[0].name : "");
    this.#choose({ recording, name, onset, offset, label, verdict: null, correct: null, mark: null });
    if (isNamedAtOnce) this.#focusName();
  }

  #focusName() {
    const field = this.#form.querySelector("input");
    field?.focus();
    field?.select();
  }

  /** @param {Partial<Answer>} bounds */
  #move(bounds) {
    if (this.#chosen?.mark) this.#edit(this.#chosen, bounds);
    else if (this.#chosen) Object.assign(this.#chosen, bounds);
    this.#drawBoxes();
  }

  /**
   * @param {Stretch} stretch
   * @param {Partial<Answer>} change
   */
  #edit(stretch, change) {
    return edit([[stretch, change]], () => {
      this.reveal();
      this.open(stretch.recording ?? "", (stretch.onset + stretch.offset) / 2);
    });
  }

  /**
   * @param {Stretch} stretch
   * @param {string} name
   */
  async #name(stretch, name) {
    if (stretch.unsaved) return;
    const isFirst = state.classes.every(({ takes, right }) => takes + right === 0);
    const isCorrection = stretch.mark && name !== stretch.label && stretch.verdict === "wrong";
    /** @type {Partial<Answer>} */
    const change = isCorrection ? { correct: name } : { label: name, verdict: "right", correct: null };
    if (!(await this.#edit(stretch, change))) return;
    this.#lastName = name;
    if (this.recording?.id === stretch.recording && !this.recording.marks.includes(stretch)) {
      this.recording.marks.push(stretch);
    }
    if (this.#chosen === stretch) this.#choose(undefined);
    this.element.focus({ preventScroll: true });
    if (isFirst) toast(`${name} is saved.`, { label: "Find more like it", onclick: () => location.assign("#judge") });
  }

  async #remove() {
    const chosen = this.#chosen;
    if (!chosen?.mark || (await this.#edit(chosen, { verdict: null, correct: null }))) this.#choose(undefined);
  }

  /** @param {Stretch | undefined} stretch */
  #choose(stretch) {
    this.#chosen = stretch;
    this.#drawBoxes();
    if (!stretch) {
      const hint = "Drag a box around a call to name it. Click to listen. The wheel scrolls, and zooms with Ctrl.";
      const found = this.recording?.events.length ? " What the model found is underlined." : "";
      return refill(this.#form, html("p", {}, hint + found));
    }
    const name = nameField(stretch.correct ?? stretch.label);
    this.#form.onsubmit = (sent) => {
      sent.preventDefault();
      this.#name(stretch, name.value.trim());
    };
    refill(
      this.#form,
      html("label", { class: "row" }, "This is", name),
      html("button", { class: "primary" }, "Save"),
      stretch.mark && button("Remove mark", () => this.#remove(), { class: "wrong" }),
      button("Cancel", () => this.#choose(undefined)),
    );
  }

  #nextMark() {
    const marks = (this.recording?.marks ?? []).filter(({ verdict }) => verdict).sort((a, b) => a.onset - b.onset);
    const next = marks[((this.#chosen ? marks.indexOf(this.#chosen) : -1) + 1) % marks.length];
    if (!next) return;
    this.#choose(next);
    this.#look((next.onset + next.offset - this.#length) / 2, this.#length);
  }

  /** @param {string} key */
  onkey(key) {
    if (!this.recording) return false;
    const bounds = this.#chosen && nudged(this.#chosen, key, this.#length / 100);
    if (bounds) return this.#move({ ...bounds, offset: Math.min(bounds.offset, this.recording.seconds) });
    const across = (/** @type {number} */ share) => this.#span[0] + share * this.#length;
    /** @type {Record<string, () => unknown>} */
    const uses = {
      " ": () => this.#play(),
      "Shift+ ": () => this.#play(true),
      ArrowLeft: () => this.#scroll(-0.25),
      ArrowRight: () => this.#scroll(0.25),
      PageUp: () => this.#scroll(-0.9),
      PageDown: () => this.#scroll(0.9),
      Home: () => this.#look(0, this.#length),
      End: () => this.#look(Infinity, this.#length),
      ArrowUp: () => this.#zoom(1 / ZOOM_STEP),
      ArrowDown: () => this.#zoom(ZOOM_STEP),
      "+": () => this.#zoom(1 / ZOOM_STEP),
      "-": () => this.#zoom(ZOOM_STEP),
      b: () => {
        this.#draft(across(0.45), across(0.55), false);
        this.element.focus({ preventScroll: true });
        toast("Shift and the arrows move its ends. Enter names it.");
      },
      m: () => this.#nextMark(),
      Enter: () => this.#focusName(),
      Escape: () => {
        this.#choose(undefined);
        this.element.focus({ preventScroll: true });
      },
      Delete: () => this.#remove(),
    };
    if (!Object.hasOwn(uses, key)) return false;
    uses[key]();
  }
}
