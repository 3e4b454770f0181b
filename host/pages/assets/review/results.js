// The tab with figures for a paper: precision from a random sample, and calls by site and time.

import { html, refill } from "../parts/dom.js";
import { counted, duration } from "../parts/format.js";
import { get } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { button, changes, emptyNote, JobView } from "../shared/widgets.js";
import { activitySection } from "./activity.js";
import { adopt } from "./answers.js";
import { Deck } from "./deck.js";
import { noRecordings } from "./prompts.js";
import { command, state } from "./state.js";

/** @import { Stretch } from "./answers.js" */
/** @import { View } from "./state.js" */
/** @typedef {Record<"right" | "wrong" | "unsure" | "estimate" | "low" | "high", number>} Precision */

/**
 * @typedef {object} Sample
 * @property {number} threshold
 * @property {number} population
 * @property {number} drawn
 * @property {number} answered
 * @property {Precision | null} precision
 * @property {{threshold: number, precision: Precision} | null} aim
 */

/** @typedef {{name: string, threshold: number, events: number | null, sample: Sample | null}} ClassResult */

const SAMPLE_STEP = 50;

/** @type {(precision: Precision) => string} */
const interval = ({ low, high }) => `95% interval ${low.toFixed(2)} to ${high.toFixed(2)}`;

/** @param {Sample} sample */
function figures({ precision, aim, threshold, population }) {
  if (!precision) return null;
  const { right, wrong, unsure, estimate } = precision;
  const leftOut = unsure > 0 ? `, leaving out ${unsure} unsure` : "";
  let advice = "No threshold gives 0.9 on these answers. Answer more, or train again.";
  if (aim?.threshold === threshold) advice = "This threshold gives 0.9 or more on these answers.";
  else if (aim) {
    const kept = Math.round((100 * aim.precision.right) / right);
    advice = `A threshold of ${aim.threshold.toFixed(3)} would give ${aim.precision.estimate.toFixed(2)} (${interval(aim.precision)}), and keep ${kept}% of the right events.`;
  }
  return [
    html("p", { class: "figure" }, estimate.toFixed(2), html("small", {}, interval(precision))),
    html(
      "p",
      {},
      `${right} right of ${right + wrong}${leftOut}, drawn at random from ${counted(population, "event")} at ${threshold.toFixed(3)}.`,
    ),
    html("p", {}, advice),
  ];
}

/**
 * @param {ClassResult} result
 * @param {(name: string, size?: number) => void} judge With a size, it draws first.
 */
function precisionCard({ name, threshold, events, sample }, judge) {
  const isCurrent =
    sample && (events === null || (sample.population === events && Math.abs(sample.threshold - threshold) < 1e-3));
  const open = sample ? sample.drawn - sample.answered : 0;
  const drawn = isCurrent ? sample.drawn : 0;
  const more = Math.min((events ?? 0) - drawn, SAMPLE_STEP);
  const drawing = drawn > 0 ? `Draw ${more} more` : `Judge a random sample of ${more}`;
  return html(
    "div",
    { class: "card precision" },
    html("h3", {}, name),
    html(
      "small",
      {},
      events === null ? "T" : `${counted(events, "event")}; t`,
      `he threshold in use is ${threshold.toFixed(3)}`,
    ),
    sample && figures(sample),
    sample && !isCurrent && html("p", { class: "unsure" }, "That sample is of other recordings, or another threshold."),
    html(
      "div",
      { class: "row start" },
      sample &&
        button(open > 0 ? `Judge the ${open} left` : "See the answers", () => judge(name), {
          class: open > 0 ? "primary" : null,
        }),
      more > 0 &&
        !(isCurrent && open > 0) &&
        button(drawing, () => judge(name, drawn + more), { class: drawn + open > 0 ? null : "primary" }),
    ),
  );
}

/**
 * @param {() => void} reveal
 * @returns {View}
 */
export function resultsView(reveal) {
  const job = new JobView("Running the model");
  const toggle = button("", () => command(state.survey.progress ? "api/survey/cancel" : "api/survey"));
  const extent = html("p");
  const cards = html("div", { class: "grid precisions" });
  const download = html("a", { href: "api/precision.csv", download: "precision.csv", class: "aside" }, "Download CSV");
  const precision = html(
    "div",
    {},
    html("div", { class: "row title" }, html("h2", {}, "Precision"), download),
    html(
      "p",
      {},
      "The share of the model's events that are right. Only a random sample counts, since the search is biased.",
    ),
    cards,
  );
  const activity = activitySection();
  const running = html("div", { class: "row start" }, toggle, job.element);
  const sheet = html(
    "div",
    { class: "sheet" },
    html("h2", {}, "What the model finds"),
    extent,
    running,
    precision,
    activity.element,
  );

  const showDeck = () => {
    reveal();
    if (judged) location.assign(`#results?${new URLSearchParams({ sample: judged })}`);
  };
  const deck = new Deck({ asks: true, isFixed: true, reveal: showDeck });
  const back = html("a", { href: "#results" }, "Back to the results");
  const sampleTitle = html("b");
  const sampling = html("div", {}, html("div", { class: "row bar" }, sampleTitle, back), deck.element);
  const element = html("section", { "aria-label": "Results" });
  const [layoutChanged, factsChanged, resumeChanged] = [changes(), changes(), changes()];
  let [judged, isJudging, asked] = ["", false, 0];

  /** @type {(name: string, size?: number) => Promise<void>} */
  async function judge(name, size) {
    if (size && !(await command("api/sample", { class: name, size }))) return;
    judged = "";
    location.assign(`#results?${new URLSearchParams({ sample: name })}`);
  }

  /** @param {string} name */
  async function deal(name) {
    /** @type {Stretch[] | undefined} */
    const stretches = await get("api/sample", { class: name }).catch(toast);
    if (!stretches) return location.replace("#results");
    judged = name;
    deck.deal(
      stretches.map(adopt),
      Math.max(
        stretches.findIndex(({ verdict }) => !verdict),
        0,
      ),
    );
  }

  async function load() {
    const turn = ++asked;
    const results = await get("api/results").catch(toast);
    if (!results || turn !== asked) return;
    /** @type {{classes: ClassResult[], surveyed: {recordings: number, seconds: number} | null}} */
    const { classes, surveyed } = results;
    // What an earlier run found is read back without asking, but only once, so that Stop holds.
    if (resumeChanged(state.run, state.model?.id) && results.wasBegun && !state.survey.progress) command("api/survey");
    extent.textContent = surveyed
      ? `In ${counted(surveyed.recordings, "recording")}, ${duration(surveyed.seconds)} in all.`
      : "Run the model over the recordings, to measure its precision and count its calls.";
    toggle.hidden = surveyed !== null;
    const shown = classes.filter(({ sample }) => surveyed || sample);
    precision.hidden = shown.length === 0;
    download.hidden = !classes.some(({ sample }) => sample?.precision);
    refill(
      cards,
      shown.map((result) => precisionCard(result, judge)),
    );
    const sample = classes.find(({ name }) => name === judged)?.sample;
    sampleTitle.textContent = `A random sample of ${judged}: ${sample?.answered} of ${sample?.drawn} answered`;
    const rest = sample ? sample.drawn - sample.answered : 0;
    const link = html("a", { href: "#results" }, "See the results");
    const ending =
      rest > 0
        ? [html("p", {}, `You skipped ${rest}. Skipping biases the figure, so answer each, if only as unsure.`)]
        : [];
    refill(deck.whenEmpty, emptyNote("That was the last", "", sample && figures(sample), ending, link));
    if (!isJudging) activity.show(surveyed ? classes.map(({ name }) => name) : []);
  }

  function update() {
    const layout = !state.model ? "untrained" : state.recordings === 0 ? "bare" : isJudging ? "sampling" : "sheet";
    if (layoutChanged(layout)) {
      const untrained = emptyNote(
        "No model yet",
        "Results come from a trained model.",
        html("a", { href: "#train" }, "Train one"),
      );
      refill(element, { untrained, bare: noRecordings(), sampling, sheet }[layout]);
    }
    toggle.textContent = state.survey.progress ? "Stop" : "Run the model";
    toggle.className = state.survey.progress ? "" : "primary";
    job.show(state.survey);
    const facts = [state.run, state.model?.id, state.revision, state.recordings, state.survey.runs, isJudging, judged];
    if (state.model && state.recordings && factsChanged(...facts)) load();
  }

  /** @param {URLSearchParams} place */
  async function enter(place) {
    const name = place.get("sample");
    isJudging = name !== null;
    update();
    if (name === null || name === judged) return;
    await deal(name);
    update();
  }

  return { element, enter, update, onkey: (key) => isJudging && deck.onkey(key) };
}
