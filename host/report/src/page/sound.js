// An event's audio: from the page if it carries it, and else from the recording.

import { html } from "../parts/dom.js";
import { stop } from "../parts/player.js";
import { Spectrogram } from "../parts/spectrogram.js";
import { data, fromBase64 } from "./data.js";

/** @import { Box } from "../parts/spectrogram.js" */
/** @import { Packed, Stretch } from "./data.js" */

// These undo what `sounds.rs` does.
const EMPHASIS = 0.9;
const EXPANDED = Float32Array.from({ length: 256 }, (_, byte) => {
  return (Math.sign(byte - 128) * (256 ** (Math.abs(byte - 128) / 127) - 1)) / 255;
});

/**
 * @param {Packed} packed
 * @param {Box[]} boxes
 */
export function soundView({ from, bytes }, boxes) {
  const stored = fromBase64(bytes);
  const samples = new Float32Array(stored.length);
  for (let at = 0; at < stored.length; at++) samples[at] = EXPANDED[stored[at]] + EMPHASIS * (samples[at - 1] ?? 0);
  const view = new Spectrogram();
  view.show({ samples, rate: data.sampleRate, from }, { band: data.band });
  view.setBoxes(boxes);
  return view;
}

export const noSound = () => html("small", { class: "no-sound" }, "Its audio is not in this page.");

/**
 * The browser's own player, which can reach the recording while the page is on the same computer.
 * @param {string} path
 * @param {Stretch} event
 */
export function recordingPlayer(path, { onset, offset }) {
  const drive = path.match(/^[A-Za-z]:(?=\\)/)?.[0];
  if (location.protocol !== "file:" || !(drive || path.startsWith("/"))) return noSound();
  const folders = drive ? path.slice(drive.length).split("\\") : path.split("/");
  const address = `file://${drive ? `/${drive}` : ""}${folders.map(encodeURIComponent).join("/")}`;
  const src = `${address}#t=${Math.max(onset - 0.5, 0).toFixed(2)},${(offset + 0.5).toFixed(2)}`;
  const onerror = () => {
    const advice = "The browser cannot find or play this recording. Listen with hearken review, or detect --clips.";
    player.replaceWith(html("small", { class: "no-sound" }, advice));
  };
  const player = html("audio", { controls: true, preload: "none", src, onerror, onplay: stop });
  return player;
}
