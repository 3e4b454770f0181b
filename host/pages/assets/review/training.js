// The tab that trains, sets the new model beside the old, and goes back.

import { html, refill, table } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { get, sentence } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { button, changes, JobView } from "../shared/widgets.js";
import { noExamples } from "./prompts.js";
import { command, learnable, state } from "./state.js";

/** @import { View } from "./state.js" */
/** @typedef {Record<"sounds" | "others" | `${"found" | "alarms"}_${"before" | "now"}`, number>} Tally */
/** @typedef {{class: string, is_new: boolean, lost_ground: boolean, all: Tally, unlearned: Tally}} ClassCounts */
/** @typedef {{classes: ClassCounts[]} & Record<"takes" | "marks" | "unlearned_takes" | "unlearned_marks", number>} Counts */
/** @typedef {{number: number, trainedAt: string | null, isInUse: boolean, bytes: number, settings: string}} Model */

/**
 * @param {ClassCounts[]} classes
 * @param {"all" | "unlearned"} part
 */
function tallyTable(classes, part) {
  /** @param {ClassCounts} counts */
  const row = ({ class: name, is_new, [part]: tally }) => {
    /** @type {(before: number, now: number, of: number, gain: number) => HTMLElement[]} */
    const pair = (before, now, of, gain) => {
      const mood = is_new || now === before ? null : gain * (now - before) > 0 ? "right" : "wrong";
      const text = (/** @type {number} */ count) => (of > 0 ? `${count} of ${of}` : "");
      return [html("span", {}, is_new ? "" : text(before)), html("b", { class: mood }, text(now))];
    };
    const found = pair(tally.found_before, tally.found_now, tally.sounds, 1);
    return [name, ...found, ...pair(tally.alarms_before, tally.alarms_now, tally.others, -1)];
  };
  const headings = ["Sound", "Found before", "Found now", "False alarms before", "False alarms now"];
  return html("div", { class: "scrolls" }, table(headings, classes.map(row)));
}

/**
 * @param {{counts: Counts, warning: string | null}} comparison
 * @param {() => void} goBack
 */
function comparisonCard({ counts, warning }, goBack) {
  /** @type {(takes: number, marks: number) => string} */
  const amount = (takes, marks) => `${counted(marks, "mark")} and ${counted(takes, "take")}`;
  const unlearned = counts.unlearned_takes + counts.unlearned_marks > 0 && [
    html(
      "p",
      { class: "apart" },
      `On the ${amount(counts.unlearned_takes, counts.unlearned_marks)} that only the new model has learned from, which favour it:`,
    ),
    tallyTable(counts.classes, "unlearned"),
  ];
  const back = button("Go back to the last model", goBack, { class: warning ? "primary" : null });
  return html(
    "div",
    { class: "card comparison" },
    html("div", { class: "row" }, html("h3", {}, "The new model beside the last"), back),
    html("p", { class: warning ? "wrong" : "right" }, warning ? sentence(warning) : "It lost no ground."),
    html("p", {}, `On all ${amount(counts.takes, counts.marks)}:`),
    tallyTable(counts.classes, "all"),
    unlearned,
  );
}

/** @returns {View} */
export function trainingView() {
  const job = new JobView("Training");
  const toggle = button("", () => command(state.training.progress ? "api/training/cancel" : "api/training"));
  const material = html("div", { class: "scrolls" });
  const note = html("p", {}, "It learns from every take and mark. You can go on judging meanwhile.");
  const start = html("div", { class: "card" }, material, html("div", { class: "row start" }, toggle, job.element));
  const outcome = html("div", { class: "stack" });
  const element = html("section", { class: "sheet", "aria-label": "Train" });
  const [layoutChanged, materialChanged, modelChanged] = [changes(), changes(), changes()];

  /** @type {(path: string, body?: unknown) => Promise<void>} */
  async function switchModel(path, body) {
    const number = await command(path, body);
    if (number) toast(`Model ${number} is in use.`);
    showModels();
  }

  async function showModels() {
    const sent = await get("api/models").catch(toast);
    if (!sent) return;
    /** @param {Model} model */
    const row = ({ number, trainedAt, isInUse, bytes, settings }) => [
      `Model ${number}`,
      trainedAt && new Date(trainedAt).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }),
      html("span", { title: settings }, `${(bytes / 1000).toFixed(1)} kB`),
      isInUse
        ? html("b", { class: "right" }, "in use")
        : button("Use", () => switchModel("api/models/use", { number }), { "aria-label": `Use model ${number}` }),
    ];
    const next = html(
      "p",
      { class: "apart" },
      "The one in use is ",
      html("code", {}, sent.path),
      ". ",
      html("a", { href: "#results" }, "See what it finds"),
      ".",
    );
    const list = html("div", { class: "scrolls" }, table(["", "Trained", "Size", ""], sent.models.map(row)));
    refill(
      outcome,
      sent.comparison && comparisonCard(sent.comparison, () => switchModel("api/models/revert")),
      sent.models.length > 0 && html("div", { class: "card models" }, html("h3", {}, "Models"), list, next),
    );
  }

  function update() {
    const isReady = learnable().length > 0 || state.model !== null;
    if (layoutChanged(isReady))
      refill(element, isReady ? [html("h2", {}, "Train a model"), note, start, outcome] : noExamples());
    if (materialChanged(state.classes)) {
      const rows = state.classes.map(({ name, takes, right, wrong, unsure }) => [name, takes, right, wrong, unsure]);
      refill(material, table(["Sound", "Takes", "Right", "Wrong", "Unsure"], rows));
    }
    toggle.textContent = state.training.progress ? "Cancel" : "Train";
    toggle.className = state.training.progress ? "" : "primary";
    job.show(state.training);
    if (modelChanged(state.run, state.model?.id, state.training.runs)) showModels();
  }

  return { element, update };
}
