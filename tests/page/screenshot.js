// Takes the picture that the documentation shows: node screenshot.js go.obo ../../docs/page.png

import { launch, serve } from "./harness.js";

const [graph = "go.obo", path = "page.png"] = process.argv.slice(2);
const server = await serve(graph);
const browser = await launch();
try {
  const page = await browser.newPage({ viewport: { width: 1240, height: 760 } });
  await page.goto(`${server.address}#${new URLSearchParams({ query: "GO:0005730 (is_a|part_of)+ ?term" })}`);
  await page.getByRole("row").first().waitFor();
  const row = page.getByRole("row", { name: /^organelle GO/ }).first();
  while (!(await row.isVisible())) await page.getByRole("button", { name: "Next" }).click();
  await row.getByRole("button", { name: "paths" }).click();
  await page.locator(".drawing").waitFor();
  await page.screenshot({ path });
} finally {
  await browser.close();
  await server.stop();
}
