// What the browser tests share. `cargo test` starts them, with the command's path in HEARKEN.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** Generous, for a machine that is running every other test too. */
const TIMEOUT_MS = 120_000;

const places = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
/** The system's Chromium, since Playwright's own would have to be downloaded. */
export const LAUNCH = { executablePath: places.find(existsSync), args: ["--disable-gpu", "--disable-quic"] };

/**
 * Runs `job` on a new page. An uncaught error in the page, or a breach of its security policy, fails the test.
 * @param {import("playwright-core").BrowserContextOptions} options
 * @param {(page: import("playwright-core").Page) => Promise<void>} job
 */
export async function inBrowser(options, job) {
  const browser = await chromium.launch(LAUNCH);
  try {
    const page = await browser.newPage(options);
    page.setDefaultTimeout(TIMEOUT_MS);
    /** @type {string[]} */
    const errors = [];
    page.on("pageerror", (error) => errors.push(error.stack ?? error.message));
    page.on("console", (line) => line.text().includes("Content Security Policy") && errors.push(line.text()));
    await job(page).catch(async (error) => {
      console.error(errors, await page.locator("body").innerText());
      throw error;
    });
    assert.deepEqual(errors, []);
  } finally {
    await browser.close();
  }
}

/**
 * Starts the command, and waits for it to print its page's address. It is killed when the test ends.
 * @param {string[]} args
 */
export async function serve(...args) {
  const child = spawn(process.env.HEARKEN ?? "hearken", args);
  process.on("exit", () => child.kill("SIGKILL"));
  const ended = once(child, "exit");
  /** @type {string} */
  const url = await new Promise((resolve, reject) => {
    let printed = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        printed += text;
        const found = printed.match(/(http:\/\/\S+)\s/);
        if (found) resolve(found[1]);
      });
    }
    ended.then(() => reject(new Error(`hearken ended: ${printed}`)));
  });
  const kill = async () => {
    child.kill("SIGKILL");
    await ended;
  };
  return { url, port: new URL(url).port, child, kill };
}
