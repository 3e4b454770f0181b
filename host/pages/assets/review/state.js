// What Hearken last said of the project, and of the work that it is doing.

import { poll, post } from "../shared/api.js";
import { toast } from "../shared/toast.js";

/** @import { Job } from "../shared/widgets.js" */

/**
 * @typedef {object} State
 * @property {string} project
 * @property {string} run Changes when Hearken is started again.
 * @property {string} revision Changes with the marks and takes.
 * @property {{name: string, takes: number, right: number, wrong: number, unsure: number}[]} classes
 * @property {[string, number][]} highestHz The top of the examples of each class that has been searched for.
 * @property {number | null} recordings Null while they are being listed.
 * @property {{id: string, classes: string[], highestHz: number} | null} model
 * @property {string[]} notices
 * @property {Job} search
 * @property {Job} training
 * @property {Job} survey
 */

/**
 * @typedef {object} View One of the page's tabs.
 * @property {HTMLElement} element
 * @property {(place: URLSearchParams) => void} [enter]
 * @property {() => void} update Called with each new state, while it is shown.
 * @property {(key: string) => unknown} [onkey] Returns false for a key that it has no use for.
 */

const POLL_MS = 600;

/** The page is not built until this has been filled. */
export const state = /** @type {State} */ ({});

/** Asks for the state now. */
export let refresh = () => {};

/**
 * @param {() => void} onchange
 * @param {(error: Error | null) => void} ontrouble
 */
export function follow(onchange, ontrouble) {
  let last = "";
  /** @param {State} fresh */
  const onvalue = (fresh) => {
    ontrouble(null);
    if (JSON.stringify(fresh) === last) return;
    last = JSON.stringify(fresh);
    Object.assign(state, fresh);
    onchange();
  };
  refresh = poll("api/state", POLL_MS, onvalue, ontrouble);
}

/**
 * Asks Hearken to do something, and shows why if it cannot.
 * @param {string} path
 * @param {unknown} [body]
 */
export const command = (path, body) => post(path, body).catch(toast).finally(refresh);

/** The sounds that there is an example of. */
export const learnable = () => state.classes.filter(({ takes, right }) => takes + right > 0).map(({ name }) => name);
