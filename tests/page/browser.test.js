// Each part of the page, used as a person uses it.

import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { cellsOf, complete, pageTest, run, served, textIs } from "./session.js";

/** @typedef {import("playwright-core").Page} Page */

const MARKUP = [
  "<img src=x onerror=alert(1)>",
  "\"><script>alert('2')</script>",
  "javascript:alert(3)",
  'it\'s &amp; "quoted" </text>',
];
const WIDE = [
  "W".repeat(90),
  "intracellular non-membrane-bounded organelle",
  "細胞内小器官".repeat(5),
  "Щюж ".repeat(20).trim(),
];
const CHAIN_EDGES = 3000;

const folder = mkdtempSync(join(tmpdir(), "k2path-page-"));
after(() => rmSync(folder, { recursive: true }));
const edgeList = join(folder, "edges.tsv");
const edges = [
  ...MARKUP.map((name, at) => [MARKUP[at - 1] ?? "start", "<b>bold</b>", name]),
  ["start", "name", "<h1>Start</h1>"],
  ...WIDE.map((name) => ["wide", "to", name]),
  ...Array.from({ length: 500 }, (_, at) => [`leaf${at}`, "in", "hub"]),
  ...Array.from({ length: CHAIN_EDGES }, (_, at) => [`n${at}`, "next", `n${at + 1}`]),
];
writeFileSync(edgeList, edges.map((edge) => `${edge.join("\t")}\n`).join(""));

const [animals, towns] = [served("animals.ttl"), served("towns")];
const odd = served(edgeList, "--no-quotes", "--no-header");
const single = served(edgeList, "--no-quotes", "--no-header", "--max-queries", "1");

/**
 * @param {Page} page
 * @param {import("playwright-core").Locator} control
 */
async function download(page, control) {
  const downloading = page.waitForEvent("download");
  await control.click();
  return readFileSync(await (await downloading).path(), "utf8");
}

/**
 * @param {Page} page
 * @param {string} words
 */
async function find(page, words) {
  await page.locator("#search").fill(words);
  await page.keyboard.press("Enter");
}

pageTest("a query is completed, and words in its box find nodes", animals, {}, async (page) => {
  await page.locator("#query").focus();
  await complete(page, "living creat", "animal");
  await page.keyboard.press("Enter");
  await textIs(page, "#side-title", "animal :Q1");

  await page.locator("#query").fill("?x ");
  await complete(page, "kind", "kind of");
  await page.keyboard.type("+ ");
  await complete(page, "living creat", "animal");
  assert.equal(await page.locator("#query").inputValue(), "?x :P1+ :Q1");
  await page.keyboard.press("Enter");
  await textIs(page, "#status", "4 answers");
  assert.deepEqual((await cellsOf(page, 1)).slice(2), ["house cat :Q4", "Siamese :Q5"]);

  const cat = page.getByRole("table").getByRole("button", { name: "house cat" });
  await cat.focus();
  for (const key of ["ArrowDown", "ArrowUp", "Enter"]) await page.keyboard.press(key);
  await textIs(page, "#side h4", "kind of :P1→ 2 out");
  await textIs(page, "#side h4", "kind of :P1← 1 in");
  await textIs(page, "#side dd", "Hauskatze @de");
  await page.locator("#cancel:disabled").waitFor();
  await page.keyboard.press("Escape");
  assert.ok(await cat.evaluate((button) => button === document.activeElement));

  await run(page, "animal");
  await textIs(page, "#side .found li", "companion animal :Q3");
});

pageTest("every example of the help runs", towns, {}, async (page) => {
  await textIs(page, "#name", "towns");
  await page.locator("#syntax").waitFor();
  const queries = await page.locator(".examples code").allTextContents();
  assert.equal(queries.length, 17);
  for (const query of new Set(queries)) {
    const answered = page.waitForResponse(/api\/table$/);
    await page
      .locator(".examples a", { has: page.getByText(query, { exact: true }) })
      .first()
      .click();
    const response = await answered;
    assert.deepEqual([response.status(), (await response.json()).warnings], [200, []], query);
    assert.equal(await page.locator("#query").inputValue(), query);
    await page.goBack();
  }
});

pageTest("Back, reload and a shared link show the same", towns, {}, async (page) => {
  await run(page, "Ash road+ ?town");
  await page.getByLabel("Add a column").selectOption("people");
  await page.getByRole("button", { name: "town.people" }).click();
  await page.locator("th[aria-sort=ascending]").waitFor();
  assert.deepEqual(await cellsOf(page, 3), ["90", "700", "1200", "15000", ""]);
  assert.match(await download(page, page.getByRole("link", { name: "CSV" })), /^Birch,,90,1$/m);
  await page.getByRole("row", { name: "Cedar" }).getByRole("button", { name: "paths" }).click();
  await page.getByRole("table").getByRole("button", { name: "Birch" }).click();

  const look = async () => {
    await textIs(page, "#picture-title", "From Ash to Cedar");
    await textIs(page, "#side-title", "Birch");
    return page.locator("main").innerText();
  };
  const seen = await look();
  await page.reload();
  assert.equal(await look(), seen);
  await page.goBack();
  await page.locator("#side").waitFor({ state: "hidden" });
  await page.goBack();
  await textIs(page, "#picture-title", "Paths from Ash");
  await page.goBack();
  await page.locator("th[aria-sort=ascending]").waitFor({ state: "detached" });
  for (let step = 0; step < 3; step++) await page.goForward();
  await page.locator("th[aria-sort=ascending]").waitFor();
  assert.equal(await look(), seen);
});

pageTest("SPARQL is completed, and its rows have labels", animals, { locale: "de" }, async (page) => {
  await page.locator("#query").fill("SELECT ?x ?name { ?x rdfs:label ?name ; :P1 ");
  await complete(page, "mamm", "mammal");
  await page.keyboard.type(" } ORDER BY STR(?name)");
  await page.keyboard.press("Control+Enter");
  await textIs(page, "#status", "2 rows");
  assert.deepEqual(await cellsOf(page, 1), ["Hauskatze :Q4", "Hauskatze :Q4"]);
  assert.deepEqual(await cellsOf(page, 2), ["Hauskatze @de", "house cat @en"]);
  await run(page, "ASK { :Q5 :P1+ :Q1 }");
  await textIs(page, "#status", "Yes");
  await run(page, "DESCRIBE :Q2");
  await textIs(page, "#status", "2 triples");
});

pageTest("errors are marked in place, and a click fixes them", animals, {}, async (page) => {
  /** @type {(query: string, status: string) => Promise<string>} */
  const fixed = async (query, status) => {
    await run(page, query);
    await page.getByRole("button", { name: /^(Use|Add) / }).click();
    await textIs(page, "#status", status);
    return page.locator("#query").inputValue();
  };
  assert.equal(await fixed("?x :P1+ mammal", "2 answers"), "?x :P1+ :Q2");
  assert.equal(await fixed("SELECT * { :Q2 rdfs:lable ?y }", "1 row"), "SELECT * { :Q2 rdfs:label ?y }");
  assert.equal(await fixed(":Q5 (:P1|^:P1 ?y", "1 answer"), ":Q5 (:P1|^:P1) ?y");
  await run(page, "SELECT * {\n  ?x :P1 ?y ) }");
  await page.getByRole("alert").getByText("line 2").waitFor();
  assert.equal(await page.locator("#mirror mark").count(), 1);
  await run(page, "# 😀\n<😀> (:P1 ?y");
  await page.getByRole("alert").getByText("expected `)`").waitFor();
  assert.equal(await page.locator("#mirror mark").textContent(), "?y");
});

pageTest("a large answer is scrolled, sorted, filtered and downloaded so", odd, {}, async (page) => {
  await run(page, "n0 next+ ?y");
  await textIs(page, "#status", "3,000 answers");
  await page.locator("tbody tr").last().scrollIntoViewIfNeeded();
  await textIs(page, "tbody tr:nth-child(101) td", "n101");
  for (const order of ["ascending", "descending"]) {
    await page.locator("th button", { hasText: "?y" }).click();
    await page.locator(`th[aria-sort=${order}]`).waitFor();
  }
  assert.equal((await cellsOf(page, 1))[0], "n3000");
  await page.getByLabel("Filter all rows").fill("n199");
  await textIs(page, "#status", "11 answers match, of 3,000");
  const lines = (await download(page, page.getByRole("link", { name: "CSV" }))).trimEnd().split("\n");
  assert.deepEqual([lines[0], lines[1], lines.length], ["y,y_label,distance", "n1999,,1999", 12]);
});

pageTest("a hub is folded, and a drawing grows, zooms, pans and fits", odd, {}, async (page) => {
  await find(page, "hub");
  await textIs(page, "#side h4", "in← 500 in");
  await page.locator("#picture-summary", { hasText: "too large to draw whole" }).waitFor();
  await page.locator(".fold", { hasText: "197 more" }).click();
  await page.locator(".fold", { hasText: "187 more" }).waitFor();

  await find(page, "n2999");
  await textIs(page, "#picture-summary", "3 nodes, 2 edges");
  await page.locator(".node", { hasText: "n2998" }).click();
  await page.getByRole("menuitem", { name: "Add its neighbours" }).click();
  await textIs(page, "#picture-summary", "4 nodes, 3 edges");

  const frame = async () =>
    (await page.locator(".node", { hasText: "n2997" }).boundingBox()) ?? assert.fail();
  const fitted = await frame();
  await page.mouse.move(fitted.x - 20, fitted.y);
  await page.mouse.down();
  await page.mouse.move(fitted.x, fitted.y);
  await page.mouse.up();
  assert.equal(Math.round((await frame()).x - fitted.x), 20);
  await page.getByRole("button", { name: "Zoom in" }).click();
  assert.ok((await frame()).width > 1.3 * fitted.width);
  await page.getByRole("button", { name: "Fit" }).click();
  assert.deepEqual(await frame(), fitted);
  await page.getByRole("button", { name: "Undo: Neighbours of n2998" }).click();
  await textIs(page, "#picture-summary", "3 nodes, 2 edges");
});

pageTest("long names stay in their boxes", odd, {}, async (page) => {
  await find(page, "wide");
  await textIs(page, "#picture-summary", "5 nodes, 4 edges");
  const overflowing = await page.locator(".node text").evaluateAll((texts) =>
    texts
      .filter((text) => {
        const frame = text.parentElement?.querySelector("rect")?.getBoundingClientRect();
        return text.getBoundingClientRect().width > (frame?.width ?? 0);
      })
      .map((text) => text.textContent),
  );
  assert.deepEqual(overflowing, []);
});

pageTest("cancelling a long query frees the server", single, {}, async (page) => {
  const { address } = await single();
  const comesTo = async (/** @type {number} */ status) => {
    for (let tries = 0; tries < 200; tries++) {
      if ((await fetch(`${address}sparql?query=ASK{}`)).status === status) return true;
      await sleep(50);
    }
    return false;
  };
  const sent = page.waitForRequest(/api\/table$/);
  await run(
    page,
    "SELECT * { ?a :next ?b . ?c :next ?d . ?e :next ?f FILTER(CONCAT(STR(?a), STR(?c), STR(?e)) = 'x') }",
  );
  await sent;
  // The long query must have the one slot before a small one can take it.
  await sleep(1000);
  assert.ok(await comesTo(503));
  await textIs(page, "#status", "Running…");
  await page.getByRole("button", { name: "Cancel" }).click();
  await textIs(page, "#status", "Cancelled");
  assert.ok(await comesTo(200));
});

pageTest("names made of HTML and quotes stay text", odd, { colorScheme: "dark" }, async (page) => {
  await page.locator("#query").fill("start ");
  await complete(page, "bold", "<b>bold</b>");
  await page.keyboard.type("+ ");
  await complete(page, "quoted", "</text>");
  await page.keyboard.press("Enter");
  await textIs(page, "#picture-title", `From <h1>Start</h1> to ${MARKUP[3]}`);
  assert.deepEqual((await page.locator(".node title").allTextContents()).slice(1), MARKUP);

  const viewer = await (page.context().browser() ?? assert.fail()).newPage();
  const file = await download(page, page.getByRole("button", { name: "Download as SVG" }));
  await viewer.goto(`data:image/svg+xml;base64,${Buffer.from(file).toString("base64")}`);
  const titles = await viewer.evaluate(() =>
    [...document.querySelectorAll(".node title")].map((title) => title.textContent),
  );
  assert.deepEqual(titles.slice(1), MARKUP);
  assert.doesNotMatch(file, /<(img|script|b|h1)\b/);
  await viewer.close();

  await run(page, "start _{1,9} ?y");
  await textIs(page, "#status", "5 answers");
  assert.deepEqual((await cellsOf(page, 1)).sort(), [...MARKUP, "<h1>Start</h1>"].sort());
  for (const name of MARKUP) {
    await page.getByRole("table").getByRole("button", { name, exact: true }).click();
    await textIs(page, "#side-title", name);
    await textIs(page, "#side h4", "<b>bold</b>← 1 in");
  }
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
    const width = () => page.evaluate(() => document.documentElement.scrollWidth);
    assert.equal(await width(), 360);
    await run(page, "<http://example.org/Q5> (<http://example.org/P1>|rdfs:subClassOf)+ ?ancestor");
    await textIs(page, "#status", "4 answers");
    await page.getByRole("row").last().getByRole("button", { name: "paths" }).click();
    await textIs(page, "#picture-summary", "2 shortest paths of 3 edges");
    assert.equal(await width(), 360);
  },
);
