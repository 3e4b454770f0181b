// What the station heard, newest first and by day.

import { html, refill } from "../parts/dom.js";
import { counted, duration } from "../parts/format.js";
import { get } from "../shared/api.js";
import { changes } from "../shared/widgets.js";
import { EventCard } from "./event.js";

/** @import { Status } from "./live.js" */

/**
 * @typedef {object} DayRecord
 * @property {number} count
 * @property {import("./event.js").Heard[]} events
 * @property {number} listened
 * @property {number} missed
 * @property {number} gapCount
 * @property {{time: string, seconds: number, reason: string}[]} gaps
 */

const EVENTS_AT_A_TIME = 24;
/** The most that the station sends at once. Past it, the newest make way. */
const MOST_EVENTS = 1000;
const DAYS_AT_A_TIME = 14;
const OPEN_DAYS = 2;
const LEAST_PAUSE_MS = 1000;
/** Heartbeats add to the time listened, and other phones may have made marks. */
const LONGEST_PAUSE_MS = 30_000;

/**
 * Puts these children in a node, and leaves alone those that are in place, so that focus and sound go on.
 * @param {HTMLElement} parent
 * @param {HTMLElement[]} children
 */
function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(/** @type {HTMLElement} */ (child))) child.remove();
  children.forEach((child, at) => {
    if (parent.children[at] !== child) parent.insertBefore(child, parent.children[at] ?? null);
  });
}

class Day {
  #wanted = EVENTS_AT_A_TIME;
  #asked = 0;
  /** @type {Map<string, EventCard>} */
  #cards = new Map();
  #title = html("h2");
  #totals = html("span");
  #gapTitle = html("summary");
  #gapList = html("ul");
  #gaps = html("details", { class: "gaps", hidden: true }, this.#gapTitle, this.#gapList);
  #note = html("p", {}, "Loading…");
  #grid = html("div", { class: "grid" });
  #more = html("button", { type: "button", hidden: true, onclick: () => this.#showMore() }, "Earlier events");

  /**
   * @param {string} date
   * @param {boolean} isOpen
   */
  constructor(date, isOpen) {
    this.date = date;
    const parts = [html("summary", {}, this.#title, this.#totals), this.#gaps, this.#note, this.#grid, this.#more];
    this.element = html("details", { class: "day", open: isOpen, ontoggle: () => this.load() }, parts);
  }

  /** @param {string} today */
  setToday(today) {
    const age = (Date.parse(today) - Date.parse(this.date)) / 86_400_000;
    const name = new Date(this.date).toLocaleDateString(undefined, { dateStyle: "full", timeZone: "UTC" });
    this.#title.textContent = ["Today", "Yesterday"][age] ?? name;
  }

  async load() {
    if (!this.element.open) return;
    const [asked, began] = [++this.#asked, performance.now()];
    const skip = Math.max(this.#wanted - MOST_EVENTS, 0);
    try {
      const day = await get("/api/day", { day: this.date, count: this.#wanted - skip, skip });
      if (asked === this.#asked) this.#show(day, began);
    } catch (error) {
      [this.#note.hidden, this.#note.textContent] = [false, /** @type {Error} */ (error).message];
    }
  }

  #showMore() {
    this.#wanted += 2 * EVENTS_AT_A_TIME;
    this.load();
  }

  /**
   * @param {DayRecord} day
   * @param {number} askedAt
   */
  #show({ count, events, listened, missed, gapCount, gaps }, askedAt) {
    this.#totals.textContent = `${counted(count, "event")} in ${duration(listened)} of listening`;
    this.#gaps.hidden = gapCount === 0;
    this.#gapTitle.textContent = `${counted(gapCount, "gap")}, ${duration(missed)} in all`;
    const lines = gaps.map(({ time, seconds, reason }) => `${time} for ${duration(seconds)}: ${reason}`);
    refill(
      this.#gapList,
      lines.map((line) => html("li", {}, line)),
    );
    [this.#note.hidden, this.#note.textContent] = [count > 0, "Nothing was heard."];
    this.#more.hidden = count <= this.#wanted;
    const cardOf = (/** @type {string} */ id) => this.#cards.get(id) ?? new EventCard(this.date, id);
    this.#cards = new Map(events.map((event) => [event.id, cardOf(event.id).show(event, askedAt)]));
    arrange(
      this.#grid,
      [...this.#cards.values()].map((card) => card.element),
    );
  }
}

export class Days {
  /** @type {Map<string, Day>} */
  #days = new Map();
  /** @type {string[]} */
  #dates = [];
  #today = "";
  #shown = DAYS_AT_A_TIME;
  #isBusy = false;
  #loadedAt = -Infinity;
  #listChanged = changes();
  #eventsChanged = changes();
  #list = html("div");
  #more = html("button", { type: "button", hidden: true, onclick: () => this.#showMore() }, "Earlier days");
  element = html("section", { class: "days", "aria-label": "Events" }, this.#list, this.#more);

  /** @param {Status} status */
  async show({ today, started, revision }) {
    const pause = performance.now() - this.#loadedAt;
    if (this.#isBusy || pause < LEAST_PAUSE_MS || !started) return;
    if (!this.#eventsChanged([today, started, revision]) && pause < LONGEST_PAUSE_MS) return;
    this.#isBusy = true;
    try {
      if (this.#listChanged([today, started]) || this.#dates.length === 0) {
        // It stays empty if this fails, and is then asked for again.
        this.#dates = [];
        [this.#today, this.#dates] = [today, await get("/api/days")];
        this.#arrange();
      }
      await Promise.all([...this.#days.values()].slice(0, OPEN_DAYS).map((day) => day.load()));
    } catch {
      // The banner tells that the station does not answer.
      this.#eventsChanged(null);
    } finally {
      [this.#isBusy, this.#loadedAt] = [false, performance.now()];
    }
  }

  #showMore() {
    this.#shown += 4 * DAYS_AT_A_TIME;
    this.#arrange();
  }

  #arrange() {
    const dates = this.#dates.slice(0, this.#shown);
    this.#days = new Map(dates.map((date, at) => [date, this.#days.get(date) ?? new Day(date, at < OPEN_DAYS)]));
    for (const day of this.#days.values()) day.setToday(this.#today);
    arrange(
      this.#list,
      [...this.#days.values()].map((day) => day.element),
    );
    this.#more.hidden = this.#dates.length <= this.#shown;
  }
}
