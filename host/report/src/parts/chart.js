// A bar chart or a heat map, which tells "none" from "not recorded" and downloads as SVG.

import { html, save, svg } from "./dom.js";
import { ticks } from "./format.js";

/** @typedef {{value: number | null, title?: string}} Datum A null value was not recorded. */

/**
 * @typedef {object} Chart It has `bars`, or `rows` and `columns`.
 * @property {string} title
 * @property {string} name Of the downloaded file, without its ending.
 * @property {string} unit
 * @property {string} [id]
 * @property {number} [most] The top of the scale, if not the greatest value.
 * @property {(Datum & {label: string})[]} [bars]
 * @property {{label: string, cells: Datum[]}[]} [rows]
 * @property {string[]} [columns]
 */

// A downloaded chart has these colours. In a page, the style sheet overrides them by class.
const CHART_INK = { class: "ink", fill: "#40494f" };
const CHART_BAR = { class: "bar", fill: "#17697a" };
const CHART_RULE = { class: "rule", stroke: "#d5d8d6", fill: "none" };
const CHART_LETTER = 6.4;
const SAVED_WIDTH = 720;

/** @type {(x: number, y: number, text: string, anchor?: string) => SVGElement} */
const chartText = (x, y, text, anchor = "start") => svg("text", { ...CHART_INK, x, y, "text-anchor": anchor }, text);

/** @type {(datum: Datum) => SVGElement | null} */
const tooltip = ({ title }) => (title ? svg("title", {}, title) : null);

/** @type {(labels: string[]) => number} */
const widestLabel = (labels) => CHART_LETTER * labels.reduce((most, label) => Math.max(most, label.length), 1);

/** @type {(data: Datum[], most?: number) => number} */
const topOfScale = (data, most) => most || data.reduce((top, { value }) => Math.max(top, value ?? 0), 0) || 1;

/**
 * As many of the columns' labels as have room.
 * @param {string[]} labels
 * @param {number} left
 * @param {number} step
 * @param {number} y
 */
function columnLabels(labels, left, step, y) {
  const room = widestLabel(labels);
  const least = Math.ceil((room + 10) / step);
  const every = [1, 2, 3, 4, 6].find((count) => count >= least) ?? least;
  const fits = (/** @type {number} */ at) => at % every === 0 && (labels.length - at - 0.5) * step + 8 >= room / 2;
  return labels.map((label, at) => fits(at) && chartText(left + (at + 0.5) * step, y, label, "middle"));
}

/**
 * @param {Chart} chart
 * @param {number} width
 */
function drawBars({ bars = [], unit, most }, width) {
  const [top, bottom] = [26, 160];
  const highest = topOfScale(bars, most);
  const scale = ticks(0, highest, 5).values;
  const left = Math.max(widestLabel(scale.map(String)) + 10, 28);
  const step = (width - left - 8) / Math.max(bars.length, 1);
  const y = (/** @type {number} */ value) => bottom - (bottom - top) * Math.min(value / highest, 1);
  const barWidth = Math.min(0.84 * step, 56);
  const shapes = bars.map((bar, at) => {
    const x = left + (at + 0.5) * step;
    if (bar.value === null) {
      const size = Math.min(step / 3, 2.5);
      return svg(
        "circle",
        { ...CHART_RULE, class: "absent", stroke: "#8a949a", cx: x, cy: bottom - 5, r: size },
        tooltip(bar),
      );
    }
    const place = { x: x - barWidth / 2, y: y(bar.value) - 1, width: barWidth, height: bottom - y(bar.value) + 2 };
    return svg("rect", { ...CHART_BAR, ...place }, tooltip(bar));
  });
  const rules = scale.flatMap((value) => [
    svg("path", { ...CHART_RULE, d: `M${left},${y(value)}H${width - 8}` }),
    chartText(left - 6, y(value) + 4, String(value), "end"),
  ]);
  const labels = bars.map(({ label }) => label);
  const key = bars.some(({ value }) => value === null) && chartText(width - 8, 12, "○ not recorded", "end");
  const parts = [chartText(0, 12, unit), key, ...rules, ...shapes, ...columnLabels(labels, left, step, bottom + 16)];
  return { parts, height: bottom + 22 };
}

/**
 * @param {Chart} chart
 * @param {number} width
 */
function drawHeatMap({ rows = [], columns = [], unit, most }, width) {
  const [top, line] = [54, 16];
  const cells = rows.flatMap((row) => row.cells);
  const highest = topOfScale(cells, most);
  const left = Math.min(widestLabel(rows.map(({ label }) => label)), width / 3) + 8;
  const letters = Math.round((left - 8) / CHART_LETTER);
  const step = (width - left - 8) / Math.max(columns.length, 1);
  const shapes = rows.flatMap(({ label, cells }, row) => [
    chartText(left - 6, top + row * line + 11, label.length > letters ? `…${label.slice(1 - letters)}` : label, "end"),
    ...cells.map((cell, at) => {
      if (cell.value === null) return null;
      const place = { x: left + at * step, y: top + row * line, width: step - Math.min(2, step / 6), height: line - 2 };
      const opacity = 0.1 + 0.9 * Math.min(cell.value / highest, 1);
      return svg("rect", { ...CHART_BAR, ...place, "fill-opacity": opacity.toFixed(3) }, tooltip(cell));
    }),
  ]);
  const blanks = cells.some(({ value }) => value === null) ? " Blank was not recorded." : "";
  const key = [
    chartText(0, 12, unit),
    chartText(0, 27, `Faint is 0, and full is ${+highest.toPrecision(3)}.${blanks}`),
  ];
  return {
    parts: [...key, ...columnLabels(columns, left, step, top - 6), ...shapes],
    height: top + rows.length * line,
  };
}

/**
 * @param {Chart} chart
 * @param {number} width
 * @param {boolean} isAlone Whether it has no page around it to give it a title and a background.
 */
function drawChart(chart, width, isAlone) {
  const { parts, height } = (chart.bars ? drawBars : drawHeatMap)(chart, width);
  const [margin, above] = isAlone ? [12, 36] : [0, 0];
  const size = { width: width + 2 * margin, height: height + above + margin };
  const viewBox = `${-margin} ${-above} ${size.width} ${size.height}`;
  const font = { "font-family": "system-ui, Helvetica, Arial, sans-serif", "font-size": 11 };
  return svg(
    "svg",
    { id: chart.id, ...size, viewBox, ...font, role: "img", "aria-label": chart.title },
    isAlone && svg("rect", { x: -margin, y: -above, ...size, fill: "#fff" }),
    isAlone && svg("text", { y: -12, "font-size": 14, "font-weight": 600 }, chart.title),
    parts,
  );
}

/**
 * A card with the chart, which is drawn again for each width so that its text keeps its size.
 * @param {Chart} shown
 */
export function chart(shown) {
  let width = 560;
  const frame = html("div", { class: "chart" }, drawChart(shown, width, false));
  new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width === 0 || contentRect.width === width) return;
    width = contentRect.width;
    requestAnimationFrame(() => frame.replaceChildren(drawChart(shown, width, false)));
  }).observe(frame);
  const onclick = () => {
    const text = new XMLSerializer().serializeToString(drawChart(shown, SAVED_WIDTH, true));
    save(`${shown.name}.svg`, new Blob([text], { type: "image/svg+xml" }));
  };
  const download = html("button", { class: "quiet", type: "button", onclick }, "Download SVG");
  return html("div", { class: "card" }, html("div", { class: "row" }, html("h3", {}, shown.title), download), frame);
}
