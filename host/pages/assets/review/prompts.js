// What several tabs say or ask about the project.

import { html, refill } from "../parts/dom.js";
import { emptyNote } from "../shared/widgets.js";
import { state } from "./state.js";

export const noRecordings = () =>
  emptyNote("No recordings", [
    "Drop a file on this page, or start Hearken again with a folder of them: ",
    html("code", {}, "hearken review PROJECT FOLDER"),
  ]);

export const noExamples = () =>
  emptyNote(
    "Start with one example",
    "Open a recording and drag a box around a call, or drop a file of the sound on this page.",
    html("a", { href: "#recordings" }, "Open a recording"),
  );

const knownNames = html("datalist", { id: "names" });
document.body.append(knownNames);

/** A field for a sound's name, which suggests those that the project has. */
export function nameField(value = "") {
  const onfocus = () =>
    refill(
      knownNames,
      state.classes.map(({ name }) => html("option", { value: name })),
    );
  const rules = { required: true, maxlength: 100, pattern: ".*\\S.*", autocomplete: "off", autocapitalize: "off" };
  return html("input", { type: "text", list: "names", "aria-label": "Name of the sound", value, onfocus, ...rules });
}
