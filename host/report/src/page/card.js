// One event, to hear and to mark.

import { html, nameLine } from "../parts/dom.js";
import { dateAndTime } from "../parts/format.js";
import { clockAt, coverage, data } from "./data.js";
import { recordingPlayer, soundView } from "./sound.js";

/** @import { Found, Review, Verdict } from "./data.js" */
/** @import { Marks } from "./marks.js" */

/** @type {[Verdict, string][]} */
const VERDICTS = [
  ["right", "Right"],
  ["wrong", "Wrong"],
  ["unsure", "Unsure"],
];

/**
 * @param {Found} event
 * @param {Marks} marks
 * @param {() => void} onchange
 */
function markControls(event, marks, onchange) {
  /** @type {(verdict: Verdict | null, other?: string) => void} */
  const set = (verdict, other) => {
    marks.set(event, verdict, other);
    show();
    onchange();
  };
  const buttons = VERDICTS.map(([verdict, text]) => {
    const onclick = () => set(marks.of(event)?.verdict === verdict ? null : verdict);
    return html("button", { class: verdict, onclick }, text);
  });
  const really = html("select", { "aria-label": "What it really is" });
  really.onchange = () => set("wrong", really.value || undefined);
  const show = () => {
    const mark = marks.of(event);
    for (const button of buttons) button.ariaPressed = String(button.className === mark?.verdict);
    really.hidden = mark?.verdict !== "wrong";
    if (!really.hidden && really.length === 0) {
      const others = data.classes.filter((_, kind) => kind !== event.class);
      const options = others.map((name) => html("option", { value: name }, `is ${name}`));
      really.append(html("option", { value: "" }, "is background"), ...options);
    }
    really.value = mark?.really ?? "";
  };
  show();
  return html("div", { class: "row marks" }, buttons, really);
}

/**
 * @param {Found} event
 * @param {string} path
 * @param {Review["sounds"][number]} [carried]
 */
function eventSound(event, path, carried) {
  if (!carried?.sound) return [recordingPlayer(path, event)];
  const view = soundView(carried.sound, [{ ...event, band: carried.band }]);
  if (view.span[1] > event.offset - 0.1) return [view.element];
  const shown = `This is its first ${Math.round(view.span[1] - event.onset)} s. All of it:`;
  return [view.element, html("small", {}, shown), recordingPlayer(path, event)];
}

/**
 * @param {Found} event
 * @param {Review} review
 * @param {Marks} marks
 * @param {() => void} onchange Told when it is marked.
 */
export function eventCard(event, { paths, sounds, channels }, marks, onchange) {
  const recording = data.recordings[event.recording];
  const clock = clockAt(recording, event.onset);
  const time = clock !== null && dateAndTime(clock);
  const channel = event.index in channels && `channel ${channels[event.index]}`;
  const facts = coverage
    ? [time, `for ${(event.offset - event.onset).toFixed(2)} s`]
    : [`${event.onset.toFixed(2)} to ${event.offset.toFixed(2)} s`, channel, time];
  const path = paths[event.recording];
  const carried = sounds.find((entry) => entry.event === event.index);
  return html(
    "div",
    { class: "card event" },
    html("div", { class: "row" }, html("h3", {}, data.classes[event.class]), event.confidence.toFixed(2)),
    path && [eventSound(event, path, carried), nameLine(recording.name)],
    html("small", {}, facts.filter(Boolean).join(" · ")),
    path ? markControls(event, marks, onchange) : html("small", {}, "It has no clip to hear or to train on."),
  );
}
