// A passing message at the foot of the page, which screen readers speak.

import { html } from "../parts/dom.js";

const SHOWN_MS = { notice: 4000, error: 12000 };

const region = html("div", { class: "toasts", role: "status" });
document.body.append(region);
let timer = 0;

/**
 * @param {string | Error} message
 * @param {{label: string, onclick: () => unknown}} [action]
 */
export function toast(message, action) {
  const kind = message instanceof Error ? "error" : "notice";
  const close = () => region.replaceChildren();
  const onclick = () => {
    close();
    action?.onclick();
  };
  const text = html("span", {}, message instanceof Error ? message.message : message);
  const button = (action || kind === "error") && html("button", { type: "button", onclick }, action?.label ?? "Close");
  region.replaceChildren(html("div", { class: `toast ${kind}` }, text, button));
  clearTimeout(timer);
  timer = window.setTimeout(close, SHOWN_MS[kind]);
}
