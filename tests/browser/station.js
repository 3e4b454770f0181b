// A station's page on a phone: an event is heard, marked and remembered, a sound is kept, and the model is retrained.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inBrowser, serve } from "./support.js";

const [project, demo] = process.argv.slice(2);
const BYTES_A_MILLISECOND = 32;
const WAV_HEADER_BYTES = 44;
const NEW_SOUND = "<b>kettle & co";

const scene = readFileSync(join(demo, "scene.wav")).subarray(WAV_HEADER_BYTES);
const clips = readFileSync(join(demo, "train.tsv"), "utf8").split("\n").slice(1);
const [take, label] = clips.map((line) => line.split("\t")).find(([, tags]) => tags && !tags.includes(",")) ?? [];
cpSync(join(demo, take), join(project, label, "1.wav"));
cpSync(join(demo, "model.hkn"), join(project, "model.hkn"));
const marks = () => readFileSync(join(project, "marks.csv"), "utf8");
const model = () => readFileSync(join(project, "model.hkn"));
// A zone in which it is about noon, so that the day does not change under the test.
const hoursWest = new Date().getUTCHours() - 12;
const zone = `Etc/GMT${hoursWest < 0 ? "" : "+"}${hoursWest}`;

/**
 * Starts a station, and plays it the scene over and over in real time.
 * @param {string} port
 */
async function start(port) {
  const station = await serve("listen", project, "--input", "-", "--raw", "16000", "--timezone", zone, "--serve", port);
  const began = Date.now();
  let sent = 0;
  const play = () => {
    for (; sent + 3200 <= (Date.now() - began) * BYTES_A_MILLISECOND; sent += 3200) {
      station.child.stdin.write(scene.subarray(sent % scene.length).subarray(0, 3200));
    }
  };
  const player = setInterval(play, 100).unref();
  station.child.stdin.on("error", () => clearInterval(player));
  return station;
}

await inBrowser({ viewport: { width: 390, height: 844 }, hasTouch: true }, async (page) => {
  const first = await start("0");
  await page.goto(first.url);
  await page.getByText("Listening", { exact: true }).waitFor();
  await page.getByText(/-\d+ dBFS/).waitFor();

  // Newer events come in above it.
  const oldest = page.getByRole("article").last();
  const wrong = oldest.getByRole("button", { name: "Wrong" });
  await oldest.scrollIntoViewIfNeeded();
  await oldest.locator("canvas").waitFor();
  await oldest.getByRole("button", { name: "Play" }).click();
  await wrong.click();
  await oldest.getByRole("button", { name: "Wrong", pressed: true }).waitFor();
  assert.match(marks(), /_hk\d+\.wav.*wrong/);
  await wrong.click();
  await oldest.getByRole("button", { name: "Wrong", pressed: false }).waitFor();
  await wrong.press("Enter");
  await oldest.getByRole("button", { name: "Wrong", pressed: true }).waitFor();
  const time = await oldest.locator("time").innerText();
  assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"));

  await first.kill();
  await page.getByRole("alert").getByText("The station has stopped").waitFor();
  // The page trains as the last model was trained, which keeps this short.
  execFileSync(process.env.HEARKEN ?? "hearken", ["train", project, "--preset", "tiny", "--epochs", "1"], {
    stdio: "pipe",
  });
  const old = model();
  const second = await start(first.port);
  await page.getByText("Listening", { exact: true }).waitFor();
  await page.getByText(/not running/).waitFor({ state: "attached" });
  await page.reload();
  await page
    .getByRole("article")
    .filter({ hasText: time })
    .getByRole("button", { name: "Wrong", pressed: true })
    .waitFor();

  await page.waitForResponse(async (response) => /status/.test(response.url()) && (await response.json()).seen > 32);
  await page.getByRole("button", { name: "Keep the last 30 s" }).click();
  await page.getByLabel("Name of the sound").fill(NEW_SOUND);
  await page.getByRole("dialog").getByRole("button", { name: "Keep" }).click();
  await page.getByText(`as ${NEW_SOUND}.`).waitFor();
  assert.equal(readdirSync(project).filter((name) => name.includes("kettle")).length, 1);

  await page.getByRole("button", { name: "Retrain" }).click();
  const verdict = await page.getByText(/The station (takes the new|keeps the old) model/).innerText();
  if (verdict.includes("keeps")) {
    assert.deepEqual(model(), old);
    await page.getByRole("button", { name: "Use it anyway" }).click();
  }
  const inUse = page.getByRole("definition").filter({ hasText: NEW_SOUND });
  await inUse.waitFor();
  await page.getByRole("button", { name: "Go back to the old model" }).click();
  await inUse.waitFor({ state: "detached" });
  assert.deepEqual(model(), old);

  second.child.kill("SIGTERM");
  await page.getByRole("alert").getByText("The station has stopped").waitFor();
});
