// The tab that lists the recordings, with one of them open.

import { html, nameLine, refill } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { get } from "../shared/api.js";
import { toast } from "../shared/toast.js";
import { button, changes, emptyNote } from "../shared/widgets.js";
import { chooseFiles } from "./drop.js";
import { Explorer } from "./explorer.js";
import { noRecordings } from "./prompts.js";
import { state } from "./state.js";

/** @import { View } from "./state.js" */
/** @typedef {{id: string, name: string, isTake: boolean}} Listed */

/**
 * @param {() => void} reveal
 * @returns {View}
 */
export function recordingsView(reveal) {
  /** @type {{total: number, first: number, size: number, recordings: Listed[]}} */
  let page = { total: 0, first: 0, size: 0, recordings: [] };
  let [openId, asked] = ["", 0];
  /** @type {number | undefined} */
  let wantedSecond;
  const explorer = new Explorer(reveal);
  const filter = html("input", { type: "search", placeholder: "Find by name", "aria-label": "Find by name" });
  filter.oninput = () => list({ first: 0 });
  const rows = html("ul", { class: "files" });
  const count = html("small");
  const earlier = button("‹", () => list({ first: page.first - page.size }), { "aria-label": "Earlier in the list" });
  const later = button("›", () => list({ first: page.first + page.size }), { "aria-label": "Later in the list" });
  const add = () => button("Add a file…", chooseFiles);
  const side = html(
    "aside",
    { class: "card" },
    filter,
    rows,
    html("div", { class: "row" }, count, earlier, later),
    add(),
  );
  const element = html("section", { "aria-label": "Recordings" });
  const [layoutChanged, libraryChanged] = [changes(), changes()];

  /** @param {{first?: number, around?: string}} place */
  async function list(place) {
    const turn = ++asked;
    const fresh = await get("api/recordings", { name: filter.value, ...place }).catch(toast);
    if (!fresh || turn !== asked) return;
    page = fresh;
    const row = (/** @type {Listed} */ { id, name, isTake }) =>
      html(
        "li",
        {},
        html("a", { href: `#recordings?id=${id}`, tabindex: -1 }, nameLine(name), isTake && html("i", {}, "example")),
      );
    refill(rows, page.recordings.map(row));
    const range = page.total > page.size ? `${page.first + 1} to ${page.first + page.recordings.length} of ` : "";
    count.textContent = range + counted(page.total, "file");
    earlier.hidden = later.hidden = page.total <= page.size;
    earlier.disabled = page.first === 0;
    later.disabled = page.first + page.size >= page.total;
    if (!openId && page.recordings.length > 0) open(page.recordings[0].id);
    highlight();
  }

  /** Only one link of the list takes the Tab key; N and P move along it. */
  function highlight() {
    const at = page.recordings.findIndex(({ id }) => id === openId);
    for (const [place, link] of rows.querySelectorAll("a").entries()) {
      link.ariaCurrent = String(place === at);
      link.tabIndex = place === Math.max(at, 0) ? 0 : -1;
      const isHidden = link.offsetTop < rows.scrollTop || link.offsetTop > rows.scrollTop + rows.clientHeight - 30;
      if (place === at && isHidden) rows.scrollTop = link.offsetTop - rows.clientHeight / 2;
    }
    return at >= 0;
  }

  /** @param {string} id */
  function open(id) {
    openId = id;
    if (state.recordings === null) return;
    explorer.open(id, wantedSecond);
    wantedSecond = undefined;
    if (!highlight()) list({ around: id });
  }

  /** @param {number} by */
  async function step(by) {
    const place = page.first + page.recordings.findIndex(({ id }) => id === openId) + by;
    if (place < 0 || place >= page.total) return;
    if (!page.recordings[place - page.first]) await list({ first: page.first + by * page.size });
    const next = page.recordings[place - page.first];
    if (next) location.replace(`#recordings?id=${next.id}`);
  }

  function update() {
    const takes = state.classes.reduce((sum, { takes }) => sum + takes, 0);
    const layout = state.recordings === null ? "listing" : state.recordings + takes === 0 ? "none" : "some";
    if (layoutChanged(layout)) {
      const none = noRecordings();
      none.lastElementChild?.append(add());
      const some = html("div", { class: "browser" }, explorer.element, side);
      refill(element, { listing: emptyNote("Listing the recordings…", ""), none, some }[layout]);
    }
    if (layout !== "some" || !libraryChanged(state.run, state.recordings, takes)) return;
    list({ around: openId });
    if (openId && !explorer.recording) open(openId);
  }

  /** @param {URLSearchParams} place */
  function enter(place) {
    wantedSecond = place.has("at") ? Number(place.get("at")) || 0 : undefined;
    const id = place.get("id") ?? openId;
    if (id) open(id);
  }

  /** @param {string} key */
  const onkey = (key) => (key === "n" || key === "p" ? step(key === "n" ? 1 : -1) : explorer.onkey(key));
  return { element, enter, update, onkey };
}
