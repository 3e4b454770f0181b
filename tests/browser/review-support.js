// What the tests of `hearken review` share. Their arguments are an empty folder and the demo's folder.

import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { serve } from "./support.js";

/** @import { Locator, Page } from "playwright-core" */

export const [folder, demo] = process.argv.slice(2);
export const [project, card] = [join(folder, "project"), join(folder, "card")];

/**
 * @param {string} name In the demo's folder.
 * @param {string} path
 */
export function copy(name, path) {
  mkdirSync(dirname(path), { recursive: true });
  copyFileSync(join(demo, name), path);
}

/** @type {(text: string, separator?: string) => Record<string, string>[]} */
export const rowsOf = (text, separator = ",") => {
  const [names, ...rows] = text
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(separator));
  return rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
};

export const marks = () => rowsOf(readFileSync(join(project, "marks.csv"), "utf8"));

/**
 * Opens the page. `restart` kills Hearken, does `meanwhile` once the page has noticed, and starts it again.
 * @param {Page} page
 */
export async function review(page, hash = "") {
  const start = (port = "0") => serve("review", project, card, "--no-open", "--port", port);
  let server = await start();
  await page.goto(server.url + hash);
  /** @param {() => Promise<unknown>} [meanwhile] */
  const restart = async (meanwhile) => {
    await server.kill();
    await page.getByText("Hearken is not running").waitFor();
    await meanwhile?.();
    server = await start(server.port);
    await page.locator(".banner").waitFor({ state: "hidden" });
  };
  return { url: server.url, restart, kill: () => server.kill() };
}

/**
 * @param {Page} page
 * @param {Locator} control
 */
export async function download(page, control) {
  const [file] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return readFileSync(await file.path(), "utf8");
}

/**
 * Drags from one share of a thing's width to another.
 * @param {Page} page
 * @param {Locator} thing
 * @param {number} from
 * @param {number} to
 */
export async function drag(page, thing, from, to) {
  const { x, y, width, height } = (await thing.boundingBox()) ?? { x: 0, y: 0, width: 0, height: 0 };
  await page.mouse.move(x + from * width, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + height / 2, { steps: 2 });
  await page.mouse.up();
}
