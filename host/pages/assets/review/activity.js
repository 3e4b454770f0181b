// Calls by site and time, as charts and a table.

import { chart } from "../parts/chart.js";
import { html, refill, table } from "../parts/dom.js";
import { counted } from "../parts/format.js";
import { get, sentence } from "../shared/api.js";
import { choice, labelled, setOptions } from "../shared/widgets.js";

/** @typedef {{site: string, date: string | null, hour: number | null, calls: number, minutes: number, wrong: number}} Row */

const HOURS = Array.from({ length: 24 }, (_, hour) => hour);
const UNIT = "Calls per hour recorded";

/** @param {number} hour */
const clockHour = (hour) => `${String(hour).padStart(2, "0")}:00`;

/** @type {(rows: Row[], field: "calls" | "minutes" | "wrong") => number} */
const total = (rows, field) => rows.reduce((sum, row) => sum + row[field], 0);

/**
 * @template Key
 * @param {Row[]} rows
 * @param {(row: Row) => Key} keyOf
 */
function grouped(rows, keyOf) {
  /** @type {Map<Key, Row[]>} */
  const groups = new Map();
  for (const row of rows) groups.get(keyOf(row))?.push(row) ?? groups.set(keyOf(row), [row]);
  return groups;
}

/**
 * A rate, so that a recorder's schedule does not pass for behaviour.
 * @param {string} label
 * @param {Row[]} rows
 */
function datum(label, rows = []) {
  const [calls, minutes] = [total(rows, "calls"), total(rows, "minutes")];
  if (minutes === 0) return { label, value: null, minutes, title: `${label}: not recorded` };
  return {
    label,
    value: (60 * calls) / minutes,
    minutes,
    title: `${label}: ${counted(calls, "call")} in ${+minutes.toFixed(1)} min`,
  };
}

/**
 * The top of a scale. A few seconds of an hour can have any rate, so they do not set it.
 * @param {{value: number | null, minutes: number}[]} data
 */
function highestRate(data) {
  const lengths = data
    .map(({ minutes }) => minutes)
    .filter(Boolean)
    .sort((a, b) => a - b);
  const telling = data.filter(({ minutes }) => minutes >= lengths[lengths.length >> 1] / 4);
  return telling.reduce((most, { value }) => Math.max(most, value ?? 0), 0);
}

/** @param {Row[]} rows */
function byHour(rows) {
  const hours = grouped(rows, ({ hour }) => hour);
  return HOURS.map((hour) => datum(clockHour(hour), hours.get(hour)));
}

/**
 * @param {string} name
 * @param {Row[]} dated
 */
function charts(name, dated) {
  /** @type {(what: string) => {title: string, name: string, unit: string}} */
  const heading = (what) => ({
    title: `${name} by ${what}`,
    name: `${name}-by-${what.replaceAll(" ", "-")}`,
    unit: UNIT,
  });
  /** @type {(what: string, bars: ReturnType<typeof datum>[]) => HTMLElement} */
  const barChart = (what, bars) => chart({ ...heading(what), bars, most: highestRate(bars) });
  /** @type {(what: string, groups: [string, Row[]][]) => HTMLElement} */
  const heatMap = (what, groups) => {
    const rows = groups.map(([label, rows]) => ({ label, cells: byHour(rows) }));
    const most = highestRate(rows.flatMap(({ cells }) => cells));
    return chart({ ...heading(what), rows, columns: HOURS.map(clockHour), most });
  };
  const days = [...grouped(dated, ({ date }) => date ?? "")].sort(([a], [b]) => a.localeCompare(b));
  const sites = [...grouped(dated, ({ site }) => site)];
  return [
    barChart("hour of day", byHour(dated)),
    days.length > 1 &&
      barChart(
        "day",
        days.map(([date, rows]) => datum(date, rows)),
      ),
    sites.length > 1 && heatMap("site and hour", sites),
    days.length > 1 && heatMap("day and hour", days),
  ];
}

/** @param {Row[]} rows */
function siteTable(rows) {
  const lines = [...grouped(rows, ({ site }) => site)].map(([site, own]) => {
    const [calls, minutes] = [total(own, "calls"), total(own, "minutes")];
    const recorded = own.filter((row) => row.hour !== null && row.minutes > 0);
    const silent = recorded.length > 0 && `${recorded.filter((row) => row.calls === 0).length} of ${recorded.length}`;
    return [
      site,
      calls,
      +minutes.toFixed(1),
      minutes > 0 && +((60 * calls) / minutes).toFixed(1),
      silent,
      total(own, "wrong"),
    ];
  });
  const headings = ["Site", "Calls", "Minutes recorded", "Calls per hour", "Hours with none", "Left out as wrong"];
  return html("div", { class: "card scrolls sites" }, table(headings, lines));
}

export function activitySection() {
  const sound = choice([], load);
  const rule = choice(
    [
      ["folder", "a folder"],
      ["recorder", "a recorder"],
    ],
    load,
  );
  const site = choice([], draw);
  const zones = Intl.supportedValuesOf("timeZone")
    .filter((name) => name !== "UTC")
    .map((name) => [name, name]);
  const zone = choice([["", "as recorded"], ["UTC", "UTC"], ...zones], load);
  const links = ["hour", "day"].map((period) =>
    html("a", { download: `calls-by-${period}.csv`, "data-period": period }, `CSV by ${period}`),
  );
  const body = html("div", { class: "stack" });
  const element = html(
    "div",
    { hidden: true },
    html(
      "div",
      { class: "row title" },
      html("h2", {}, "Calls by site and time"),
      html("span", { class: "aside links" }, links),
    ),
    html("p", {}, "Events that were marked wrong are left out. The tables hold every sound and site."),
    html(
      "div",
      { class: "row bar" },
      labelled("Sound", sound),
      labelled("A site is", rule),
      labelled("Charts of", site),
      labelled("Time zone", zone),
    ),
    body,
  );
  /** @type {{rows: Row[], notes: string[]}} */
  let counts = { rows: [], notes: [] };
  let asked = 0;

  function draw() {
    const dated = counts.rows.filter((row) => row.date !== null && (!site.value || row.site === site.value));
    const name = site.value ? `${sound.value} at ${site.value}` : sound.value;
    const notes = counts.notes.map((note) => html("p", { class: "unsure" }, sentence(note)));
    refill(
      body,
      notes,
      dated.length > 0 && html("div", { class: "grid charts" }, charts(name, dated)),
      siteTable(counts.rows),
    );
  }

  async function load() {
    const query = { site: rule.value, ...(zone.value && { zone: zone.value }) };
    for (const link of links)
      link.href = `api/activity.csv?${new URLSearchParams({ ...query, period: link.dataset.period ?? "" })}`;
    const turn = ++asked;
    const sent = await get("api/activity", { class: sound.value, ...query }).catch((error) => error);
    if (turn !== asked) return;
    if (sent instanceof Error) return refill(body, html("p", { class: "wrong", role: "alert" }, sent.message));
    /** @type {(row: [string, string | null, number | null, number | null, number, number]) => Row} */
    const rowOf = ([site, date, hour, calls, minutes, wrong]) => ({
      site,
      date,
      hour,
      calls: calls ?? 0,
      minutes,
      wrong,
    });
    counts = { rows: sent.rows.map(rowOf), notes: sent.notes };
    const sites = [...grouped(counts.rows, ({ site }) => site).keys()];
    setOptions(site, [["", "every site"], ...sites.map((name) => [name, name])]);
    draw();
  }

  /** @param {string[]} classes None until the model has been run. */
  function show(classes) {
    element.hidden = classes.length === 0;
    setOptions(
      sound,
      classes.map((name) => [name, name]),
    );
    if (classes.length > 0) load();
  }

  return { element, show };
}
