// How the station is at this moment.

import { html, refill } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { Spectrogram } from "../parts/spectrogram.js";
import { sentence } from "../shared/api.js";
import { changes, warningList } from "../shared/widgets.js";

/**
 * @typedef {object} LiveSound
 * @property {number | null} level In decibels below full scale.
 * @property {number | null} peak
 * @property {[number, number]} band
 * @property {number[]} frequencies
 * @property {number[][]} columns The level of each band, in decibels from any zero.
 */

/**
 * @typedef {object} Status Times are the station's, as `2026-05-01 04:00:21`.
 * @property {string} name
 * @property {string | null} started
 * @property {boolean} hasStopped
 * @property {string | null} gap
 * @property {string} source
 * @property {string[]} classes
 * @property {string | null} modelSince
 * @property {string} today
 * @property {number} revision
 * @property {{time: string, text: string}[]} warnings
 * @property {{freeBytes: number | null, isFailing: boolean}} disk
 * @property {{isConnected: boolean, unsent: number} | null} broker
 * @property {number} seen
 * @property {LiveSound | null} sound
 * @property {number} recentSeconds
 * @property {string | null} whyNotRetrain
 * @property {import("./retrain.js").Training} training
 */

const COLUMNS_A_SECOND = 16;
const SECONDS = 10;
const COLUMNS = SECONDS * COLUMNS_A_SECOND;
const QUIETEST_DB = -80;
const CLIPPING_DB = -0.1;
/** The least spread of the colours, so that a quiet room stays dark. */
const LEAST_RANGE_DB = 36;
const LOW_DISK_BYTES = 200e6;

/** @type {(bytes: number) => string} */
const size = (bytes) => (bytes < 1e9 ? `${Math.floor(bytes / 1e6)} MB` : `${(bytes / 1e9).toFixed(1)} GB`);

/** @type {(name: string, text: string, isBad?: boolean) => HTMLElement[]} */
const fact = (name, text, isBad) => [html("dt", {}, name), html("dd", { class: isBad ? "wrong" : null }, text)];

export class Live {
  /** How many of the station's columns have been fetched. */
  seen = 0;
  /** @type {number[][]} */
  #columns = [];
  #name = html("h1", {}, "Hearken");
  #state = html("span", { class: "state", role: "status" }, "Connecting…");
  #picture = new Spectrogram({ height: 120, playsOnClick: false });
  #bar = html("i");
  #figure = html("span");
  #level = html("div", { class: "level" }, html("span", {}, "Level"), html("div", {}, this.#bar), this.#figure);
  #facts = html("dl", { class: "facts" });
  #warnings = html("div");
  #factsChanged = changes();
  #warningsChanged = changes();
  #runChanged = changes();
  element = html(
    "section",
    { class: "card", "aria-label": "The station now" },
    html("div", { class: "heading" }, this.#name, this.#state),
    [this.#picture.element, this.#level, this.#facts, this.#warnings],
  );

  /** @param {Status} status */
  show(status) {
    const { name, started, gap, sound, warnings } = status;
    if (this.#runChanged(started)) this.#columns = [];
    this.seen = status.seen;
    if (this.#name.textContent !== name) this.#name.textContent = name;
    this.#setState(gap ? "Not listening" : "Listening", gap ? "unsure" : "right");
    if (sound) this.#draw(sound);
    if (gap) this.#showLevel(null, null);
    this.#picture.say(gap ? sentence(gap[0].toUpperCase() + gap.slice(1)) : "");
    this.#showFacts(status);
    const texts = warnings.map(({ time, text }) => `${time.slice(5, 16)}: ${text}`);
    if (this.#warningsChanged(texts)) refill(this.#warnings, warningList(texts));
  }

  showStopped() {
    this.#setState("Stopped", "wrong");
    this.#showLevel(null, null);
    this.#figure.textContent = "unknown";
  }

  /**
   * @param {string} text
   * @param {string} kind
   */
  #setState(text, kind) {
    if (this.#state.textContent !== text) this.#state.textContent = text;
    this.#state.className = `state ${kind}`;
    this.element.classList.toggle("is-stale", kind === "wrong");
    document.title = `${this.#name.textContent}: ${text.toLowerCase()}`;
  }

  /** @param {LiveSound} sound */
  #draw({ level, peak, band, frequencies, columns }) {
    const rows = frequencies.length;
    this.#columns = [...this.#columns, ...columns].filter((column) => column.length === rows).slice(-COLUMNS);
    const sorted = Int16Array.from(this.#columns.flat()).sort();
    const floor = sorted[sorted.length >> 2];
    const range = Math.max(sorted[sorted.length - 1] - floor, LEAST_RANGE_DB);
    const empty = COLUMNS - this.#columns.length;
    /** @type {(x: number, y: number) => number} */
    const shade = (x, y) => (x < empty ? 0 : (this.#columns[x - empty][y] - floor) / range);
    this.#picture.paint({ columns: COLUMNS, rows, level: shade }, { span: [-SECONDS, 0], band, frequencies });
    this.#showLevel(level, peak);
  }

  /**
   * @param {number | null} level
   * @param {number | null} peak
   */
  #showLevel(level, peak) {
    const isClipping = peak !== null && peak >= CLIPPING_DB;
    this.#bar.style.width = `${Math.max(100 * (1 - (level ?? QUIETEST_DB) / QUIETEST_DB), 0)}%`;
    this.#level.classList.toggle("wrong", isClipping);
    const figure = level === null ? "silent" : `${level.toFixed(0)} dBFS`;
    this.#figure.textContent = isClipping ? "clipping" : figure;
  }

  /** @param {Status} status */
  #showFacts({ source, started, classes, modelSince, today, disk, broker }) {
    /** @type {(time: string | null) => string} */
    const since = (time) => (time ? `, since ${time.slice(time.startsWith(today) ? 11 : 0, 16)}` : "");
    const room = disk.freeBytes === null ? "in order" : `${size(disk.freeBytes)} free`;
    const isDiskBad = disk.isFailing || (disk.freeBytes ?? Infinity) < LOW_DISK_BYTES;
    const waiting = broker?.unsent ? `, ${counted(broker.unsent, "message")} waiting` : "";
    const sounds = classes.length <= 6 ? classes.join(", ") : counted(classes.length, "sound");
    /** @type {Parameters<typeof fact>[]} */
    const facts = [
      ["Source", `${source || "none yet"}${since(started)}`],
      ["Model", `${sounds}${since(modelSince)}`],
      ["Disk", disk.isFailing ? `cannot be written; ${room}` : room, isDiskBad],
      [
        "Broker",
        broker ? (broker.isConnected ? "connected" : "not connected") + waiting : "none",
        broker?.isConnected === false,
      ],
    ];
    if (this.#factsChanged(facts))
      refill(
        this.#facts,
        facts.map((each) => fact(...each)),
      );
  }
}
