// The page, used as a person uses it. `SCREENSHOTS` names a folder for a picture of each test.

import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { launch, serve } from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

const MARKUP = [
  "<img src=x onerror=alert(1)>",
  "\"><script>alert('2')</script>",
  "javascript:alert(3)",
  'it\'s &amp; "quoted" </text>',
];
const CHAIN_EDGES = 6000;

const folder = mkdtempSync(join(tmpdir(), "k2path-page-"));
const edgeList = join(folder, "edges.tsv");
const edges = [
  ...MARKUP.map((name, at) => [MARKUP[at - 1] ?? "start", "<b>bold</b>", name]),
  ["start", "name", "<h1>Start</h1>"],
  ...Array.from({ length: CHAIN_EDGES }, (_, at) => [`n${at}`, "next", `n${at + 1}`]),
];
writeFileSync(edgeList, edges.map((edge) => `${edge.join("\t")}\n`).join(""));

const browser = await launch();
const animals = await serve(fileURLToPath(new URL("animals.ttl", import.meta.url)));
const odd = await serve(edgeList, "--no-quotes", "--no-header");
const single = await serve(edgeList, "--no-quotes", "--no-header", "--max-queries", "1");
after(async () => {
  await Promise.all([browser.close(), animals.stop(), odd.stop(), single.stop()]);
  rmSync(folder, { recursive: true });
});

/**
 * A test on a fresh page. It fails if the page throws, breaks its policy, opens a dialog or asks
 * another server for anything.
 * @param {string} name
 * @param {{address: string}} server
 * @param {import("playwright-core").BrowserContextOptions} options
 * @param {(page: Page) => Promise<void>} use
 */
function pageTest(name, server, options, use) {
  test(name, async () => {
    const page = await browser.newPage({ viewport: { width: 1200, height: 760 }, locale: "en", ...options });
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`));
    page.on("request", (request) => request.url().startsWith(server.address) || faults.push(request.url()));
    page.on(
      "console",
      (message) => /Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    try {
      await page.goto(server.address);
      await page.locator("#summary", { hasText: "nodes" }).waitFor();
      await use(page);
    } finally {
      const pictures = process.env.SCREENSHOTS;
      if (pictures) await page.screenshot({ path: join(pictures, `${name.replace(/\W+/g, "-")}.png`) });
      await page.close();
      assert.deepEqual(faults, []);
    }
  });
}

/**
 * @param {Page} page
 * @param {string} query
 */
async function run(page, query) {
  await page.getByRole("combobox").fill(query);
  await page.getByRole("button", { name: "Run" }).click();
}

/**
 * @param {Page} page
 * @param {string} text
 */
function statusIs(page, text) {
  return page.getByRole("status").getByText(text, { exact: true }).waitFor();
}

/**
 * @param {Page} page
 * @param {number} column
 */
function cellsOf(page, column) {
  return page.locator(`tbody td:nth-child(${column})`).allTextContents();
}

/**
 * Types words, and takes the first suggestion once it has `expected` in it.
 * @param {Page} page
 * @param {string} words
 * @param {string} expected
 */
async function complete(page, words, expected) {
  await page.keyboard.insertText(words);
  await page.getByRole("option").first().filter({ hasText: expected }).waitFor();
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
}

pageTest("a question is typed, completed, run and explained by keyboard", animals, {}, async (page) => {
  await page.keyboard.type("?x ");
  await complete(page, "kind", "kind of");
  await page.keyboard.type("+ ");
  await complete(page, "living creat", "animal");
  assert.equal(await page.getByRole("combobox").inputValue(), "?x :P1+ :Q1");
  await page.keyboard.press("Enter");
  await statusIs(page, "4 answers");
  assert.deepEqual(await cellsOf(page, 1), [
    "companion animal :Q3",
    "mammal :Q2",
    "house cat :Q4",
    "Siamese :Q5",
  ]);
  assert.deepEqual(await cellsOf(page, 2), ["1", "1", "2", "3"]);

  const why = page.getByRole("row", { name: "Siamese" }).getByRole("button", { name: "paths" });
  const isFocused = () => why.evaluate((button) => button === document.activeElement);
  for (let presses = 0; presses < 20 && !(await isFocused()); presses++) await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await page.getByText("2 shortest paths of 3 edges").waitFor();
  assert.equal(await page.locator(".drawing .node").count(), 5);
  assert.equal(await page.locator(".drawing .edge").count(), 5);

  for (const key of ["Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  await page.getByRole("heading", { name: "house cat" }).waitFor();
  await page.getByRole("heading", { name: "kind of :P1 → 2 out" }).waitFor();
  await page.getByRole("heading", { name: "kind of :P1 ← 1 in" }).waitFor();
  await page.keyboard.press("Escape");
  assert.ok(await isFocused());
  await page.keyboard.press("Enter");
  await page.locator(".drawing").waitFor();
});

pageTest("each example has answers, and the address holds it", animals, { locale: "de" }, async (page) => {
  const examples = await page.locator("#examples code").allTextContents();
  assert.equal(examples.length, 4);
  for (const [index, query] of examples.entries()) {
    if (index > 0) await page.getByText("Examples and labels").click();
    await page.locator("#examples a").nth(index).click();
    await page.locator("#starters:not([open])").waitFor();
    await page.locator("tbody tr").first().waitFor();
    assert.equal(await page.getByRole("combobox").inputValue(), query);
  }
  await run(page, ":Q5 :P1 ?y");
  await statusIs(page, "1 answer");
  await page.reload();
  await statusIs(page, "1 answer");
  assert.deepEqual(await cellsOf(page, 1), ["Hauskatze :Q4"]);
  await page.goBack();
  await page.getByRole("columnheader", { name: "?hub" }).waitFor();
});

pageTest("SPARQL is completed, and its rows have labels", animals, {}, async (page) => {
  await page.keyboard.type("SELECT ?x ?name { ?x rdfs:label ?name ; :P1 ");
  await complete(page, "mamm", "mammal");
  await page.keyboard.type(" } ORDER BY STR(?name)");
  await page.keyboard.press("Control+Enter");
  await statusIs(page, "2 rows");
  assert.deepEqual(await cellsOf(page, 1), ["house cat :Q4", "house cat :Q4"]);
  assert.deepEqual(await cellsOf(page, 2), ["Hauskatze @de", "house cat @en"]);
  await run(page, "ASK { :Q5 :P1+ :Q1 }");
  await statusIs(page, "Yes");
  await run(page, "DESCRIBE :Q2");
  await statusIs(page, "2 triples");
});

pageTest("errors are marked in place, and unknown names get advice", animals, {}, async (page) => {
  await run(page, "?x subclass ?y");
  await page.getByText("the graph has no label `subclass`").waitFor();
  await run(page, "SELECT * { ?x rdfs:lable ?y }");
  await page.locator("#warnings").getByText("rdf-schema#label>").waitFor();
  await run(page, "SELECT * {\n  ?x :P1 ?y ) }");
  await page.getByRole("alert").getByText("line 2").waitFor();
  assert.equal(await page.locator("#mirror mark").count(), 1);
  await run(page, "# 😀\n<😀> (:P1 ?y");
  await page.getByRole("alert").getByText("expected `)`").waitFor();
  assert.equal(await page.locator("#mirror mark").textContent(), "?y");
});

pageTest("a large answer is paged, counted and downloaded", odd, {}, async (page) => {
  await run(page, "n0 next+ ?y");
  await statusIs(page, "6,000 answers, of which the table has 5,000");
  await page.getByRole("button", { name: "Next" }).click();
  await page.getByText("16–30 of 5,000").waitFor();
  assert.equal((await cellsOf(page, 1))[0], "n16");
  const downloading = page.waitForEvent("download");
  await page.getByRole("link", { name: "CSV" }).click();
  const lines = readFileSync(await (await downloading).path(), "utf8")
    .trimEnd()
    .split("\n");
  assert.deepEqual([lines[0], lines.length], ["y,y_label", CHAIN_EDGES + 1]);
});

pageTest("cancelling a long query frees the server", single, {}, async (page) => {
  const comesTo = async (/** @type {number} */ status) => {
    for (let tries = 0; tries < 200; tries++) {
      if ((await fetch(`${single.address}sparql?query=ASK{}`)).status === status) return true;
      await sleep(50);
    }
    return false;
  };
  const sent = page.waitForRequest(/sparql$/);
  await run(
    page,
    "SELECT * { ?a :next ?b . ?c :next ?d . ?e :next ?f FILTER(CONCAT(STR(?a), STR(?c), STR(?e)) = 'x') }",
  );
  await sent;
  // The long query must have the one slot before a small one can take it.
  await sleep(1000);
  assert.ok(await comesTo(503));
  await statusIs(page, "Running…");
  await page.getByRole("button", { name: "Cancel" }).click();
  await statusIs(page, "Cancelled");
  assert.ok(await comesTo(200));
});

pageTest("names made of HTML and quotes stay text", odd, { colorScheme: "dark" }, async (page) => {
  await page.keyboard.type("start ");
  await complete(page, "bold", "<b>bold</b>");
  await page.keyboard.type("+ ");
  await complete(page, "quoted", "</text>");
  await page.keyboard.press("Enter");
  await statusIs(page, "Yes");
  await page.getByRole("heading", { name: `From <h1>Start</h1> to ${MARKUP[3]}` }).waitFor();
  await run(page, "start _{1,9} ?y");
  await statusIs(page, "5 answers");
  assert.deepEqual((await cellsOf(page, 1)).sort(), [...MARKUP, "<h1>Start</h1>"].sort());
  for (const name of MARKUP) {
    await page.getByRole("table").getByRole("button", { name, exact: true }).click();
    await page.getByRole("heading", { name, exact: true }).waitFor();
    await page.getByRole("heading", { name: "<b>bold</b> ← 1 in" }).waitFor();
  }
  await page.getByRole("row").last().getByRole("cell").nth(1).click();
  await page.getByText("1 shortest path of 4 edges").waitFor();
  assert.deepEqual((await page.locator(".node title").allTextContents()).slice(1), MARKUP);
  assert.equal(await page.locator("main :is(img, script, b, h1)").count(), 0);
  const targets = await page
    .locator("a")
    .evaluateAll((links) => links.map((link) => link.getAttribute("href")));
  assert.ok(
    targets.length > 0 && targets.every((target) => /^(?:#query=|api\/download\?)/.test(target ?? "")),
  );
});

pageTest(
  "a narrow screen needs no sideways scrolling",
  animals,
  { viewport: { width: 360, height: 740 } },
  async (page) => {
    await run(page, "<http://example.org/Q5> (<http://example.org/P1>|rdfs:subClassOf)+ ?ancestor");
    await page.getByRole("row").last().getByRole("button", { name: "paths" }).click();
    await page.locator(".drawing").waitFor();
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  },
);
