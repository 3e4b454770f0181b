// Marks: those that the page was written with, and those that the browser keeps until they are downloaded.

import { save } from "../parts/dom.js";
import { data } from "./data.js";

/** @import { Found, Review, Verdict } from "./data.js" */

/**
 * @typedef {object} Mark
 * @property {string} label
 * @property {number} onset
 * @property {number} offset
 * @property {Verdict} verdict
 * @property {string} [really] The class that a wrong event is, if any.
 * @property {boolean} [isDownloaded]
 */

/**
 * A mark also holds for the event that another model or threshold makes of the same sound.
 * @param {Mark} mark
 * @param {Found} event
 */
function isAbout(mark, event) {
  const shared = Math.min(mark.offset, event.offset) - Math.max(mark.onset, event.onset);
  return mark.label === data.classes[event.class] && shared >= (event.offset - event.onset) / 2;
}

/**
 * Text that a spreadsheet would take for a formula gets an apostrophe, as `hearken_labels::spreadsheet_field` gives it.
 * @param {string} text
 */
function spreadsheetField(text) {
  const field = text.replace(/\p{Cc}/gu, " ").replace(/^(?=[' ]*[=+\-@])/, "'");
  return /[",;]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field;
}

/** The browser keeps marks by recording, not by report, so that the next report knows them too. */
export class Marks {
  /** @type {Mark[][]} By recording, oldest first. */
  #own;
  #review;
  #isStoring = true;

  /** @param {Review} review */
  constructor(review) {
    this.#review = review;
    this.#own = review.fingerprints.map((_, recording) => this.#stored(recording) ?? []);
  }

  /**
   * @param {Found} event
   * @returns {{verdict: Verdict, really?: string} | undefined}
   */
  of(event) {
    const own = this.#own[event.recording].findLast((mark) => isAbout(mark, event));
    const verdict = this.#review.verdicts[event.index];
    // A mark that was downloaded may have been changed in the project since.
    return verdict && (!own || (own.isDownloaded && own.verdict !== verdict)) ? { verdict } : own;
  }

  /**
   * @param {Found} event
   * @param {Verdict | null} verdict Null takes back what was marked in the browser.
   * @param {string} [really]
   */
  set(event, verdict, really) {
    const { onset, offset } = event;
    const added = verdict ? [{ label: data.classes[event.class], onset, offset, verdict, really }] : [];
    this.#change(event.recording, (marks) => [...marks.filter((mark) => !isAbout(mark, event)), ...added]);
  }

  /** Those on this page's recordings that were made in the browser. */
  counts() {
    const marks = this.#own.flat();
    return { made: marks.length, unsaved: marks.filter((mark) => !mark.isDownloaded).length };
  }

  download() {
    const rows = this.#own.flatMap((marks, recording) =>
      marks.map(({ label, onset, offset, verdict, really = "" }) => {
        const fields = [this.#review.paths[recording], onset.toFixed(3), offset.toFixed(3), label, verdict, really];
        return fields.map(spreadsheetField).join(",");
      }),
    );
    // The first character tells Excel that the file is UTF-8.
    const lines = ["\uFEFFfilename,onset,offset,event_label,verdict,correct_label", ...rows, ""];
    save("reviewed.csv", new Blob([lines.join("\n")], { type: "text/csv" }));
    for (const [recording, written] of this.#own.entries()) {
      const texts = written.map((mark) => JSON.stringify(mark));
      /** @param {Mark} mark */
      const settle = (mark) => (texts.includes(JSON.stringify(mark)) ? { ...mark, isDownloaded: true } : mark);
      if (written.length > 0) this.#change(recording, (marks) => marks.map(settle));
    }
  }

  /** @param {number} recording */
  #key(recording) {
    return `hearken-marks:${this.#review.fingerprints[recording]}`;
  }

  /**
   * @param {number} recording
   * @returns {Mark[] | null}
   */
  #stored(recording) {
    try {
      return JSON.parse(localStorage.getItem(this.#key(recording)) ?? "null");
    } catch {
      return null;
    }
  }

  /**
   * Starts from what is stored, which another open report may have added to.
   * @param {number} recording
   * @param {(marks: Mark[]) => Mark[]} change
   */
  #change(recording, change) {
    this.#own[recording] = change((this.#isStoring && this.#stored(recording)) || this.#own[recording]);
    try {
      localStorage.setItem(this.#key(recording), JSON.stringify(this.#own[recording]));
    } catch {
      // Storage is off or full, so marks last only while the page is open.
      this.#isStoring = false;
      window.onbeforeunload = (leaving) => {
        if (this.counts().unsaved > 0) leaving.preventDefault();
      };
    }
  }
}
