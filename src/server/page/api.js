// The server's routes, which docs/page.md describes. Addresses are relative, for the sake of proxies.

/**
 * @typedef {{name: string, short: string, label: string | null}} Term
 * @typedef {Term & {in_query: string, in_sparql: string}} SpelledTerm
 * @typedef {SpelledTerm & {kind: "node" | "label", matched: string | null}} Found
 * @typedef {{label: Term, inverse: boolean, to: Term}} Step
 * @typedef {{start: Term, steps: Step[], length: number, cost: number | null}} Path
 * @typedef {{label: SpelledTerm, inverse: boolean, count: number, nodes: Term[], text: boolean,
 *   up: boolean}} EdgeGroup
 * @typedef {{name: string, owner: "node" | "edge", type: string, least: string | null}} Property
 * @typedef {null | {node: Term} | {label: Term} | {text: string, note: string}} Cell
 * @typedef {string | SpelledTerm | null} End A variable, a constant, or a constant that the graph lacks.
 * @typedef {{tag: keyof SVGElementTagNameMap, attributes: Record<string, string>, text: string,
 *   children: Shape[]}} Shape
 * @typedef {{node: Term, names: string[]}} Box A fold has several names, and its first node.
 * @typedef {{line: number, column: number}} Place
 *
 * @typedef {object} Replies
 * @property {{name: string | null, nodes: number, edges: number, labels: number,
 *   top_labels: (SpelledTerm & {text: boolean})[],
 *   properties: Property[], examples: {about: string, query: string}[],
 *   chain: {start: SpelledTerm, label: SpelledTerm, end: SpelledTerm} | null}} graph
 * @property {{form: "path" | "select" | "ask" | "graph", subject?: End, object?: End,
 *   columns: {title: string, numeric: boolean}[], rows: Cell[][], more: boolean, count: string | null,
 *   warnings: string[]}} table
 * @property {{svg: Shape, boxes: Box[], nodes: number, edges: number, paths: Path[], count: string | null,
 *   cut: boolean}} drawing
 * @property {{warnings: string[]}} warnings
 * @property {{count: string}} count
 * @property {{found: Found[]}} find
 * @property {{node: SpelledTerm, properties: {name: string, count: number, values: string[]}[],
 *   edges: EdgeGroup[]}} node
 * @property {{terms: (Term | null)[]}} names
 */

/** @typedef {Record<string, string | number | boolean | string[]>} Parameters */

/** The server's refusal of a request. */
export class Refusal extends Error {
  /** @param {string} cause */
  constructor(cause) {
    super(cause);
    const place = /^syntax error at line (\d+), column (\d+)/.exec(cause);
    /** @type {Place | null} */
    this.place = place && { line: Number(place[1]), column: Number(place[2]) };
  }
}

/** @param {Parameters} parameters */
export function encode(parameters) {
  const form = new URLSearchParams({ lang: navigator.languages.join(",") });
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) if (value !== "") form.append(name, String(value));
  }
  return form;
}

/**
 * @template {keyof Replies} Route
 * @param {Route} route
 * @param {Parameters} parameters
 * @param {AbortSignal | null} signal Aborting closes the connection, which stops the server's work.
 * @returns {Promise<Replies[Route]>}
 */
export async function ask(route, parameters, signal) {
  const response = await fetch(`api/${route}`, { method: "POST", body: encode(parameters), signal });
  const reply = await response.json();
  signal?.throwIfAborted();
  if (!response.ok) throw new Refusal(reply.error);
  return reply;
}

/** @param {unknown} error */
export function describe(error) {
  return error instanceof Refusal ? error.message : "the server did not answer; is it still running?";
}

/** @type {Promise<Replies["graph"]> | null} */
let summary = null;

/** The summary of the graph. It is asked for once, unless that fails. */
export function graph() {
  summary ??= ask("graph", {}, null).catch((error) => {
    summary = null;
    throw error;
  });
  return summary;
}

/** One request at a time: starting another aborts the one before. */
export class Latest {
  #controller = new AbortController();
  #inputs = "";

  start() {
    this.abort();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }

  /**
   * Starts a request, unless the last one had the same inputs.
   * @param {unknown} inputs
   */
  startFor(inputs) {
    if (JSON.stringify(inputs) === this.#inputs) return null;
    this.#inputs = JSON.stringify(inputs);
    return this.start();
  }

  /** Makes the next `startFor` start, whatever its inputs. */
  forget() {
    this.#inputs = "";
  }

  abort() {
    this.#controller.abort();
  }
}
