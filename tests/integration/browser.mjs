// Usage: browser.mjs URL WIDTH HEIGHT
// Opens the page on a touch screen, then answers each line of ["action", argument...] with one line.
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const [url, width, height] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
const page = await browser.newPage({ viewport: { width: Number(width), height: Number(height) }, hasTouch: true, isMobile: true });
const touch = await page.context().newCDPSession(page);
const faults = [];
page.on("pageerror", (error) => faults.push(String(error)));
page.on("request", (request) => request.url().startsWith(url) || faults.push(`fetched ${request.url()}`));
page.on("console", (line) => line.text().includes("Content Security") && faults.push(line.text()));
await page.goto(url);

const actions = {
  expect: (selector, text) => page.locator(selector, { hasText: text }).waitFor(),
  visible: (selector) => page.locator(selector).isVisible(),
  tap: (selector) => page.locator(selector).tap(),
  press: (label, key) => page.getByRole("slider", { name: label, exact: true }).press(key),
  select: (label, value) => page.getByRole("combobox", { name: label, exact: true }).selectOption(value),
  evaluate: (expression) => page.evaluate(expression),
  screenshot: (path) => page.screenshot({ path }).then(() => null),
  faults: () => faults,

  // One finger for each [selector, dx, dy], all down at once.
  async drag(...fingers) {
    await page.locator(fingers[0][0]).evaluate((target) => target.scrollIntoView({ block: "center" }));
    const boxes = await Promise.all(fingers.map(([selector]) => page.locator(selector).boundingBox()));
    const at = (share) => fingers.map(([, dx, dy], id) => ({
      id, x: boxes[id].x + boxes[id].width / 2 + share * dx, y: boxes[id].y + boxes[id].height / 2 + share * dy,
    }));
    await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: at(0) });
    for (let step = 1; step <= 8; step++) {
      await touch.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: at(step / 8) });
    }
    await touch.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  },
};

process.on("SIGTERM", () => browser.close().then(() => process.exit(0)));
for await (const line of createInterface({ input: process.stdin })) {
  const [action, ...args] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ result: await actions[action](...args) }));
  } catch (error) {
    console.log(JSON.stringify({ error: `${line}: ${error.message}` }));
  }
}
await browser.close();
