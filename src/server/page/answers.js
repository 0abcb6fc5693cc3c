// Running a query of either language, and showing what it gives.

import { ask, describe, Latest, Refusal } from "./api.js";
import { closeDetail, showNode, showPaths } from "./detail.js";
import { button, byId, counted, html } from "./dom.js";
import { box, showError } from "./editor.js";
import { literalOf, runSparql } from "./sparql.js";
import { isSparql } from "./syntax.js";
import { hideTable, showTable } from "./table.js";
import { readable, termView } from "./terms.js";

/** @typedef {import("./api.js").Answer} Answer */

/** The table pages through this many rows. A download has them all. */
const MOST_ROWS = 5000;
const TABLE_FORMATS = ["csv", "tsv", "json"];

const status = byId("status", HTMLElement);
const warnings = byId("warnings", HTMLElement);
const cancelButton = byId("cancel", HTMLButtonElement);
const request = new Latest();
const collator = new Intl.Collator(undefined, { numeric: true });
/** What the status is to say if the running query is cancelled. */
let statusIfCancelled = "";

export function clearAnswers() {
  request.abort();
  closeDetail();
  hideTable();
  warnings.replaceChildren();
  status.textContent = "";
  cancelButton.disabled = true;
}

/** @param {string} query */
export async function run(query) {
  clearAnswers();
  const signal = request.start();
  status.textContent = "Running…";
  statusIfCancelled = "Cancelled";
  cancelButton.disabled = false;
  try {
    const outcome = await (isSparql(query) ? showSparql(query, signal) : showPathQuery(query, signal));
    if (!signal.aborted) status.textContent = outcome;
  } catch (error) {
    if (signal.aborted) return;
    status.textContent = "";
    showError(describe(error), error instanceof Refusal && box.value === query ? error.place : null);
  }
  if (!signal.aborted) cancelButton.disabled = true;
}

/** @param {{warnings: string[]}} reply */
function showWarnings(reply) {
  warnings.replaceChildren(...reply.warnings.map((warning) => html("li", {}, warning)));
}

export function cancel() {
  if (cancelButton.disabled) return;
  request.abort();
  status.textContent = statusIfCancelled;
  if (document.activeElement === cancelButton) box.focus();
  cancelButton.disabled = true;
}

/**
 * @param {string} query
 * @param {AbortSignal} signal
 * @returns {Promise<string>} The status to show.
 */
async function showPathQuery(query, signal) {
  const reply = await ask("query", { query, limit: MOST_ROWS }, signal);
  showWarnings(reply);
  const isYesOrNo = reply.subject === null && reply.object === null;
  /** @type {("subject" | "object")[]} */
  const ends = [];
  if (reply.subject !== null || isYesOrNo) ends.push("subject");
  if ((reply.object !== null && reply.object !== reply.subject) || isYesOrNo) ends.push("object");
  const answers = reply.answers.sort(nearestFirst);
  const hasDistances = answers.some((answer) => answer.distance !== null);
  const columns = ends.map((end) => (isYesOrNo ? end : `?${reply[end]}`));
  await showTable({
    columns: [...columns, ...(hasDistances ? ["distance"] : []), "why"],
    count: answers.length,
    render: async (start, end) => answers.slice(start, end).map((answer) => answerRow(query, answer, ends)),
    source: new URLSearchParams({ query, labels: "true", lang: navigator.languages.join(",") }),
    formats: TABLE_FORMATS,
  });
  if (isYesOrNo && answers[0]) showPaths(query, answers[0]);
  if (isYesOrNo) return answers[0] ? "Yes" : "No";
  if (!reply.more) return counted(answers.length, "answer");
  statusIfCancelled = `More than ${counted(MOST_ROWS, "answer")}`;
  status.textContent = `${statusIfCancelled}; counting…`;
  const { count } = await ask("count", { query }, signal);
  return `${counted(BigInt(count), "answer")}, of which the table has ${MOST_ROWS.toLocaleString("en")}`;
}

/**
 * @param {Answer} a
 * @param {Answer} b
 */
function nearestFirst(a, b) {
  return (
    (a.distance ?? 0) - (b.distance ?? 0) ||
    collator.compare(readable(a.subject), readable(b.subject)) ||
    collator.compare(readable(a.object), readable(b.object))
  );
}

/**
 * @param {string} query
 * @param {Answer} answer
 * @param {("subject" | "object")[]} ends
 */
function answerRow(query, answer, ends) {
  const row = html(
    "tr",
    { class: "answer" },
    ...ends.map((end) => html("td", {}, termView(answer[end], showNode))),
  );
  const open = () => {
    for (const other of row.parentElement?.children ?? [])
      other.setAttribute("aria-current", String(other === row));
    showPaths(query, answer);
  };
  if (answer.distance !== null) row.append(html("td", { class: "narrow" }, String(answer.distance)));
  row.append(html("td", { class: "narrow" }, button({ class: "link" }, open, "paths")));
  row.addEventListener("click", open);
  return row;
}

/**
 * @param {string} query
 * @param {AbortSignal} signal
 * @returns {Promise<string>} The status to show.
 */
async function showSparql(query, signal) {
  const { form, columns, rows, more } = await runSparql(query, MOST_ROWS, signal);
  // The rows need not wait for these, and do without them.
  ask("warnings", { query }, signal).then(showWarnings, () => {});
  if (form === "ask") return rows[0]?.[0] === "true" ? "Yes" : "No";
  await showTable({
    columns,
    count: rows.length,
    render: (start, end) => sparqlRows(rows.slice(start, end)),
    source: new URLSearchParams({ query, syntax: "sparql" }),
    formats: form === "graph" ? ["ntriples"] : TABLE_FORMATS,
  });
  return `${more ? "The first " : ""}${counted(rows.length, form === "graph" ? "triple" : "row")}`;
}

/** @param {string[][]} rows */
async function sparqlRows(rows) {
  const names = [...new Set(rows.flat().filter((cell) => /^(?:<|_:)/.test(cell)))];
  // Without their labels, the cells are still the answer.
  const { terms } = await ask("names", { name: names }, null).catch(() => ({ terms: [] }));
  /** @param {string} cell */
  const view = (cell) => {
    const term = terms[names.indexOf(cell)] ?? literalOf(cell);
    return term ? termView(term, showNode) : cell;
  };
  return rows.map((row) => html("tr", {}, ...row.map((cell) => html("td", {}, view(cell)))));
}

cancelButton.addEventListener("click", cancel);
