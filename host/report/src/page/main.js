// Puts the page together.

import { fill, html } from "../parts/dom.js";
import { counted, duration, hertz } from "../parts/format.js";
import { coverage, data, events } from "./data.js";
import { evaluationSections } from "./evaluation.js";
import { reviewSections } from "./review.js";

const recorded = (coverage?.listened ?? data.recordings.map(({ from, to }) => [from, to])).reduce(
  (sum, [from, to]) => sum + to - from,
  0,
);
const sources = counted(data.recordings.length, data.review ? "recording" : "clip");
const facts = coverage
  ? [`${counted(events.length, "event")} in ${duration(recorded)} of listening`]
  : [`${counted(events.length, "event")} in ${sources}`, `${duration(recorded)} of audio`];
if (data.modelBytes !== null) {
  facts.push(`a model of ${(data.modelBytes / 1000).toFixed(1)} kB that hears ${data.band.map(hertz).join(" to ")}`);
}
document.title = data.title;
fill(document.getElementsByTagName("main")[0], {}, [
  html("h1", {}, data.title),
  [facts.join(" · "), ...data.notes].map((text) => html("p", {}, text)),
  data.review && reviewSections(data.review),
  data.evaluation && evaluationSections(data.evaluation),
]);
