// The frames that a report's contents go in.

import { html, table } from "../parts/dom.js";

/** @import { Child } from "../parts/dom.js" */

const FOLDED_ROWS = 12;
const unfolded = new Set();

/** @type {(id: string, title: string, note: string, ...children: Child[]) => HTMLElement} */
export const section = (id, title, note, ...children) =>
  html("section", { id }, html("h2", {}, title), html("p", {}, note), ...children);

/**
 * A long table shows its first rows, and a button for the rest. It stays open when it is drawn again.
 * @param {string[]} headings
 * @param {Child[][]} rows
 * @param {string} noun
 */
export function foldedTable(headings, rows, noun) {
  if (rows.length <= FOLDED_ROWS + 3 || unfolded.has(noun)) return table(headings, rows);
  const onclick = () => {
    unfolded.add(noun);
    folded.replaceWith(table(headings, rows));
  };
  const button = html("button", { class: "unfold", onclick }, `Show all ${rows.length} ${noun}`);
  const folded = html("div", {}, table(headings, rows.slice(0, FOLDED_ROWS)), button);
  return folded;
}
