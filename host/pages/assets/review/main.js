// The frame of the page: its tabs, its keys, and what it says when Hearken is gone.

import { html, refill } from "../parts/dom.js";
import { stop } from "../parts/player.js";
import { Unreachable } from "../shared/api.js";
import { button, changes, warningList } from "../shared/widgets.js";
import { undo } from "./answers.js";
import { acceptDrops } from "./drop.js";
import { judgeView } from "./judge.js";
import { marksView } from "./marks.js";
import { recordingsView } from "./recordings.js";
import { resultsView } from "./results.js";
import { loadSettings, showSettings } from "./settings.js";
import { follow, learnable, state } from "./state.js";
import { trainingView } from "./training.js";

const tabs = [
  { title: "Recordings", make: recordingsView, job: () => null },
  { title: "Judge", make: judgeView, job: () => null },
  { title: "Marks", make: marksView, job: () => null },
  { title: "Train", make: trainingView, job: () => state.training },
  { title: "Results", make: resultsView, job: () => state.survey },
].map(({ title, make, job }) => {
  const hash = `#${title.toLowerCase()}`;
  const reveal = () => {
    if (shown?.hash === hash) return;
    history.pushState(null, "", hash);
    route();
  };
  return { hash, job, view: make(reveal), link: html("a", { href: hash }, title) };
});

/** @type {{hash: string, view: import("./state.js").View} | undefined} */
let shown;

const heading = html("h1");
const banner = html("p", { class: "banner", role: "alert", hidden: true });
const notices = html("div");
const content = html("div");
const navigation = html(
  "nav",
  {},
  tabs.map(({ link }) => link),
);
const help = button("Settings and keys", showSettings, { class: "quiet", key: "?" });
document.body.prepend(
  html("header", {}, banner, html("div", {}, heading, navigation, help)),
  html("main", {}, notices, content),
);
const noticesChanged = changes();

function route() {
  const [hash, query] = location.hash.split("?");
  const tab = tabs.find((tab) => tab.hash === hash) ?? tabs[learnable().length > 0 && state.recordings !== 0 ? 1 : 0];
  if (tab.hash !== hash) history.replaceState(null, "", tab.hash);
  if (tab !== shown) {
    stop();
    shown = tab;
    for (const { link } of tabs) link.ariaCurrent = link === tab.link ? "page" : null;
    content.replaceChildren(tab.view.element);
  }
  tab.view.update();
  tab.view.enter?.(new URLSearchParams(query));
}

function update() {
  if (!shown) {
    loadSettings();
    acceptDrops();
    addEventListener("hashchange", route);
    addEventListener("keydown", onkeydown);
    route();
  }
  heading.textContent = state.project;
  document.title = `${state.project} · Hearken`;
  for (const { link, job } of tabs) link.classList.toggle("busy", Boolean(job()?.progress));
  if (noticesChanged(state.notices)) refill(notices, warningList(state.notices));
  shown?.view.update();
}

/**
 * Whether the focused control has its own use for a key.
 * @param {Element} control
 * @param {string} key
 */
function belongsTo(control, key) {
  if (control.closest("dialog")) return true;
  if (control.matches("input[type=text], input[type=search], input[type=number]")) return key !== "Escape";
  if (control.matches("select")) return key.length > 1 || key === " ";
  if (control.matches("a")) return key === "Enter";
  return control.matches("button, summary") && (key === " " || key === "Enter");
}

/** @param {KeyboardEvent} event */
function onkeydown(event) {
  const typed = event.key === "Backspace" ? "Delete" : (event.key ?? "");
  const plain = typed.length === 1 ? typed.toLowerCase() : typed;
  if (event.target instanceof Element && belongsTo(event.target, plain)) return;
  if (event.altKey || ((event.ctrlKey || event.metaKey) && plain !== "z")) return;
  // Which signs need Shift depends on the keyboard.
  const key = event.shiftKey && /^([a-z ]|Arrow.*)$/.test(plain) ? `Shift+${plain}` : plain;
  // A key that is held down must not answer a run of cards unseen.
  if (event.repeat && !/Arrow|Page|^[-+]$/.test(key)) return key === " " && event.preventDefault();
  const tab = /^\d$/.test(key) && tabs[+key - 1];
  if (tab) location.assign(tab.hash);
  else if (key === "z") undo();
  else if (key === "?") showSettings();
  else if (!shown?.view.onkey || shown.view.onkey(key) === false) return;
  event.preventDefault();
}

// The cookie now holds the secret, which should be in no bookmark or screenshot.
history.replaceState(null, "", location.pathname + location.hash);
follow(update, (error) => {
  banner.hidden = !error;
  const gone = "Hearken is not running. Start it again, and this page carries on. What is shown as answered is saved.";
  const text = error instanceof Unreachable ? gone : (error?.message ?? "");
  if (banner.textContent !== text) banner.textContent = text;
});
