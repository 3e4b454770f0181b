// The tab in which candidates are judged, while the next are being found.

import { html, refill } from "../parts/dom.js";
import { get, post } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { button, changes, choice, emptyNote, JobView, labelled, setOptions } from "../shared/widgets.js";
import { Deck } from "./deck.js";
import { hideExample, showExample } from "./example.js";
import { noExamples, noRecordings } from "./prompts.js";
import { topChoice } from "./settings.js";
import { learnable, refresh, state } from "./state.js";

/** @import { Stretch } from "./answers.js" */
/** @import { View } from "./state.js" */

/** Candidates asked for beyond those that were shown and left unanswered. */
const RESERVE = 48;

/** @type {(a: Stretch, b: Stretch) => boolean} */
const overlap = (a, b) => a.recording === b.recording && a.onset < b.offset && b.onset < a.offset;

/**
 * @param {() => void} reveal
 * @returns {View}
 */
export function judgeView(reveal) {
  const sound = choice([], () => restart());
  const tally = html("span", { class: "tally" });
  const job = new JobView("Finding more");
  const deck = new Deck({ asks: true, supply: { take, peek }, reveal });
  const example = () => showExample(deck.current?.label ?? (sound.value || learnable()[0]));
  const controls = [labelled("Look for", sound), button("Example", example, { key: "E" }), topChoice()];
  const bar = html("div", { class: "row bar" }, controls, tally, job.element);
  const element = html("section", { "aria-label": "Judge" });
  const [layoutChanged, noteChanged, roundEnded] = [changes(), changes(), changes()];
  const [learned, skippedMore] = [changes(), changes()];
  let [requests, isStarting, isShort] = [0, false, true];

  const skipped = () => deck.stretches.filter(({ verdict }) => !verdict).length;

  async function search() {
    isStarting = true;
    await post("api/search", { class: sound.value || null, top: RESERVE + skipped(), isShort }).catch(() => {});
    isStarting = false;
    refresh();
  }

  async function unseenCandidates() {
    /** @type {Stretch[]} */
    const found = await get("api/candidates", { class: sound.value || null });
    return found.filter((candidate) => !deck.stretches.some((seen) => overlap(seen, candidate)));
  }

  /** @param {number} count */
  async function peek(count) {
    return (await unseenCandidates().catch(() => [])).slice(0, count);
  }

  /** @param {number} count */
  async function take(count) {
    const unseen = (await unseenCandidates().catch(toast)) ?? [];
    isShort = unseen.length <= 2 * count;
    // Skipping teaches nothing, so nothing else would start a round.
    if (isShort && skipped() > 0 && skippedMore(requests, skipped())) await search();
    showNote();
    return unseen.slice(0, count);
  }

  function restart() {
    requests++;
    isShort = true;
    deck.deal([]);
    update();
  }

  function showNote() {
    const isBusy = isStarting || state.search.progress !== null;
    if (!noteChanged(isBusy, state.search.error, skipped() > 0)) return;
    const again = button(skipped() > 0 ? "Show those that I skipped" : "Search again", restart);
    const first = "The first search reads every recording, and goes on where it left off if it is stopped.";
    let note = emptyNote("No more candidates", "Mark a call that was missed, or go on to train.", again);
    if (isBusy) note = emptyNote("Finding candidates…", deck.stretches.length === 0 && first);
    else if (state.search.error) note = emptyNote("The search failed", "The reason is above.", again);
    refill(deck.whenEmpty, note);
  }

  function update() {
    const names = learnable();
    const lacks =
      state.recordings === 0 ? noRecordings : names.length === 0 && deck.stretches.length === 0 && noExamples;
    if (layoutChanged(lacks ? lacks.name : "")) refill(element, lacks ? lacks() : [bar, deck.element]);
    if (lacks) return;
    const every = names.length > 1 ? [["", "every sound"]] : [];
    setOptions(sound, [...every, ...names.map((name) => [name, name])]);
    const counts = state.classes.filter(({ name }) => !sound.value || name === sound.value);
    const verdicts = /** @type {const} */ (["right", "wrong", "unsure"]);
    const totals = verdicts.map((verdict) => counts.reduce((sum, count) => sum + count[verdict], 0));
    refill(
      tally,
      verdicts.map((verdict, at) => html("span", { class: verdict }, `${totals[at]} ${verdict}`)),
    );
    job.show(state.search);
    const isReady = state.recordings !== null && names.length > 0;
    if (isReady && learned(state.run, state.revision, state.recordings, sound.value, requests)) search();
    if (roundEnded(state.run, state.search.runs, state.recordings)) deck.topUp();
    showNote();
  }

  /** @param {string} key */
  function onkey(key) {
    const wasShown = hideExample();
    return key === "e" ? wasShown || example() : deck.onkey(key);
  }

  return { element, update, onkey };
}
