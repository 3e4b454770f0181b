// How sound is shown and played, which the browser remembers for each project; and the list of keys.

import { html } from "../parts/dom.js";
import { hertz } from "../parts/format.js";
import { bandOf } from "../parts/player.js";
import { ask, choice, labelled } from "../shared/widgets.js";
import { state } from "./state.js";

/** @import { Interval, Sound } from "../parts/player.js" */

const TOPS_HZ = [250, 1000, 2000, 4000, 8000, 12000, 16000, 24000, 48000, 96000, 192000];
const SPEEDS = [0.05, 0.1, 0.25, 0.5, 1, 2, 4];

const KEYS = [
  ["R, W, U", "Right, wrong, unsure"],
  ["A", "Another sound"],
  ["Shift+R, Shift+W", "All the rest on this screen are right, or wrong"],
  ["Space", "Play; with Shift, the surroundings too"],
  ["Z", "Undo"],
  ["E", "See and hear your example"],
  ["Arrows", "Choose a card, or scroll and zoom a recording"],
  ["Shift+← →", "Move the start of the box"],
  ["Shift+↓ ↑", "Move its end"],
  ["N, P", "Next or previous screen, or recording"],
  ["O", "Open a card's recording"],
  ["B, M", "In a recording: a new box, the next mark"],
  ["Delete", "Remove a mark"],
  ["1 to 5", "Go to a tab"],
];

/** Zero leaves the choice to the page. */
export const settings = { topHz: 0, speed: 0, playsOnArrival: true };

/** Fires `change`. */
export const settingsChanged = new EventTarget();

const storageKey = () => `hearken-review-${state.project}`;

export function loadSettings() {
  try {
    store(JSON.parse(localStorage.getItem(storageKey()) ?? "{}"));
  } catch {
    // Storage is turned off, so settings last only while the page is open.
  }
}

/**
 * Leaves room above a class's examples, and no more: a low call is a smear in all that a recorder hears.
 * @param {string} label
 */
function topFor(label) {
  const highest = new Map(state.highestHz).get(label);
  if (!highest) return state.model?.highestHz;
  const top = TOPS_HZ.find((top) => top >= Math.max(1.5 * highest, 1000)) ?? Infinity;
  // A picture that reached into ultrasound would slow a sound that can be heard as it is.
  return Math.min(top, highest <= 24000 ? 24000 : Infinity, state.model?.highestHz ?? Infinity);
}

/**
 * @param {Sound} sound
 * @param {string} [label] The class to fit it to, unless the user has chosen a top.
 * @returns {Interval}
 */
export function shownBand(sound, label) {
  return [0, Math.min(settings.topHz || (label && topFor(label)) || bandOf(sound)[1], sound.rate / 2)];
}

/** @param {Partial<typeof settings>} change */
function store(change) {
  Object.assign(settings, change);
  settingsChanged.dispatchEvent(new Event("change"));
  try {
    localStorage.setItem(storageKey(), JSON.stringify(settings));
  } catch {
    // As above.
  }
}

/**
 * @param {"topHz" | "speed"} name
 * @param {number[]} values
 * @param {(value: number) => string} textOf
 */
function settingChoice(name, values, textOf) {
  const options = [["0", "auto"], ...values.map((value) => [String(value), textOf(value)])];
  const select = choice(options, () => store({ [name]: +select.value }));
  const show = () => {
    select.value = String(settings[name]);
  };
  settingsChanged.addEventListener("change", show);
  show();
  return select;
}

export const topChoice = () => labelled("Show up to", settingChoice("topHz", TOPS_HZ, hertz));

export function showSettings() {
  const speed = settingChoice("speed", SPEEDS, (speed) => `${speed} ×`);
  const arrival = html("input", { type: "checkbox", checked: settings.playsOnArrival });
  arrival.onchange = () => store({ playsOnArrival: arrival.checked });
  const keys = KEYS.map(([key, use]) => [html("dt", {}, key), html("dd", {}, use)]);
  return ask(
    "Settings and keys",
    html(
      "div",
      { class: "fields" },
      topChoice(),
      labelled("Speed of play", speed),
      labelled("Play a card on reaching it", arrival),
    ),
    html("dl", { class: "keys" }, keys),
    html("div", { class: "row actions" }, html("button", { class: "primary" }, "Close")),
  );
}
