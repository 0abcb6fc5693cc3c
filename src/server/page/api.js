// The server's routes, which docs/page.md describes. Addresses are relative, for the sake of proxies.

/**
 * @typedef {{name: string, short: string, label: string | null}} Term
 * @typedef {Term & {in_query: string, in_sparql: string}} SpelledTerm
 * @typedef {SpelledTerm & {kind: "node" | "label", matched: string | null}} Found
 * @typedef {{subject: Term, object: Term, distance: number | null}} Answer
 * @typedef {{label: Term, inverse: boolean, to: Term}} Step
 * @typedef {{start: Term, steps: Step[]}} Path
 * @typedef {{label: SpelledTerm, inverse: boolean, count: number, nodes: Term[]}} EdgeGroup
 * @typedef {{line: number, column: number}} Place
 *
 * @typedef {object} Replies
 * @property {{nodes: number, edges: number, labels: number, top_labels: SpelledTerm[],
 *   examples: {about: string, query: string}[]}} graph
 * @property {{subject: string | null, object: string | null, answers: Answer[], more: boolean,
 *   warnings: string[]}} query
 * @property {{warnings: string[]}} warnings
 * @property {{count: string}} count
 * @property {{count: string, paths: Path[]}} paths
 * @property {{found: Found[]}} find
 * @property {{node: SpelledTerm, edges: EdgeGroup[]}} node
 * @property {{terms: (Term | null)[]}} names
 */

/** The server's refusal of a request. */
export class Refusal extends Error {
  /** @param {string} line */
  constructor(line) {
    super(line.replace(/^error: /, "").trim());
    const place = /^syntax error at line (\d+), column (\d+)/.exec(this.message);
    /** @type {Place | null} */
    this.place = place && { line: Number(place[1]), column: Number(place[2]) };
  }
}

/**
 * @param {string} address
 * @param {URLSearchParams} body
 * @param {string} accept
 * @param {AbortSignal | null} signal Aborting closes the connection, which stops the server's work.
 */
export async function post(address, body, accept, signal) {
  const response = await fetch(address, { method: "POST", body, headers: { accept }, signal });
  if (response.ok) return response;
  const isJson = response.headers.get("content-type") === "application/json";
  throw new Refusal(isJson ? (await response.json()).error : await response.text());
}

/**
 * @template {keyof Replies} Route
 * @param {Route} route
 * @param {Record<string, string | number | string[]>} parameters
 * @param {AbortSignal | null} signal
 * @returns {Promise<Replies[Route]>}
 */
export async function ask(route, parameters, signal) {
  const body = new URLSearchParams({ lang: navigator.languages.join(",") });
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) body.append(name, String(value));
  }
  return (await post(`api/${route}`, body, "application/json", signal)).json();
}

/** @param {unknown} error */
export function describe(error) {
  return error instanceof Refusal ? error.message : "the server did not answer; is it still running?";
}

/** One request at a time: starting another aborts the one before. */
export class Latest {
  #controller = new AbortController();

  start() {
    this.abort();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }

  abort() {
    this.#controller.abort();
  }
}
