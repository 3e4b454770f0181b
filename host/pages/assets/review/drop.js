// Takes in files that are dropped on the page or picked.

import { html } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { post } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { ask, cancelButton } from "../shared/widgets.js";
import { nameField } from "./prompts.js";
import { refresh } from "./state.js";

/** Hearken would refuse more, but a browser hides the reason for an upload that was cut short. */
const MOST_BYTES = 200_000_000;

/** @param {File[]} files */
async function takeIn(files) {
  const large = files.find(({ size }) => size > MOST_BYTES);
  if (large) return toast(new Error(`${large.name} is over 200 MB. Name it on the command line instead.`));
  if (files.length === 0) return;
  const name = nameField();
  const use = await ask(
    files.length === 1 ? files[0].name : counted(files.length, "file"),
    html("p", {}, "If it holds one sound and little else, name that sound."),
    html("div", { class: "row" }, name, html("button", { class: "primary", value: "take" }, "Keep as an example")),
    html("p", { class: "apart" }, "Otherwise open it, and drag boxes around the calls."),
    html("div", { class: "row" }, html("button", { value: "open", formnovalidate: true }, "Open"), cancelButton()),
  );
  if (!use) return;
  const sound = name.value.trim();
  /** @type {string[][]} */
  const [kept, faults] = [[], []];
  for (const file of files) {
    toast(`Adding ${file.name}…`);
    try {
      kept.push(await post("api/upload", file, { name: file.name, class: use === "take" ? sound : null }));
    } catch (error) {
      faults.push(/** @type {Error} */ (error).message);
    }
  }
  refresh();
  if (use === "open" && kept.length > 0) location.assign(`#recordings?id=${kept[0]}`);
  const find = { label: "Find more like it", onclick: () => location.assign("#judge") };
  if (faults.length > 0) toast(new Error(`${faults[0]} Added ${kept.length} of ${counted(files.length, "file")}.`));
  else if (use === "take") toast(`Kept ${counted(kept.length, "example")} of ${sound}.`, find);
  else toast(`Added ${counted(kept.length, "recording")}.`);
}

export function chooseFiles() {
  const input = html("input", { type: "file", multiple: true });
  input.onchange = () => takeIn([...(input.files ?? [])]);
  input.click();
}

export function acceptDrops() {
  const highlight = (/** @type {boolean} */ isOver) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || highlight(false));
  addEventListener("drop", (event) => {
    event.preventDefault();
    highlight(false);
    takeIn([...(event.dataTransfer?.files ?? [])]);
  });
}
