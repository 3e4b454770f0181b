// Opens a static report, and prints what the test's script in it found. Its arguments are the page and a profile.

import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { LAUNCH } from "./support.js";

const [path, profile] = process.argv.slice(2);
const browser = await chromium.launchPersistentContext(profile, { ...LAUNCH, viewport: { width: 1280, height: 1400 } });
try {
  const [page] = browser.pages();
  await page.goto(pathToFileURL(path).href, { timeout: 0 });
  console.log(await page.evaluate("outcome"));
} finally {
  await browser.close();
}
