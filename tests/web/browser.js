// Opens the home page, has a command publish a star, and goes from its alert to its plots.
//   node browser.js URL ID COMMAND...

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { chromium } from "playwright-core";

const [url, id, command, ...words] = process.argv.slice(2);
const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath });
try {
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  const faults = [];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => faults.push(`a dialog says ${dialog.message()}`));
  await page.route(
    (address) => address.origin !== url,
    (route) => faults.push(`a request for ${route.request().url()}`) && route.abort(),
  );

  await page.goto(url);
  await page.getByText("No alerts yet").waitFor();
  // What is typed into the filters outlives a live update.
  await page.getByLabel("Period (d), min").fill("1000");
  await page.locator("h1").click();
  execFileSync(command, words, { stdio: "inherit" });
  await page.getByRole("link", { name: id, exact: true }).waitFor();
  await page.waitForFunction(() => document.querySelector(".thumbnail img").naturalWidth > 0);
  await page.getByRole("button", { name: "Filter" }).click();
  await page.getByText("No alert passes these filters").waitFor();
  const targets = async () => {
    const link = page.getByRole("link", { name: "Download target list" });
    const [download] = await Promise.all([page.waitForEvent("download"), link.click()]);
    return readFileSync(await download.path(), "utf8").trim().split("\r\n").slice(1);
  };
  const asCell = `"'${id.replaceAll('"', '""')}",`;
  assert.deepEqual(await targets(), []);
  await page.getByRole("link", { name: "Show all alerts" }).click();
  assert.ok((await targets()).some((row) => row.startsWith(asCell) && row.includes(",periodic,")));
  await page.setViewportSize({ width: 360, height: 740 });
  const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  assert.equal(await overflow(), 0);
  await page.setViewportSize({ width: 1280, height: 740 });
  await page.getByRole("link", { name: id, exact: true }).click();

  await page.locator("figure").first().waitFor();
  assert.equal(await page.locator("h1").textContent(), id);
  assert.deepEqual(await page.locator("figure h2").allTextContents(), [
    "Light curve", "Folded curve", "Periodogram", "Embedding", "Persistence diagram", "Score history",
  ]);
  assert.equal(await page.locator("figure:has(path.points)").count(), 6);
  assert.equal(await page.locator("main img:not(.thumbnail img), main script").count(), 0);
  await page.getByText("It alerted at").waitFor();
  const tops = await page.locator(".facts > div").evaluateAll((tiles) => tiles.map((tile) => tile.offsetTop));
  assert.equal(new Set(tops).size, 1);

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name: "CSV" }).click()]);
  const firstRow = readFileSync(await download.path(), "utf8").split("\r\n")[1];
  assert.ok(firstRow.startsWith(asCell), firstRow);

  await page.getByRole("link", { name: "× 2" }).click();
  await page.getByText("a trial period").waitFor();
  await page.setViewportSize({ width: 360, height: 740 });
  assert.equal(await overflow(), 0);

  await page.getByRole("searchbox").fill("ONERROR");
  await page.keyboard.press("Enter");
  await page.getByText("in the id").waitFor();
  assert.deepEqual(await page.locator("tbody a").allTextContents(), [id]);
  assert.equal(await overflow(), 0);

  await page.locator("tbody a").click();
  await page.getByRole("link", { name: "SVG" }).click();
  await page.waitForURL(/plot\.svg$/);
  assert.equal(await page.locator("svg > text").first().textContent(), id);
  assert.deepEqual(faults, []);
} finally {
  await browser.close();
}
