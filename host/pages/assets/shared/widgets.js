// Small pieces that both pages use.

import { html, refill } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { sentence } from "./api.js";

/** @import { Attributes, Child } from "../parts/dom.js" */

/**
 * @typedef {object} Job
 * @property {{stage: string, done: number, total: number} | null} progress Null unless it is running.
 * @property {string | null} error
 * @property {string[]} warnings
 * @property {number} runs How many have ended.
 */

/** Returns a function that says whether its arguments differ from those of its last call. */
export function changes() {
  let last = "";
  return (/** @type {unknown[]} */ ...values) => {
    const before = last;
    last = JSON.stringify(values);
    return last !== before;
  };
}

/**
 * @param {string} text
 * @param {() => unknown} onclick
 * @param {Attributes & {key?: string}} [attributes] `key` is shown beside the text.
 */
export function button(text, onclick, { key, ...attributes } = {}) {
  const hint = key && html("kbd", { "aria-hidden": true }, key);
  return html("button", { type: "button", onclick: () => onclick(), ...attributes }, text, hint);
}

/** @type {(text: string, control: HTMLElement) => HTMLElement} */
export const labelled = (text, control) => html("label", { class: "row" }, html("span", {}, text), control);

/**
 * Gives a list its options, as values and texts. What was chosen stays chosen, if it is still there.
 * @param {HTMLSelectElement} select
 * @param {string[][]} options
 */
export function setOptions(select, options) {
  const present = [...select.options].map(({ value, textContent }) => [value, textContent]);
  if (JSON.stringify(present) === JSON.stringify(options)) return select;
  const chosen = select.value;
  refill(
    select,
    options.map(([value, text]) => html("option", { value, selected: value === chosen }, text)),
  );
  return select;
}

/** @type {(options: string[][], onchange: () => unknown) => HTMLSelectElement} */
export const choice = (options, onchange) => setOptions(html("select", { onchange: () => onchange() }), options);

/** @type {(title: string, text: Child, ...actions: Child[]) => HTMLElement} */
export const emptyNote = (title, text, ...actions) =>
  html(
    "div",
    { class: "empty" },
    html("h2", {}, title),
    html("p", {}, text),
    html("div", { class: "row" }, ...actions),
  );

/** @param {string[]} warnings */
export function warningList(warnings) {
  if (warnings.length === 0) return null;
  const items = warnings.map((warning) => html("li", {}, warning));
  const summary = html("summary", {}, counted(warnings.length, "warning"));
  return html("details", { class: "warnings" }, summary, html("ul", {}, items));
}

/** A job's progress while it runs, and what went wrong with it. */
export class JobView {
  #text = html("span");
  #bar = html("progress");
  #meter = html("div", { class: "meter" }, this.#text, this.#bar);
  #error = html("p", { class: "wrong", role: "alert" });
  #warnings = html("div");
  #warningsChanged = changes();
  element = html("div", { class: "job" }, this.#meter, this.#error, this.#warnings);

  /** @param {string} title */
  constructor(title) {
    this.title = title;
    this.#bar.ariaLabel = title;
  }

  /** @param {Job} job */
  show({ progress, error, warnings }) {
    this.#meter.hidden = !progress;
    if (progress?.total) this.#bar.value = progress.done / progress.total;
    else this.#bar.removeAttribute("value");
    const share = progress?.total ? ` ${Math.floor((100 * progress.done) / progress.total)}%` : "";
    this.#text.textContent = progress?.stage ? `${this.title}: ${progress.stage}${share}` : `${this.title}…`;
    this.#error.hidden = !error;
    this.#error.textContent = error && sentence(error);
    if (this.#warningsChanged(warnings)) refill(this.#warnings, warningList(warnings));
  }
}

/**
 * Shows a form until it is sent or closed. Enter sends it as its first button does.
 * @param {string} title
 * @param {Child[]} content
 * @returns {Promise<string | null>} The value of the button that sent it.
 */
export function ask(title, ...content) {
  const form = html("form", { method: "dialog" }, html("h2", {}, title), ...content);
  const dialog = html("dialog", { "aria-label": title }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    /** @param {string | null} value */
    const close = (value) => {
      dialog.close();
      dialog.remove();
      resolve(value);
    };
    form.onsubmit = (sent) => {
      sent.preventDefault();
      close(/** @type {HTMLButtonElement | null} */ (sent.submitter)?.value || null);
    };
    dialog.onclose = () => close(null);
  });
}

export const cancelButton = () => html("button", { formnovalidate: true }, "Cancel");
