// Training from the page: cancelled, done, set beside the last model after a restart, and taken back.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { card, copy, demo, project, review, rowsOf } from "./review-support.js";
import { inBrowser } from "./support.js";

const clips = rowsOf(readFileSync(join(demo, "train.tsv"), "utf8"), "\t");
const [first, second] = clips.filter(({ event_labels }) => event_labels && !event_labels.includes(","));
copy("scene.wav", join(card, "scene.wav"));
copy(first.filename, join(project, "owl/1.wav"));
// The page trains as the last model was trained, which keeps this short.
execFileSync(process.env.HEARKEN ?? "hearken", ["train", project, "--preset", "tiny", "--epochs", "1"], {
  stdio: "pipe",
});
copy(second.filename, join(project, "frog/1.wav"));
const model = () => readFileSync(join(project, "model.hkn"));
const old = model();

await inBrowser({}, async (page) => {
  const { url, restart, kill } = await review(page, "#train");
  const train = page.getByRole("button", { name: "Train" });
  await page.getByRole("row", { name: /Model 1.*in use/ }).waitFor();

  // Sent together, since a click might come after so short a training had ended.
  for (const route of ["api/training", "api/training/cancel"]) await fetch(url + route, { method: "POST" });
  await page.waitForResponse(
    async (response) => /state/.test(response.url()) && (await response.json()).training.runs === 1,
  );
  assert.deepEqual(model(), old);

  await train.click();
  await page.getByText("The new model beside the last").waitFor();
  assert.notDeepEqual(model(), old);
  await restart();
  await page.reload();
  await page.locator(".comparison").getByRole("row", { name: /frog/ }).first().waitFor();
  await page.getByRole("button", { name: "Go back" }).click();
  await page.getByRole("row", { name: /Model 1.*in use/ }).waitFor();
  assert.deepEqual(model(), old);
  await kill();
});
