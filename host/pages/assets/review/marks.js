// The tab in which earlier answers are seen again and changed.

import { html, refill } from "../parts/dom.js";
import { get } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { changes, choice, emptyNote, labelled, setOptions } from "../shared/widgets.js";
import { adopt } from "./answers.js";
import { Deck } from "./deck.js";
import { state } from "./state.js";

/** @import { Stretch } from "./answers.js" */
/** @import { View } from "./state.js" */

/**
 * @param {() => void} reveal
 * @returns {View}
 */
export function marksView(reveal) {
  const sound = choice([], load);
  const verdicts = ["right", "wrong", "unsure"].map((verdict) => [verdict, verdict]);
  const verdict = choice([["", "any"], ...verdicts], load);
  const deck = new Deck({ asks: false, reveal });
  const download = html("a", { href: "api/marks.csv", download: "marks.csv", class: "aside" }, "Download CSV");
  const bar = html("div", { class: "row bar" }, labelled("Sound", sound), labelled("Answer", verdict), download);
  const restarted = changes();

  /** The list stays as it is while its marks are changed, so that no card moves from under the pointer. */
  async function load() {
    /** @type {Stretch[]} */
    const marks = await get("api/marks").catch(toast);
    if (!marks) return;
    const isWanted = (/** @type {Stretch} */ mark) =>
      ["", mark.label, mark.correct].includes(sound.value) && ["", mark.verdict].includes(verdict.value);
    download.hidden = marks.length === 0;
    const note = marks.length > 0 ? "None is of this kind." : "Every answer that you give is kept here, newest first.";
    refill(deck.whenEmpty, emptyNote("No marks", note));
    deck.deal(marks.filter(isWanted).reverse().map(adopt));
  }

  function update() {
    setOptions(sound, [["", "every sound"], ...state.classes.map(({ name }) => [name, name])]);
    if (restarted(state.run, state.recordings)) deck.topUp();
  }

  const element = html("section", { "aria-label": "Marks" }, bar, deck.element);
  return { element, enter: load, update, onkey: (key) => deck.onkey(key) };
}
