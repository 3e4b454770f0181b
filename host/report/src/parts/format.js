// Numbers as people read them.

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(value: number) => string} */
export const hertz = (value) => (value < 1000 ? `${value} Hz` : `${+(value / 1000).toFixed(1)} kHz`);

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  if (seconds >= 4 * 86400) return `${(seconds / 86400).toFixed(1)} days`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** @param {number} seconds Since 1970 on the recorder's clock, counted as if that were UTC. */
export function dateAndTime(seconds) {
  return new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ");
}

/**
 * A place in a recording, such as `7.5`, `2:07.5` or `1:02:07.5`.
 * @param {number} seconds
 */
export function timecode(seconds, decimals = 1) {
  const rounded = +seconds.toFixed(decimals);
  if (rounded < 60) return rounded.toFixed(decimals);
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(decimals).padStart(decimals > 0 ? decimals + 3 : 2, "0");
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/**
 * At most about `most` round values for an axis, and the decimals that tell them apart.
 * @param {number} low
 * @param {number} high
 * @param {number} most
 */
export function ticks(low, high, most) {
  if (!(high > low)) return { values: [], decimals: 0 };
  const rough = (high - low) / Math.max(most, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  const values = Array.from({ length }, (_, at) => +((first + at) * step).toPrecision(12));
  return { values, decimals: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)) };
}
