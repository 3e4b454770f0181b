// Events by hour and day, for each hour that was recorded, so that a duty cycle does not pass for behaviour.

import { chart } from "../parts/chart.js";
import { html, refill } from "../parts/dom.js";
import { counted, dateAndTime, duration } from "../parts/format.js";
import { clockAt, coverage, data } from "./data.js";
import { section } from "./layout.js";

/** @import { Found, Recording } from "./data.js" */
/** @typedef {{count: number, seconds: number}} Cell */

const RATE_UNIT = "Events an hour";
const CLOCK_HOURS = Array.from({ length: 24 }, (_, hour) => `${String(hour).padStart(2, "0")}:00`);
/** A station's lost days stay in as blank rows, unless there are so many that its clock was probably wrong. */
const MOST_BLANK_DAYS = 31;

/**
 * When a recording has audio, on the local clock. It is cut where that clock changes.
 * @param {Recording} recording
 */
function clockSpans(recording) {
  const edges = [recording.from, ...recording.changes.map(([at]) => at), recording.to];
  return edges.slice(1).flatMap((end, at) => {
    const start = clockAt(recording, edges[at]);
    return start === null ? [] : [[start, start + end - edges[at]]];
  });
}

/** @type {Map<number, number>} Seconds recorded, by hours since 1970. */
const effort = new Map();
for (const [from, to] of coverage?.listened ?? data.recordings.flatMap(clockSpans)) {
  for (let hour = Math.floor(from / 3600); hour * 3600 < to; hour++) {
    const seconds = Math.min(to, (hour + 1) * 3600) - Math.max(from, hour * 3600);
    effort.set(hour, (effort.get(hour) ?? 0) + seconds);
  }
}

/** @type {(cell: Cell) => number} */
const perHour = ({ count, seconds }) => (3600 * count) / seconds;

/**
 * The top of a chart's scale. A few seconds of an hour can have any rate, so they do not set it.
 * @param {Cell[]} cells
 */
function highestRate(cells) {
  const recorded = cells.filter((cell) => cell.seconds > 0).sort((a, b) => a.seconds - b.seconds);
  const telling = recorded.filter((cell) => cell.seconds >= recorded[recorded.length >> 1].seconds / 4);
  return telling.reduce((most, cell) => Math.max(most, perHour(cell)), 0);
}

/**
 * @param {string} when
 * @param {Cell} [cell]
 */
function datum(when, cell) {
  if (!cell?.seconds) return { value: null, title: `${when}: not recorded` };
  return { value: perHour(cell), title: `${when}: ${counted(cell.count, "event")} in ${duration(cell.seconds)}` };
}

/** @param {Map<number, Cell>} cells */
function hourChart(cells) {
  const hours = CLOCK_HOURS.map(() => ({ count: 0, seconds: 0 }));
  for (const [at, { count, seconds }] of cells) {
    const hour = hours[at - 24 * Math.floor(at / 24)];
    hour.count += count;
    hour.seconds += seconds;
  }
  const bars = CLOCK_HOURS.map((label, hour) => ({ label, ...datum(label, hours[hour]) }));
  const most = highestRate(hours);
  return chart({ id: "by-hour", name: "events-by-hour", title: "By hour of day", unit: RATE_UNIT, bars, most });
}

/** @param {Map<number, Cell>} cells */
function dayChart(cells) {
  const heard = [...new Set([...cells.keys()].map((at) => Math.floor(at / 24)))].sort((a, b) => a - b);
  const days = heard.flatMap((day, at) => {
    const untilNext = heard[at + 1] - day;
    return Array.from({ length: coverage && untilNext <= MOST_BLANK_DAYS ? untilNext : 1 }, (_, later) => day + later);
  });
  const rows = days.map((day) => {
    const label = dateAndTime(day * 86400).slice(0, 10);
    return { label, cells: CLOCK_HOURS.map((time, hour) => datum(`${label} ${time}`, cells.get(24 * day + hour))) };
  });
  const scale = { unit: RATE_UNIT, most: highestRate([...cells.values()]) };
  return chart({ id: "by-day", name: "events-by-day", title: "By day", columns: CLOCK_HOURS, rows, ...scale });
}

/** @param {Found[]} shown */
function activityCharts(shown) {
  const cells = new Map([...effort].map(([at, seconds]) => [at, { seconds, count: 0 }]));
  for (const event of shown) {
    const clock = clockAt(data.recordings[event.recording], event.onset);
    const cell = clock !== null && cells.get(Math.floor(clock / 3600));
    if (cell) cell.count++;
  }
  return [hourChart(cells), dayChart(cells)];
}

/** @returns {{element: HTMLElement, show: (shown: Found[], wrong?: number) => void}} */
export function activitySection() {
  if (effort.size === 0) {
    const note = coverage
      ? "The station was not hearing at any time in this part of its log."
      : "No recording has a date and time in its metadata, or in a name such as 20240501_053000.wav.";
    return { element: section("activity", "Activity", note), show: () => {} };
  }
  const undated = data.recordings.filter((recording) => recording.start === null).length;
  const note = coverage
    ? `Events for each hour of listening, in ${coverage.zone ?? "local"} time.`
    : "Events for each hour of audio, so that a recorder that ran part of the time is fairly counted." +
      (undated > 0 ? ` Left out for want of a date: ${counted(undated, "recording")}.` : "");
  const grid = html("div", { class: "grid activity" });
  const leftOut = html("small", { id: "left-out" });
  return {
    element: section("activity", "Activity", note, grid, leftOut),
    show(shown, wrong = 0) {
      refill(grid, activityCharts(shown));
      refill(leftOut, wrong > 0 && `The charts leave out ${counted(wrong, "event")} marked wrong.`);
    },
  };
}
