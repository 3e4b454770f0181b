// The page for clips whose tags are known.

import { html, nameLine, svg } from "../parts/dom.js";
import { activitySection } from "./activity.js";
import { data, events } from "./data.js";
import { section } from "./layout.js";
import { noSound, soundView } from "./sound.js";
import { wordsSection } from "./words.js";

/** @import { Box } from "../parts/spectrogram.js" */
/** @import { Case, Curve, Evaluation, Stretch } from "./data.js" */

/**
 * @param {Curve} curve
 * @param {number} kind
 */
function curveCard({ hits, misses, falseAlarms, curve, averagePrecision }, kind) {
  const x = (/** @type {number} */ recall) => 24 + 130 * recall;
  const y = (/** @type {number} */ precision) => 106 - 100 * precision;
  const steps = curve.map(([recall, precision]) => `V${y(precision / 1000)}H${x(recall / 1000)}`).join("");
  const [tagged, found] = [hits + misses, hits + falseAlarms];
  const plot = svg(
    "svg",
    { viewBox: "0 0 160 122", role: "img", "aria-label": "Precision against recall" },
    svg("rect", { class: "frame", x: x(0), y: y(1), width: 130, height: 100 }),
    svg("path", { class: "curve", d: `M${x(0)},${y(0)}${steps}V${y(0)}` }),
    tagged && found ? svg("circle", { class: "dot", cx: x(hits / tagged), cy: y(hits / found), r: 3.5 }) : null,
    svg("text", { x: 13, y: 12 }, "1"),
    svg("text", { x: 13, y: 118 }, "0"),
    svg("text", { x: 150, y: 118 }, "1"),
    svg("text", { x: 76, y: 118 }, "recall"),
    svg("text", { transform: "translate(17, 82) rotate(-90)" }, "precision"),
  );
  return html(
    "div",
    { class: "card" },
    plot,
    html("h3", {}, data.classes[kind]),
    html("small", {}, `Found ${hits} of ${tagged}, ${falseAlarms} false`),
    html("small", {}, tagged ? `Average precision ${averagePrecision.toFixed(2)}` : "No clip has this tag"),
  );
}

/** @param {Case} shown */
function caseCard(shown) {
  /** @type {(stretches: Stretch[], kind: Box["kind"]) => Box[]} */
  const named = (stretches, kind) => stretches.map((event) => ({ ...event, kind, label: data.classes[event.class] }));
  const boxes = [...named(shown.events, "found"), ...named(shown.truth, "truth")];
  const [style, verdict] = !shown.tagged
    ? ["wrong", "false alarm"]
    : shown.found
      ? ["right", "found"]
      : ["wrong", "missed"];
  const tags = shown.tags.map((kind) => data.classes[kind]).join(", ") || "none";
  return html(
    "div",
    { class: "card" },
    html(
      "div",
      { class: "row" },
      html("h3", {}, data.classes[shown.class]),
      html("span", { class: style }, `${verdict}, score ${shown.score.toFixed(2)}`),
    ),
    shown.sound ? soundView(shown.sound, boxes).element : noSound(),
    nameLine(data.recordings[shown.clip].name),
    html("small", {}, `Tags: ${tags}`),
  );
}

/** @param {Evaluation} evaluation */
export function evaluationSections({ classes, cases }) {
  if (data.recordings.length === 0) return [wordsSection()];
  /** @param {Case[]} shown */
  const grid = (shown) => html("div", { class: "grid cases" }, shown.map(caseCard));
  const mistakes = cases.filter((shown) => shown.found !== shown.tagged);
  const examples = cases.filter((shown) => shown.found === shown.tagged);
  const legend = "Click to listen. Events that the model found are boxed, and timed labels are underlined.";
  const activity = activitySection();
  activity.show(events);
  return [
    section(
      "classes",
      "Precision against recall",
      "Over clips, as the score needed falls. The dot is where the model's own threshold stands.",
      html("div", { class: "grid curves" }, classes.map(curveCard)),
    ),
    wordsSection(),
    mistakes.length === 0
      ? section("mistakes", "Worst mistakes", "None: every clip got exactly its tags.")
      : section("mistakes", "Worst mistakes", `${legend} A sure false alarm is often a missing tag.`, grid(mistakes)),
    examples.length === 0 ? null : section("examples", "Best examples", legend, grid(examples)),
    activity.element,
  ];
}
