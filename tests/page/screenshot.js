// Takes the picture that the documentation shows: node screenshot.js go.obo ../../docs/page.png

import { launch, serve } from "./harness.js";

const [graph = "go.obo", path = "page.png"] = process.argv.slice(2);
const server = await serve(graph);
const browser = await launch();
try {
  const page = await browser.newPage({ viewport: { width: 1400, height: 800 } });
  const state = { query: "GO:0005739 (is_a|part_of)+ ?above", node: "GO:0005739" };
  await page.goto(`${server.address}#${new URLSearchParams(state)}`);
  await Promise.all([".node", ".questions"].map((part) => page.locator(part).first().waitFor()));
  await page.screenshot({ path });
} finally {
  await browser.close();
  await server.stop();
}
