// Three jobs from an empty page, each done by keyboard alone and by mouse.

import assert from "node:assert/strict";
import { cellsOf, checkAccessibility, complete, pageTest, served, textIs } from "./session.js";

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {import("playwright-core").Locator} Locator */

const [cell, shop, towns] = [served("cell.obo"), served("shop.cdx.json"), served("towns")];

/** No control may be further away than this many presses of a key. */
const MOST_PRESSES = 20;

/**
 * Moves the focus to a control: by Tab to it or to its group, and within a group by an arrow key.
 * @param {Locator} control
 */
async function reach(control) {
  await control.waitFor();
  const nextKey = () =>
    control.evaluate((element) => {
      const focused = document.activeElement ?? document.body;
      if (focused === element) return null;
      const isLater = Boolean(focused.compareDocumentPosition(element) & Node.DOCUMENT_POSITION_FOLLOWING);
      if (element.closest("table, #canvas, #menu, #paths")?.contains(focused))
        return isLater ? "ArrowRight" : "ArrowLeft";
      return isLater ? "Tab" : "Shift+Tab";
    });
  for (let presses = 0; presses < MOST_PRESSES; presses++) {
    const key = await nextKey();
    if (key === null) return;
    await control.page().keyboard.press(key);
  }
  assert.fail(`the keyboard does not reach ${control}`);
}

/**
 * @typedef {object} Hand
 * @property {(control: Locator) => Promise<void>} press
 * @property {(field: Locator, words: string, expected: string) => Promise<void>} pick
 * @property {(select: Locator, text: string) => Promise<unknown>} choose
 */

/** @type {Record<string, Hand>} */
const HANDS = {
  keyboard: {
    async press(control) {
      await reach(control);
      await control.page().keyboard.press("Enter");
    },
    async pick(field, words, expected) {
      await reach(field);
      await complete(field.page(), words, expected);
    },
    async choose(select, text) {
      await reach(select);
      const place = (await select.locator("option").allTextContents()).indexOf(text);
      for (let step = 0; step < place; step++) await select.page().keyboard.press("ArrowDown");
    },
  },
  mouse: {
    press: (control) => control.click(),
    async pick(field, words, expected) {
      await field.click();
      await field.page().keyboard.insertText(words);
      await field.page().locator("[role=option]", { hasText: expected }).first().click();
    },
    choose: (select, label) => select.selectOption({ label }),
  },
};

/** @param {Page} page */
function queryOf(page) {
  return page.locator("#query").inputValue();
}

for (const [by, hand] of Object.entries(HANDS)) {
  const options = /** @type {const} */ ({ colorScheme: by === "mouse" ? "light" : "dark" });

  pageTest(`the ancestors of a GO term, by ${by}`, cell, options, async (page) => {
    await checkAccessibility(page);
    await hand.pick(page.locator("#search"), "center fibril", "fibrillar center");
    await textIs(page, "#side-title", "fibrillar center GO:0001650");
    await textIs(page, "#side dd", "cellular_component");
    await textIs(page, "#side h4", "part_of→ 1 out");
    await textIs(page, "#picture-summary", "3 nodes, 2 edges");
    await checkAccessibility(page);

    await hand.press(page.getByRole("link", { name: "Everything above" }));
    await textIs(page, "#status", "8 answers");
    assert.equal(await queryOf(page), "GO:0001650 (is_a|part_of)+ ?above");
    assert.deepEqual(await cellsOf(page, 2), ["1", "1", "2", "2", "3", "3", "3", "4"]);
    await textIs(page, "#picture-summary", "9 nodes, 12 edges");

    await hand.press(page.getByRole("row", { name: "nuclear lumen" }).getByRole("button", { name: "paths" }));
    await textIs(page, "#picture-title", "From fibrillar center to nuclear lumen");
    await textIs(page, "#picture-summary", "1 shortest path of 2 edges");
  });

  pageTest(`why a package is in an SBOM, by ${by}`, shop, options, async (page) => {
    await hand.pick(page.locator("#search"), "tiny escape", "tiny-escape");
    await hand.pick(page.locator("#target"), "shop", "shop");
    await textIs(page, "#picture-summary", "2 shortest paths of 3 edges");
    assert.match(await queryOf(page), /shop.* depends_on\+ .*tiny-escape/);

    await hand.press(page.locator(".node", { hasText: "logger" }));
    await checkAccessibility(page);
    await hand.press(page.getByRole("menuitem", { name: "Avoid it" }));
    await textIs(page, "#picture-summary", "1 shortest path of 3 edges");
    const steps = await page.locator("#steps button").allTextContents();
    assert.deepEqual(
      steps.map((text) => /pkg:npm\/(.+)@/.exec(text)?.[1]),
      ["shop", "web-server", "router", "tiny-escape"],
    );
  });

  pageTest(`the cheapest route between two nodes, by ${by}`, towns, options, async (page) => {
    await hand.pick(page.locator("#search"), "ash", "Ash");
    await hand.pick(page.locator("#target"), "elm", "Elm");
    await textIs(page, "#picture-summary", "1 shortest path of 1 edge");
    assert.equal(await queryOf(page), "Ash road+ Elm");

    await hand.choose(page.getByLabel("Cost"), "km");
    await textIs(page, "#picture-summary", "The cheapest path has km 12.5, 3 edges");
    assert.deepEqual(await page.locator("#steps button").allTextContents(), ["Ash", "Birch", "Cedar", "Elm"]);
    assert.deepEqual(await page.locator(".edge text").allTextContents(), ["road 4", "road 3.5", "road 5"]);

    await hand.choose(page.getByLabel("What to draw"), "The k cheapest paths");
    await hand.press(page.locator("#paths button", { hasText: "km 18" }));
    await textIs(page, "#steps h2", "Path 2: km 18, 3 edges");
    assert.equal(await page.locator(".edge.on-path").count(), 3);
  });
}
