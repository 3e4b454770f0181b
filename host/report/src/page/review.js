// The page for new recordings: events to filter, hear, and mark.

import { html, refill } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { activitySection } from "./activity.js";
import { eventCard } from "./card.js";
import { coverage, data, events } from "./data.js";
import { gapsSection } from "./gaps.js";
import { foldedTable, section } from "./layout.js";
import { Marks } from "./marks.js";
import { wordsSection } from "./words.js";

/** @import { Found, Review } from "./data.js" */

const PAGE_SIZE = 24;
/** @type {Record<string, (a: Found, b: Found) => number>} */
const ORDERS = {
  "surest first": (a, b) => b.confidence - a.confidence,
  "least sure first": (a, b) => a.confidence - b.confidence,
  "as recorded": () => 0,
};

/**
 * @param {Marks} marks
 * @param {string[]} paths
 */
function classTable(marks, paths) {
  const rows = data.classes.map((name) => ({ name, count: 0, recordings: new Set(), right: 0, wrong: 0, unsure: 0 }));
  for (const event of events) {
    const row = rows[event.class];
    const verdict = marks.of(event)?.verdict;
    row.count++;
    if (verdict) row[verdict]++;
    if (paths[event.recording] !== "") row.recordings.add(event.recording);
  }
  rows.sort((a, b) => b.count - a.count);
  return foldedTable(
    ["Class", "Events", coverage ? "Clips" : "Files", "Right", "Wrong"],
    rows.map((row) => [row.name, row.count, row.recordings.size, row.right, row.wrong]),
    "classes",
  );
}

/**
 * The controls that choose which events are listed.
 * @param {boolean} hasMarks
 * @param {boolean} hasAllAudio
 * @param {() => void} onchange
 */
function filterControls(hasMarks, hasAllAudio, onchange) {
  /** @type {(id: string, options: [string | number, string][]) => HTMLSelectElement} */
  const menu = (id, options) =>
    html("select", { id, onchange }, ...options.map(([value, text]) => html("option", { value }, text)));
  const kind = menu("class", [[-1, "all"], ...data.classes.entries()]);
  const order = menu(
    "order",
    Object.keys(ORDERS).map((name) => [name, name]),
  );
  const marked = menu("marked", [
    ["any", "all"],
    ["none", "not yet marked"],
    ["right", "marked right"],
    ["wrong", "marked wrong"],
    ["unsure", "marked unsure"],
  ]);
  marked.value = hasMarks ? "none" : "any";
  const least = html("input", { id: "least", type: "range", min: 0, max: 1, step: 0.01, value: 0, onchange });
  const leastShown = html("output", {}, "0.00");
  least.oninput = () => refill(leastShown, (+least.value).toFixed(2));
  const audible = html("input", { id: "audible", type: "checkbox", onchange });
  const element = html(
    "div",
    { class: "filters" },
    html("label", {}, html("span", {}, "Class"), kind),
    html("label", {}, html("span", {}, "Confidence from ", leastShown), least),
    html("label", {}, html("span", {}, "Show"), marked),
    html("label", {}, html("span", {}, "Order"), order),
    !hasAllAudio && html("label", { class: "row" }, audible, "only with a spectrogram"),
  );
  return { element, kind, order, marked, least, audible };
}

/** @param {Review} review */
export function reviewSections(review) {
  const carried = new Set(review.sounds.filter((entry) => entry.sound).map((entry) => entry.event));
  const hasAllAudio = carried.size === events.length;
  const marks = new Marks(review);
  /** @type {Found[]} Of the class and the confidence that are asked for. */
  let chosen = [];
  /** @type {Found[]} */
  let listed = [];
  let page = 0;

  const hasMarks = events.some((event) => marks.of(event));
  const filters = filterControls(hasMarks, hasAllAudio, filter);
  const download = html("button", { id: "download", class: "primary" });
  download.onclick = () => {
    marks.download();
    showMarks();
  };
  const advice = html("span", { id: "advice", role: "status" });
  const saving = html("div", { class: "row saving" }, advice, download);
  const summary = html("div", { id: "classes", class: "card" });
  const cards = html("div", { class: "grid events" });
  const position = html("span", { id: "position" });
  /** @param {number} by */
  const turn = (by) => () => {
    page += by;
    showPage();
    list.scrollIntoView();
  };
  const previous = html("button", { id: "previous", onclick: turn(-1) }, "Previous");
  const next = html("button", { id: "next", onclick: turn(1) }, "Next");
  const activity = activitySection();

  function showMarks() {
    const { made, unsaved } = marks.counts();
    saving.hidden = made === 0;
    download.textContent = `Download ${counted(made, "mark")}`;
    advice.textContent =
      unsaved > 0
        ? `Only this browser has ${counted(unsaved, "new mark")}.`
        : "Give reviewed.csv to hearken train, or to hearken detect --marks.";
    refill(summary, classTable(marks, review.paths));
    const counting = chosen.filter((event) => marks.of(event)?.verdict !== "wrong");
    activity.show(counting, chosen.length - counting.length);
  }

  function showPage() {
    const [from, to] = [page * PAGE_SIZE, Math.min((page + 1) * PAGE_SIZE, listed.length)];
    refill(cards, ...listed.slice(from, to).map((event) => eventCard(event, review, marks, showMarks)));
    const isUnmarked = filters.marked.value === "none";
    const range = `${from + 1} to ${to} of ${listed.length.toLocaleString("en")}${isUnmarked ? " not yet marked" : ""}`;
    position.textContent = to > 0 ? range : `No events${isUnmarked ? " are left to mark" : ""}`;
    previous.disabled = page === 0;
    next.disabled = to === listed.length;
  }

  function filter() {
    const [kind, least, marked] = [+filters.kind.value, +filters.least.value, filters.marked.value];
    const needsAudio = filters.audible.checked;
    chosen = events.filter((event) => (kind < 0 || event.class === kind) && event.confidence >= least);
    listed = chosen
      .filter((event) => marked === "any" || marked === (marks.of(event)?.verdict ?? "none"))
      .filter((event) => !needsAudio || carried.has(event.index))
      .sort(ORDERS[filters.order.value]);
    page = 0;
    showMarks();
    showPage();
  }

  const playable = events.filter((event) => review.paths[event.recording] !== "").length;
  const sample =
    carried.size < playable
      ? ` The page holds the audio of ${carried.size} events. The others play from their recordings.`
      : "";
  const pager = html("div", { class: "row pager" }, previous, position, next);
  const list = section("events", "Events", `Click a spectrogram to listen.${sample}`, cards, pager);
  filter();
  const gaps = coverage && gapsSection(coverage);
  return [summary, filters.element, activity.element, gaps, list, wordsSection(), saving];
}
