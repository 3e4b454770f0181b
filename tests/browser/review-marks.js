// From an empty project: a box, a search, answers by key and by pointer, a restart, and a dropped file.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { card, copy, demo, drag, marks, project, review, rowsOf } from "./review-support.js";
import { inBrowser } from "./support.js";

const NAME = "<b>owl</b> & co";
for (const name of readdirSync(join(demo, "audio")).filter((name) => name.startsWith("test"))) {
  copy(`audio/${name}`, join(card, name));
}
const [call] = rowsOf(readFileSync(join(demo, "test-events.tsv"), "utf8"), "\t");
const CLIP_SECONDS = 4;

await inBrowser({ viewport: { width: 1100, height: 700 } }, async (page) => {
  const { url, restart, kill } = await review(page);
  const cards = page.locator("article");
  /** @type {(at: number, verdict: string) => Promise<void>} */
  const shows = (at, verdict) =>
    cards
      .nth(at)
      .and(page.locator(`[data-verdict="${verdict}"][aria-busy=false]`))
      .waitFor();
  const last = () => marks().at(-1) ?? {};

  const file = call.filename.replace("audio/", "");
  await page.locator(".explorer canvas").waitFor();
  await Promise.all([page.waitForResponse(/api\/sound/), page.getByRole("link", { name: file }).click()]);
  await drag(page, page.locator(".plot:has(canvas:visible)"), +call.onset / CLIP_SECONDS, +call.offset / CLIP_SECONDS);
  await page.getByLabel("Name of the sound").fill(NAME);
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Find more like it" }).click();
  assert.deepEqual([last().filename, last().event_label, last().verdict], [`../card/${file}`, NAME, "right"]);
  assert.ok(Math.abs(+last().onset - +call.onset) < 0.02 && Math.abs(+last().offset - +call.offset) < 0.02);

  await cards.nth(5).locator("canvas").waitFor();
  assert.ok((await cards.first().locator("h3").innerText()).startsWith(`${NAME}?`));
  await page.keyboard.press("e");
  await page.locator(".example canvas").waitFor();
  for (const [at, verdict] of ["right", "wrong", "unsure"].entries()) {
    await page.keyboard.press(verdict[0]);
    await shows(at, verdict);
    assert.equal(last().verdict, verdict);
  }
  await page.keyboard.press("z");
  await shows(2, "");
  assert.equal(last().verdict, "");
  await page.keyboard.press("a");
  await page.keyboard.type("frog\n");
  await shows(2, "another");
  assert.deepEqual([last().verdict, last().correct_label], ["wrong", "frog"]);

  const before = marks()[1];
  await Promise.all([page.waitForResponse(/revise/), drag(page, cards.first().locator(".handle.start"), 0.5, 1.2)]);
  assert.ok(+last().onset > +before.onset && last().offset === before.offset && last().verdict === "right");

  // An answer that could not be saved is not shown as given.
  await restart(async () => {
    await cards.nth(3).getByRole("button", { name: "Right" }).click();
    await page.getByText("Not saved").waitFor();
    await shows(3, "");
  });
  const rows = marks().length;
  await page.keyboard.press("Shift+W");
  await page.getByText(/^7 to/).waitFor();
  assert.deepEqual(
    marks()
      .slice(rows)
      .map(({ verdict }) => verdict),
    ["wrong", "wrong", "wrong"],
  );

  // The search carries on after a restart, and asks nothing twice.
  await restart();
  await page.reload();
  await cards.first().locator("canvas").waitFor();
  await page.keyboard.press("u");
  await shows(0, "unsure");
  const newest = last();
  const isSame = (/** @type {Record<string, string>} */ mark) =>
    mark.filename === newest.filename && +mark.onset < +newest.offset && +newest.onset < +mark.offset;
  assert.deepEqual(marks().filter(isSame), [newest]);

  // Cards are fitted to the examples' pitch, and reach into ultrasound only if those do.
  const tops = await page.evaluate(async (folder) => {
    const [{ state }, { shownBand }] = [await import(`${folder}/state.js`), await import(`${folder}/settings.js`)];
    const found = state.highestHz;
    state.highestHz = Object.entries({ oriole: 2500, cricket: 20000, bat: 40000 });
    const tops = ["oriole", "cricket", "bat", "other"].map((name) => shownBand({ rate: 96000 }, name)[1]);
    state.highestHz = found;
    return [new Map(found).size > 0, ...tops];
  }, "/review");
  assert.deepEqual(tops, [true, 4000, 24000, 48000, 24000]);

  // A missed call is marked by keys alone.
  for (const key of ["ArrowLeft", "o"]) await page.keyboard.press(key);
  await page.locator(".explorer .box.unsure").first().waitFor();
  for (const key of ["b", "Shift+ArrowUp", "Enter"]) await page.keyboard.press(key);
  await Promise.all([page.waitForResponse(/api\/marks$/), page.keyboard.type("newt\n")]);
  assert.deepEqual([last().filename, last().event_label, +last().onset], [newest.filename, "newt", 1.8]);

  /** @type {(path: string) => Promise<void>} */
  const add = async (path) => {
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.getByText("Add a file").click()]);
    await chooser.setFiles(path);
  };
  await add(join(demo, "audio/train001.wav"));
  await page.getByRole("dialog").getByLabel("Name of the sound").fill("frog");
  await page.keyboard.press("Enter");
  await page.getByText("Kept 1 example of frog").waitFor();
  assert.ok(existsSync(join(project, "frog/take-001.wav")));
  await page.evaluate(() => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File(["no sound at all"], "notes.wav"));
    dispatchEvent(new DragEvent("drop", { dataTransfer }));
  });
  await page.getByRole("button", { name: "Open" }).click();
  await page.getByText(/notes\.wav: .* Added 0 of 1 file/).waitFor();
  await add(join(demo, "scene.wav"));
  await page.getByRole("button", { name: "Open" }).click();
  await page.locator(".explorer").getByText("scene.wav").waitFor();

  for (const recording of [join(demo, "scene.wav"), "../card/test001.wav"]) {
    const response = await fetch(`${url}api/sound?${new URLSearchParams({ recording, from: "0", to: "1" })}`);
    assert.equal(response.status, 400);
  }

  // Marks are heard and changed when their card has been wiped.
  for (const name of readdirSync(card)) rmSync(join(card, name));
  await restart();
  let sounds = 0;
  const allFetched = page.waitForEvent("requestfinished", (sent) => /sound\?mark/.test(sent.url()) && ++sounds === 9);
  await page.getByRole("link", { name: "Marks" }).click();
  await cards.first().locator("canvas").waitFor();
  await shows(0, "right");
  await page.keyboard.press("w");
  await shows(0, "wrong");
  assert.equal(last().verdict, "wrong");

  // The next screen was made ready, so it needs nothing more from Hearken.
  await allFetched;
  await kill();
  await page.keyboard.press("n");
  await page.getByText("7 to 9 of 9").waitFor();
  await cards.nth(2).locator("canvas").waitFor();
});
