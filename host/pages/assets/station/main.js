// A station's page: how it is, what it heard, and ways to correct it.

import { html } from "../parts/dom.js";
import { poll, Unreachable } from "../shared/api.js";
import { Days } from "./days.js";
import { keepButton, setKnownSounds } from "./keep.js";
import { Live } from "./live.js";
import { Retrain } from "./retrain.js";

/** @import { Status } from "./live.js" */

const POLL_MS = 350;

const banner = html("p", { class: "banner", role: "alert", hidden: true });
const live = new Live();
const days = new Days();
const keep = keepButton();
const retrain = new Retrain(() => askAgain());
const actions = html("div", { class: "actions" }, keep, retrain.button);
const station = html("div", { class: "station" }, live.element, html("div", {}, actions, retrain.element));
document.body.prepend(banner, html("main", {}, station, days.element));

/** @type {Date | undefined} */
let lastAnswer;

/** @param {string} text */
function showStopped(text) {
  if (banner.textContent !== text) banner.textContent = text;
  banner.hidden = false;
  live.showStopped();
  keep.disabled = retrain.button.disabled = true;
}

/** @param {Status} status */
function show(status) {
  if (status.hasStopped) return showStopped("The station has stopped, and is not listening.");
  lastAnswer = new Date();
  [banner.hidden, banner.textContent] = [true, ""];
  keep.textContent = `Keep the last ${status.recentSeconds} s`;
  keep.disabled = false;
  setKnownSounds(status.classes);
  live.show(status);
  retrain.show(status);
  days.show(status);
}

/** @param {Error} error */
function showFailure(error) {
  if (!(error instanceof Unreachable) && error.name !== "TimeoutError") return showStopped(error.message);
  const since = lastAnswer ? ` It last answered at ${lastAnswer.toLocaleTimeString()}.` : "";
  showStopped(`The station has stopped, or cannot be reached.${since}`);
}

// The cookie now holds the secret, which should be in no bookmark or screenshot.
history.replaceState(null, "", location.pathname);
const askAgain = poll(() => `/api/status?seen=${live.seen}`, POLL_MS, show, showFailure);
