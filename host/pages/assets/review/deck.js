// A screenful of cards at a time, and the keys that answer them.

import { html, refill } from "../parts/dom.js";
import { stop } from "../parts/player.js";
import { ask, button, cancelButton } from "../shared/widgets.js";
import { answers, edit, nudged, undo } from "./answers.js";
import { Card, placeOf } from "./card.js";
import { nameField } from "./prompts.js";
import { settings, settingsChanged } from "./settings.js";
import { prepare } from "./sounds.js";

/** @import { Answer, Stretch, Verdict } from "./answers.js" */

/**
 * @typedef {object} Supply
 * @property {(count: number) => Promise<Stretch[]>} take
 * @property {(count: number) => Promise<Stretch[]>} peek What `take` would give now.
 */

/** The least room for a card, and what the page needs above and below them, in pixels. */
const CARD = { width: 340, height: 244 };
const AROUND_CARDS = 144;
const LEAST_CARDS = 4;
const MOST_CARDS = 20;
/** Long enough to see that the last answer was taken. */
const PAUSE_BEFORE_TURNING_MS = 350;

/** @param {Stretch} stretch */
const isOpen = ({ verdict, unsaved }) => !verdict && !unsaved;

export class Deck {
  /** @type {Stretch[]} */
  stretches = [];
  /** @type {Card[]} */
  #cards = [];
  #first = 0;
  #current = 0;
  #supplied = Promise.resolve();
  #grid = html("div", { class: "cards" });
  #position = html("span", { class: "position" });
  #previous = button("Previous", () => this.#turnBack(), { key: "P" });
  #next = button("Next", () => this.#turnOn(), { key: "N" });
  #rest = [
    button("The rest are right", () => this.#answerRest("right"), { class: "right", key: "⇧R" }),
    button("The rest are wrong", () => this.#answerRest("wrong"), { class: "wrong", key: "⇧W" }),
  ];
  /** Shown when there are no cards. */
  whenEmpty = html("div");

  /**
   * @param {object} options
   * @param {boolean} options.asks Whether its cards await answers, so that it moves on as they come.
   * @param {boolean} [options.isFixed] Whether bounds must stay as they are.
   * @param {Supply} [options.supply] Gives more when these run out.
   * @param {() => void} options.reveal Brings the deck into view.
   */
  constructor(options) {
    this.options = options;
    const answering = html("div", { class: "row" }, options.asks && this.#rest, button("Undo", undo, { key: "Z" }));
    const turning = html("div", { class: "row" }, this.#position, this.#previous, this.#next);
    this.element = html("div", {}, this.#grid, this.whenEmpty, html("div", { class: "row foot" }, answering, turning));
    addEventListener("resize", () => this.#layOut());
    answers.addEventListener("change", () => this.#update());
    settingsChanged.addEventListener("change", () => {
      for (const card of this.#cards) card.paint();
    });
  }

  get #columns() {
    return Math.max(Math.floor((document.querySelector("main")?.clientWidth ?? 0) / CARD.width), 1);
  }

  get #size() {
    const rows = Math.min(
      Math.floor((innerHeight - AROUND_CARDS) / CARD.height),
      Math.floor(MOST_CARDS / this.#columns),
    );
    return this.#columns * Math.max(rows, Math.ceil(LEAST_CARDS / this.#columns));
  }

  #layOut() {
    this.#grid.style.setProperty("--columns", String(this.#columns));
  }

  /** @returns {Stretch | undefined} */
  get current() {
    return this.#cards[this.#current]?.stretch;
  }

  get isEmpty() {
    return this.#cards.length === 0;
  }

  /**
   * @param {Stretch[]} stretches
   * @param {number} first The one to begin with.
   */
  deal(stretches, first = 0) {
    this.stretches = stretches;
    this.#show(first);
    return this.topUp();
  }

  /** Asks for more cards if there are none, and tries again for sounds that did not come. */
  async topUp() {
    for (const card of this.#cards) card.mend();
    await this.#resupply(() => this.isEmpty);
    this.#lookAhead();
  }

  /** @param {() => boolean} isNeeded Asked once every earlier request has been met. */
  #resupply(isNeeded) {
    this.#supplied = this.#supplied.then(async () => {
      const { stretches } = this;
      if (!this.options.supply || !isNeeded()) return;
      stretches.push(...(await this.options.supply.take(this.#size)));
      if (this.isEmpty) this.#show(this.#first);
    });
    return this.#supplied;
  }

  async #lookAhead() {
    const cards = this.#cards;
    await Promise.all(cards.map((card) => card.loaded));
    if (cards !== this.#cards || this.isEmpty) return;
    const end = this.#first + cards.length;
    const known = this.stretches.slice(end, end + this.#size);
    const next = known.length > 0 ? known : await this.options.supply?.peek(this.#size);
    if (next && cards === this.#cards) prepare(next);
  }

  /**
   * @param {number} first
   * @param {number} count
   */
  #show(first, count = this.#size) {
    stop();
    for (const card of this.#cards) card.discard();
    this.#first = first;
    this.#layOut();
    this.#cards = this.stretches.slice(first, first + count).map((stretch, at) => {
      const card = new Card(stretch, {
        answer: (verdict) => this.#answer(at, { verdict, correct: null }),
        rename: () => this.#rename(at),
        move: this.options.isFixed ? undefined : (bounds) => this.#edit([stretch], bounds),
      });
      card.element.addEventListener("focusin", () => this.#choose(at));
      return card;
    });
    refill(
      this.#grid,
      this.#cards.map((card) => card.element),
    );
    this.#choose(
      this.options.asks
        ? Math.max(
            this.#cards.findIndex((card) => isOpen(card.stretch)),
            0,
          )
        : 0,
    );
    this.#update();
  }

  #update() {
    for (const card of this.#cards) card.update();
    const [end, { length }] = [this.#first + this.#cards.length, this.stretches];
    this.whenEmpty.hidden = !this.isEmpty;
    const total = this.options.supply ? "" : ` of ${length.toLocaleString("en")}`;
    this.#position.textContent = this.isEmpty ? "" : `${this.#first + 1} to ${end}${total}`;
    this.#previous.disabled = this.#first === 0;
    this.#next.disabled = end >= length && (this.isEmpty || !this.options.supply);
    for (const rest of this.#rest) rest.disabled = !this.#cards.some((card) => isOpen(card.stretch));
  }

  /** @param {number} at */
  #choose(at) {
    this.#current = at;
    for (const [place, card] of this.#cards.entries()) card.setCurrent(place === at);
  }

  /** @param {number} at */
  async #goTo(at, plays = settings.playsOnArrival) {
    const card = this.#cards[at];
    if (!card || !this.element.isConnected) return;
    this.#choose(at);
    card.element.focus({ preventScroll: true });
    card.element.scrollIntoView({ block: "nearest" });
    stop();
    await card.loaded;
    if (plays && this.#cards[this.#current] === card && card.element.isConnected) card.play();
  }

  async #turnOn() {
    const [cards, end] = [this.#cards, this.#first + this.#cards.length];
    await this.#resupply(() => end >= this.stretches.length);
    if (cards !== this.#cards) return;
    this.#show(end);
    this.#goTo(this.#current);
    this.#lookAhead();
  }

  #turnBack() {
    this.#show(Math.max(this.#first - this.#size, 0));
    this.#goTo(this.#current, false);
  }

  /**
   * @param {Stretch[]} stretches
   * @param {Partial<Answer>} change
   */
  #edit(stretches, change) {
    const [list, first, count] = [this.stretches, this.#first, this.#cards.length];
    const reveal = () => {
      this.options.reveal();
      const isShown = this.#cards.some((card) => card.stretch === stretches[0]);
      if (!isShown && list === this.stretches) this.#show(first, count);
      this.#goTo(
        this.#cards.findIndex((card) => card.stretch === stretches[0]),
        false,
      );
    };
    return edit(
      stretches.map((stretch) => [stretch, change]),
      reveal,
    );
  }

  /**
   * Moves on at once, but turns the screen only when every answer on it is saved.
   * @param {number} at
   * @param {Partial<Answer>} change
   * @param {Stretch[]} stretches
   */
  async #answer(at, change, stretches = [this.#cards[at].stretch]) {
    const cards = this.#cards;
    const wasOpen = this.options.asks && stretches.some(isOpen);
    const saving = this.#edit(stretches, change);
    const open = [...cards.slice(at), ...cards.slice(0, at)].find((card) => isOpen(card.stretch));
    if (wasOpen && open) this.#goTo(cards.indexOf(open));
    else this.#goTo(at, false);
    if (!(await saving) || !wasOpen) return;
    await new Promise((resolve) => setTimeout(resolve, PAUSE_BEFORE_TURNING_MS));
    if (cards === this.#cards && cards.every(({ stretch }) => stretch.verdict && !stretch.unsaved)) this.#turnOn();
  }

  /** @param {Verdict} verdict */
  #answerRest(verdict) {
    const open = this.#cards.map((card) => card.stretch).filter(isOpen);
    if (open.length > 0) this.#answer(this.#current, { verdict, correct: null }, open);
  }

  /** @param {number} at */
  async #rename(at) {
    const { stretch } = this.#cards[at];
    const name = nameField(stretch.correct ?? "");
    const actions = html(
      "div",
      { class: "row actions" },
      html("button", { class: "primary", value: "save" }, "Save"),
      cancelButton(),
    );
    const note = html("p", {}, "It becomes an example of that sound, which may be a new one.");
    if (!(await ask(`Not ${stretch.label}, but…`, note, name, actions)) || this.#cards[at]?.stretch !== stretch) return;
    const correct = name.value.trim();
    const isSame = correct.toLowerCase() === stretch.label.toLowerCase();
    this.#answer(at, isSame ? { verdict: "right", correct: null } : { verdict: "wrong", correct });
  }

  /** @param {string} key */
  onkey(key) {
    if (key === "p") return this.#previous.click();
    const at = this.#current;
    const card = this.#cards[at];
    if (!card) return false;
    const { stretch, view } = card;
    const bounds = nudged(stretch, key, (view.span[1] - view.span[0]) / 50);
    if (bounds) return card.actions.move?.({ ...bounds, offset: Math.min(bounds.offset, card.end) });
    const columns = this.#columns;
    /** @type {Record<string, () => unknown>} */
    const uses = {
      r: () => card.actions.answer("right"),
      w: () => card.actions.answer("wrong"),
      u: () => card.actions.answer("unsure"),
      a: card.actions.rename,
      "Shift+r": () => this.#answerRest("right"),
      "Shift+w": () => this.#answerRest("wrong"),
      " ": () => card.play(),
      "Shift+ ": () => card.play(true),
      Delete: () => stretch.mark && this.#edit([stretch], { verdict: null, correct: null }),
      ArrowLeft: () => this.#goTo(at - 1),
      ArrowRight: () => this.#goTo(at + 1),
      ArrowUp: () => this.#goTo(at - columns),
      ArrowDown: () => this.#goTo(at + columns),
      n: () => this.#next.click(),
      o: () => location.assign(placeOf(stretch) ?? location.hash),
    };
    if (!Object.hasOwn(uses, key)) return false;
    uses[key]();
  }
}
