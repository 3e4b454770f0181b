// The sound on a card. That of the next screen is fetched and analysed while this one is judged.

import { levels } from "../parts/spectrum.js";
import { getSound } from "../shared/api.js";
import { shownBand } from "./settings.js";

/** @import { Sound } from "../parts/player.js" */
/** @import { Stretch } from "./answers.js" */

/** Hearken sends no more than this at once. */
const LONGEST_SECONDS = 600;

/** @type {Map<string, Sound>} */
const prepared = new Map();
let preparing = new AbortController();

/** @param {Stretch} stretch */
export function surroundings({ onset, offset }) {
  // A bat's pulse would be lost in the margin that suits a bird's call.
  const least = Math.min(Math.max(8 * (offset - onset), 0.05), 0.6);
  const margin = Math.min(Math.max(offset - onset, least), 2);
  const from = Math.max(onset - margin, 0);
  return { from, to: Math.min(offset + margin, from + LONGEST_SECONDS) };
}

/** @param {Stretch} stretch */
function queryOf(stretch) {
  const { recording, mark } = stretch;
  return { ...(recording ? { recording } : { mark }), ...surroundings(stretch) };
}

/** @param {Stretch} stretch */
const keyOf = (stretch) => JSON.stringify(queryOf(stretch));

/**
 * @param {Stretch} stretch
 * @param {AbortSignal} [signal]
 */
export async function soundAround(stretch, signal) {
  return prepared.get(keyOf(stretch)) ?? getSound("api/sound", queryOf(stretch), signal);
}

/**
 * Gets these ready in place of any others, one at a time, so that an answer never queues behind them.
 * @param {Stretch[]} stretches
 */
export async function prepare(stretches) {
  preparing.abort();
  preparing = new AbortController();
  const { signal } = preparing;
  const wanted = stretches.map(keyOf);
  for (const key of prepared.keys()) if (!wanted.includes(key)) prepared.delete(key);
  for (const [at, stretch] of stretches.entries()) {
    // Its card will try again, and say what is wrong.
    const sound = await soundAround(stretch, signal).catch(() => null);
    if (signal.aborted) return;
    if (!sound?.samples.length) continue;
    levels(sound, shownBand(sound, stretch.label));
    prepared.set(wanted[at], sound);
  }
}
