// What the report's writer put in the page.

/** @import { Interval } from "../parts/player.js" */

/** @typedef {"right" | "wrong" | "unsure"} Verdict */
/** @typedef {{from: number, bytes: string}} Packed Audio, as `sounds.rs` writes it. */
/** @typedef {{class: number, onset: number, offset: number, band?: Interval | null}} Stretch */
/** @typedef {Stretch & {index: number, recording: number, confidence: number}} Found */

/**
 * @typedef {object} Recording
 * @property {string} name
 * @property {number | null} start Seconds since 1970 on the local clock, counted as if that were UTC.
 * @property {[at: number, by: number][]} changes When, in the recording, the clocks were put forward or back.
 * @property {number} from
 * @property {number} to
 */

/**
 * @typedef {object} Coverage
 * @property {string | null} zone
 * @property {Interval[]} listened
 * @property {{from: number, seconds: number, reason: string}[]} gaps
 */

/**
 * @typedef {object} Review
 * @property {string[]} paths Of each recording; empty if it has no file.
 * @property {(string | null)[]} fingerprints What the browser keeps each recording's marks under.
 * @property {{event: number, band: Interval | null, sound: Packed | null}[]} sounds
 * @property {Record<number, Verdict>} verdicts By event: what had been marked when the page was written.
 * @property {Record<number, number>} channels By event, where one channel was heard alone.
 * @property {Coverage} [coverage] Only a station's page has this.
 */

/**
 * @typedef {object} Case What the model made of one class in one clip.
 * @property {number} clip
 * @property {number} class
 * @property {number} score
 * @property {boolean} tagged
 * @property {boolean} found
 * @property {number[]} tags
 * @property {Stretch[]} events
 * @property {Stretch[]} truth
 * @property {Packed | null} sound
 */

/** @typedef {{hits: number, misses: number, falseAlarms: number, curve: Interval[], averagePrecision: number}} Curve */
/** @typedef {{classes: Curve[], cases: Case[]}} Evaluation */
/** @typedef {{class: number, bands: number, shades: string}} Word */

/**
 * @typedef {object} Data
 * @property {string} title
 * @property {string[]} notes
 * @property {string[]} classes
 * @property {number} sampleRate
 * @property {Interval} band
 * @property {number | null} modelBytes
 * @property {Word[]} words
 * @property {Recording[]} recordings
 * @property {number[]} events Five numbers each.
 * @property {Review} [review]
 * @property {Evaluation} [evaluation]
 */

/** @type {Data} */
export const data = JSON.parse(document.getElementById("data")?.textContent ?? "");

export const coverage = data.review?.coverage;

/** @type {Found[]} */
export const events = Array.from({ length: data.events.length / 5 }, (_, index) => {
  const [recording, kind, onset, offset, confidence] = data.events.slice(5 * index, 5 * index + 5);
  return { index, recording, class: kind, onset: onset / 1000, offset: offset / 1000, confidence: confidence / 1000 };
});

/**
 * The time on the local clock, so many seconds into a recording that has a date.
 * @param {Recording} recording
 * @param {number} seconds
 */
export function clockAt({ start, changes }, seconds) {
  return start === null ? null : changes.reduce((time, [at, by]) => time + (at <= seconds ? by : 0), start + seconds);
}

/** @param {string} text */
export function fromBase64(text) {
  const characters = atob(text);
  return new Uint8Array(characters.length).map((_, at) => characters.charCodeAt(at));
}
