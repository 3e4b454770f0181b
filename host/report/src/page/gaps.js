// The times in which a station was not hearing.

import { html, table } from "../parts/dom.js";
import { dateAndTime, duration } from "../parts/format.js";
import { foldedTable, section } from "./layout.js";

/** @import { Coverage } from "./data.js" */

// Of each reason, so that the daily hours off cannot crowd out the faults.
const MOST_GAPS = 50;

/** @param {Coverage} coverage */
export function gapsSection({ gaps }) {
  if (gaps.length === 0) return section("gaps", "Gaps", "None: the station was hearing all the time.");
  /** @type {Map<string, [count: number, seconds: number]>} */
  const reasons = new Map();
  for (const { reason, seconds } of gaps) {
    const [count, total] = reasons.get(reason) ?? [0, 0];
    reasons.set(reason, [count + 1, total + seconds]);
  }
  const totals = [...reasons].sort(([, a], [, b]) => b[1] - a[1]);
  const byLength = [...gaps].sort((a, b) => b.seconds - a.seconds);
  /** @param {string} reason */
  const longest = (reason) => byLength.filter((gap) => gap.reason === reason).slice(0, MOST_GAPS);
  const listed = [...reasons.keys()].flatMap(longest).sort((a, b) => a.from - b.from);
  /** @type {(id: string, title: string, content: HTMLElement) => HTMLElement} */
  const card = (id, title, content) => html("div", { id, class: "card" }, html("h3", {}, title), content);
  return section(
    "gaps",
    "Gaps",
    "The station was not hearing at these times, so a lack of events in them means nothing.",
    html(
      "div",
      { class: "grid activity" },
      card(
        "gap-reasons",
        "By reason",
        table(
          ["Reason", "Gaps", "In all"],
          totals.map(([reason, [count, total]]) => [reason, count, duration(total)]),
        ),
      ),
      card(
        "gap-list",
        listed.length < gaps.length ? "The longest of each reason" : "Each gap",
        foldedTable(
          ["Reason", "From", "For"],
          listed.map(({ reason, from, seconds }) => [reason, dateAndTime(from), duration(seconds)]),
          "gaps",
        ),
      ),
    ),
  );
}
