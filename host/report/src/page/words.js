// Pictures of what the model has learned.

import { html } from "../parts/dom.js";
import { hertz } from "../parts/format.js";
import { picture } from "../parts/spectrum.js";
import { data, fromBase64 } from "./data.js";
import { section } from "./layout.js";

/** @import { Word } from "./data.js" */

/** @param {Word} word */
function wordPicture(word) {
  const shades = fromBase64(word.shades);
  const frames = Math.max(Math.floor(shades.length / word.bands), 1);
  return picture(frames, word.bands, (x, y) => shades[x * word.bands + y] / 255);
}

export function wordsSection() {
  if (data.words.length === 0) return null;
  const cards = data.classes.map((name, kind) => {
    const pictures = data.words.filter((word) => word.class === kind).map(wordPicture);
    if (pictures.length === 0) return null;
    return html("div", { class: "card" }, html("h3", {}, name), html("div", { class: "row" }, pictures));
  });
  const note = `What the model listens for. Time runs to the right, and frequency up to ${hertz(data.band[1])}.`;
  return section("words", "Learned words", note, html("div", { class: "grid words" }, cards));
}
