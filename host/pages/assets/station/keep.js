// Keeps what was just heard as an example of a sound.

import { html } from "../parts/dom.js";
import { duration } from "../parts/format.js";
import { stop } from "../parts/player.js";
import { Spectrogram } from "../parts/spectrogram.js";
import { getSound, post } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { ask, cancelButton } from "../shared/widgets.js";

/** @import { Child } from "../parts/dom.js" */

/** @type {string[]} */
let known = [];

/** @param {string[]} sounds */
export function setKnownSounds(sounds) {
  known = sounds;
}

/**
 * Asks for the name of a sound, new or known.
 * @param {string} title
 * @param {string} action
 * @param {Child[]} above
 */
export async function askName(title, action, ...above) {
  const options = [...known, "background"].map((value) => html("option", { value }));
  const rules = { required: true, maxlength: 100, pattern: ".*\\S.*", autocomplete: "off", autocapitalize: "off" };
  const field = html("input", { type: "text", list: "sounds", ...rules });
  const label = html("label", { class: "naming" }, "Name of the sound", field);
  const buttons = html(
    "div",
    { class: "actions" },
    html("button", { class: "primary", value: "yes" }, action),
    cancelButton(),
  );
  const answer = await ask(title, ...above, label, html("datalist", { id: "sounds" }, options), buttons);
  return answer ? field.value.trim() : null;
}

async function keep() {
  const { number } = await post("/api/hold");
  const sound = await getSound("/api/held", { number });
  /** @type {[number, number]} */
  let span = [0, sound.samples.length / sound.rate];
  /** @type {(onset: number, offset: number) => void} */
  const choose = (onset, offset) => {
    span = [onset, offset];
    picture.setBoxes([{ onset, offset, onchange: choose }]);
  };
  const picture = new Spectrogram({ height: 130, ondraw: choose });
  picture.show(sound);
  const play = html("button", { type: "button", onclick: () => picture.play(span) }, "Play");
  const hint = html(
    "p",
    {},
    "Drag across the sound to keep only that part. Name it “background” if it is none of yours.",
  );
  const name = await askName("Keep as an example", "Keep", picture.element, hint, play);
  stop();
  if (!name) return;
  const { seconds } = await post("/api/keep", { number, sound: name, span });
  toast(`Kept ${duration(seconds)} as ${name}. Retrain learns from it.`);
}

export const keepButton = () =>
  html("button", { type: "button", disabled: true, onclick: () => keep().catch(toast) }, "Keep");
