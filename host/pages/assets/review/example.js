// An example of the sound that is being looked for, to hold candidates against.

import { html } from "../parts/dom.js";
import { stop } from "../parts/player.js";
import { Spectrogram } from "../parts/spectrogram.js";
import { get } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { settings, shownBand } from "./settings.js";
import { soundAround } from "./sounds.js";

const view = new Spectrogram({ height: 132 });
const title = html("h3");
const panel = html("div", { class: "card example", popover: "auto" }, title, view.element);
document.body.append(panel);

/** @returns {boolean} Whether it was shown. */
export function hideExample() {
  if (!panel.matches(":popover-open")) return false;
  panel.hidePopover();
  stop();
  return true;
}

/** @param {string} name */
export async function showExample(name) {
  try {
    const example = await get("api/example", { class: name });
    view.speed = settings.speed || undefined;
    const sound = await soundAround(example);
    title.textContent = `Your example of ${name}`;
    panel.togglePopover(true);
    view.show(sound, { band: shownBand(sound, name) });
    view.setBoxes(example.mark ? [{ onset: example.onset, offset: example.offset, kind: "right" }] : []);
    view.play();
  } catch (error) {
    toast(/** @type {Error} */ (error));
  }
}
