// Results at a phone's width: a random sample answered across a restart, and the tables and charts that follow.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { card, copy, download, marks, project, review, rowsOf } from "./review-support.js";
import { inBrowser } from "./support.js";

copy("model.hkn", join(project, "model.hkn"));
for (const name of ["pond/20240501_050000.wav", "pond/20240501_070000.wav", "wood/20240502_050000.wav"]) {
  copy("scene.wav", join(card, name));
}

await inBrowser({ viewport: { width: 390, height: 800 }, colorScheme: "dark" }, async (page) => {
  const { restart, kill } = await review(page, "#results");
  await page.getByRole("button", { name: "Run the model" }).click();
  const result = page.locator(".precision").first();
  const name = await result.locator("h3").innerText();
  const events = Number.parseInt(await result.locator("small").innerText(), 10);
  assert.ok(events >= 3 && events <= 50, `${events} events`);
  const calls = async () => {
    const rows = rowsOf(await download(page, page.getByText("CSV by hour")));
    return rows.filter((row) => row.event_label === name);
  };
  const before = await calls();
  const hours = before.map(({ site, hour, minutes_recorded }) => `${site} ${hour} ${minutes_recorded}`);
  assert.deepEqual(hours, ["pond 5 0.2", "pond 6 0", "pond 7 0.2", "wood 5 0.2"]);

  await result.getByRole("button", { name: `Judge a random sample of ${events}` }).click();
  await page.locator("article canvas").first().waitFor();
  await page.keyboard.press("w");
  await page.getByText(`1 of ${events} answered`).waitFor();
  await restart();
  await page.reload();
  for (let answered = 1; answered < events; answered = marks().length) {
    await page.locator('article[data-verdict=""]').first().waitFor();
    await Promise.all([page.waitForResponse(/api\/marks$/), page.keyboard.press("Shift+R")]);
    await page.getByText(`${marks().length} of ${events} answered`).waitFor();
  }
  await page.getByRole("link", { name: "See the results" }).click();

  await result.getByText(`${events - 1} right of ${events}`).waitFor();
  const [precision] = rowsOf(await download(page, page.getByText("Download CSV")));
  assert.equal(precision.precision, ((events - 1) / events).toFixed(3));
  const chart = await download(page, page.getByRole("button", { name: "Download SVG" }).first());
  assert.match(chart, /^<svg xmlns="http:\/\/www.w3.org\/2000\/svg"/);
  const charted = [...chart.matchAll(/(\d+) calls? in/g)].reduce((sum, [, count]) => sum + +count, 0);
  const tabled = (await calls()).reduce((sum, row) => sum + +row.calls, 0);
  assert.deepEqual([charted, tabled], [events - 1, events - 1]);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);

  // A sample that the command drew, to check another threshold, is answered here too.
  const draw = ["precision", project, card, "--class", name, "--threshold", "0.5", "--seed", "1", "--size", "2"];
  execFileSync(process.env.HEARKEN ?? "hearken", draw, { stdio: "pipe" });
  await page.reload();
  await result.getByRole("button", { name: "Judge the 2 left" }).click();
  await page.locator("article canvas").first().waitFor();
  await page.keyboard.press("Shift+R");
  await page.getByText("2 of 2 answered").waitFor();
  await kill();
});
