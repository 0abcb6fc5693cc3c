// What the browser tests share. `SCREENSHOTS` names a folder for a picture of each test.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import axe from "axe-core";
import { launch, serve } from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

const browser = await launch();
/** @type {Awaited<ReturnType<typeof serve>>[]} */
const servers = [];
after(() => Promise.all([browser.close(), ...servers.map((server) => server.stop())]));

/**
 * Serves a graph until the tests end. A relative path is one in `graphs/`.
 * @param {string} path
 * @param {string[]} flags
 */
export function served(path, ...flags) {
  const graphs = fileURLToPath(new URL("graphs/", import.meta.url));
  /** @type {ReturnType<typeof serve> | undefined} */
  let starting;
  return () => {
    starting ??= serve(path.startsWith("/") ? path : join(graphs, path), ...flags).then((server) => {
      servers.push(server);
      return server;
    });
    return starting;
  };
}

/**
 * A test on an empty page. It fails if the page throws, breaks its policy, opens a dialog, asks another server
 * for anything, or ends with a serious fault of accessibility.
 * @param {string} name
 * @param {ReturnType<typeof served>} server
 * @param {import("playwright-core").BrowserContextOptions} options
 * @param {(page: Page) => Promise<void>} use
 */
export function pageTest(name, server, options, use) {
  test(name, async () => {
    const { address } = await server();
    const page = await browser.newPage({ viewport: { width: 1280, height: 760 }, locale: "en", ...options });
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`));
    page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
    page.on(
      "console",
      (message) => /Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    try {
      await page.goto(address);
      await page.locator("#summary", { hasText: "nodes" }).waitFor();
      await use(page);
      await checkAccessibility(page);
    } finally {
      const pictures = process.env.SCREENSHOTS;
      if (pictures) await page.screenshot({ path: join(pictures, `${name.replace(/\W+/g, "-")}.png`) });
      await page.close();
      assert.deepEqual(faults, []);
    }
  });
}

/** @param {Page} page */
export async function checkAccessibility(page) {
  await page.evaluate(`window.axe ? 0 : (() => { ${axe.source} })()`);
  /** @type {import("axe-core").Result[]} */
  const violations = await page.evaluate(
    'axe.run({ preload: false, resultTypes: ["violations"] }).then((results) => results.violations)',
  );
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  assert.deepEqual(
    serious.map(({ id, nodes }) => `${id}: ${nodes[0]?.html} ${nodes[0]?.failureSummary}`),
    [],
  );
}

/**
 * @param {Page} page
 * @param {string} query
 */
export async function run(page, query) {
  await page.locator("#query").fill(query);
  await page.locator("#run").click();
}

/**
 * Waits until an element has exactly this text.
 * @param {Page} page
 * @param {string} selector
 * @param {string} text
 */
export function textIs(page, selector, text) {
  const whole = new RegExp(`^${text.replace(/[^\w ]/g, "\\$&")}$`);
  return page.locator(selector).filter({ hasText: whole }).first().waitFor();
}

/**
 * @param {Page} page
 * @param {number} column
 */
export function cellsOf(page, column) {
  return page.locator(`tbody td:nth-child(${column})`).allTextContents();
}

/**
 * Types words, and takes the first suggestion once it has `expected` in it.
 * @param {Page} page
 * @param {string} words
 * @param {string} expected
 */
export async function complete(page, words, expected) {
  await page.keyboard.insertText(words);
  await page.locator("[role=option]").first().filter({ hasText: expected }).waitFor();
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
}
