// Reading the first rows of a SPARQL result as it streams.

import { post, Refusal } from "./api.js";

const ACCEPT = "text/tab-separated-values, application/n-triples";

/**
 * The lines of a response, up to `most`. Leaving the rest unread stops the query.
 * @param {Response} response
 * @param {number} most
 */
async function firstLines(response, most) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  /** @type {string[]} */
  let lines = [];
  let unfinished = "";
  while (reader && lines.length < most) {
    const chunk = await reader.read().catch((error) => {
      // A query that fails once rows are on their way ends in its error's line.
      const last = lines.at(-1);
      throw last?.startsWith("error: ") ? new Refusal(last) : error;
    });
    if (chunk.done) return unfinished === "" ? lines : [...lines, unfinished];
    const parts = (unfinished + chunk.value).split("\n");
    unfinished = parts.pop() ?? "";
    lines = lines.concat(parts);
  }
  await reader?.cancel();
  return lines.slice(0, most);
}

/**
 * Runs a query. Each cell is a term as N-Triples writes it, a number, a Boolean or empty.
 * @param {string} query
 * @param {number} most The most rows to read.
 * @param {AbortSignal} signal
 * @returns {Promise<{form: "select" | "ask" | "graph", columns: string[], rows: string[][], more: boolean}>}
 */
export async function runSparql(query, most, signal) {
  const response = await post("sparql", new URLSearchParams({ query }), ACCEPT, signal);
  const lines = await firstLines(response, most + 2);
  if (response.headers.get("content-type")?.startsWith("application/n-triples")) {
    const rows = lines.slice(0, most).map((line) => /^(\S+) (\S+) (.*) \.$/s.exec(line)?.slice(1) ?? [line]);
    return { form: "graph", columns: ["subject", "predicate", "object"], rows, more: lines.length > most };
  }
  const [header = "", ...rest] = lines;
  if (header === "true" || header === "false") {
    return { form: "ask", columns: ["answer"], rows: [[header]], more: false };
  }
  const rows = rest.slice(0, most).map((line) => line.split("\t"));
  return { form: "select", columns: header.split("\t"), rows, more: rest.length > most };
}

/**
 * A literal of a result as a term with its text for a label; null for any other cell.
 * @param {string} cell
 * @returns {import("./api.js").Term | null}
 */
export function literalOf(cell) {
  const quoted = /^"(.*)"/s.exec(cell)?.[0];
  if (quoted === undefined) return null;
  const short = cell.replace(/\^\^<http:\/\/www\.w3\.org\/2001\/XMLSchema#(\w+)>$/, "^^xsd:$1");
  try {
    return { name: cell, short, label: JSON.parse(quoted) };
  } catch {
    // N-Triples has a few escapes that JSON lacks. They then show as they are written.
    return { name: cell, short, label: quoted.slice(1, -1) };
  }
}
