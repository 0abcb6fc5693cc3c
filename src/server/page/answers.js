// Running a query, and the pane of its answers. The server sorts and filters, so that all rows count.

import { go, state } from "./address.js";
import { ask, describe, encode, graph, Latest, Refusal } from "./api.js";
import { byId, counted, html, setChoices } from "./dom.js";
import { refresh, showError, showWarnings } from "./editor.js";
import { isSparql } from "./syntax.js";
import { appendRows, clearTable, markPicked, rowCount, showTable } from "./table.js";

/** @typedef {import("./address.js").State} State */
/** @typedef {import("./api.js").Replies["table"]} Reply */

const FIRST_ROWS = 100;
const MORE_ROWS = 400;
const FILTER_PAUSE_MS = 250;
const NOUNS = { path: "answer", select: "row", graph: "triple", ask: "" };

const pane = byId("answers", HTMLElement);
const status = byId("status", HTMLElement);
const tools = byId("table-tools", HTMLElement);
const filter = byId("filter", HTMLInputElement);
const columns = byId("columns", HTMLSelectElement);
const more = byId("more", HTMLButtonElement);
const downloads = byId("downloads", HTMLElement);
const cancelButton = byId("cancel", HTMLButtonElement);

/** What depends on the query alone, and what also depends on how its rows are shown. */
const [question, view, scrolling] = [new Latest(), new Latest(), new Latest()];
/** @type {AbortSignal | null} The question's, until its first rows have come. */
let unanswered = null;
/** @type {Reply | null} The first rows of the query in the address. */
let answer = null;
/** @type {string | null} The number of all its answers. */
let total = null;
let running = 0;
let filterTimer = 0;

/** Tells when `answered` has something new. */
export const events = new EventTarget();

export function answered() {
  return answer;
}

/** @param {State} now */
function questionOf({ query, avoid, weight }) {
  return isSparql(query)
    ? { query, syntax: "sparql", avoid: [], weight: "" }
    : { query, syntax: "path", avoid, weight };
}

/** @param {State} now */
function viewOf(now) {
  const { show, sort, descending } = now;
  return { ...questionOf(now), filter: now.filter, show, sort, descending };
}

/**
 * Keeps the Cancel button on while a request runs.
 * @template T
 * @param {Promise<T>} request
 */
export async function cancellable(request) {
  cancelButton.disabled = ++running === 0;
  try {
    return await request;
  } finally {
    cancelButton.disabled = --running === 0;
  }
}

/** @param {State} now */
export function showAnswers(now) {
  pane.hidden = now.query === "";
  if (document.activeElement !== filter) filter.value = now.filter;
  const asked = question.startFor(questionOf(now));
  if (asked) {
    [unanswered, answer, total] = [asked, null, null];
    tools.hidden = true;
    clearTable();
    downloads.replaceChildren();
    showWarnings([]);
  }
  const signal = view.startFor(viewOf(now));
  if (signal === null) return markPicked();
  scrolling.abort();
  more.hidden = true;
  refresh();
  if (now.query !== "") load(now, signal);
}

/**
 * @param {State} now
 * @param {AbortSignal} signal
 */
async function load(now, signal) {
  status.textContent = "Running…";
  try {
    answer = await cancellable(ask("table", { ...viewOf(now), limit: FIRST_ROWS }, signal));
  } catch (error) {
    if (signal.aborted) return;
    status.textContent = "";
    pane.hidden = answer === null;
    return showError(describe(error), error instanceof Refusal ? error.place : null);
  }
  if (now.filter === "") total = answer.count ?? total;
  if (!isYesOrNo(answer)) {
    tools.hidden = false;
    showTable(answer);
    byId("rows", HTMLElement).scrollTop = 0;
    more.hidden = !answer.more;
    downloads.replaceChildren(...downloadLinks(now, answer));
    showColumnChoices();
  }
  showStatus();
  const asked = unanswered;
  unanswered = null;
  if (asked) await completeAnswer(now, answer, asked);
}

/**
 * What follows a query's first rows: its drawing, downloads, warnings and count.
 * @param {State} now
 * @param {Reply} reply
 * @param {AbortSignal} signal
 */
async function completeAnswer(now, reply, signal) {
  events.dispatchEvent(new Event("answered"));
  showWarnings(reply.warnings);
  try {
    if (reply.form !== "path") showWarnings((await ask("warnings", { query: now.query }, signal)).warnings);
    else if (total === null) total = (await cancellable(ask("count", questionOf(now), signal))).count;
    if (status.textContent !== "Running…") showStatus();
  } catch {
    // The rows stand without these, and the status says "more than" in place of a count.
  }
}

/** @param {Reply} reply */
export function isYesOrNo(reply) {
  const hasVariable = [reply.subject, reply.object].some((end) => typeof end === "string");
  return reply.form === "ask" || (reply.form === "path" && !hasVariable);
}

function showStatus() {
  if (answer === null) return;
  const noun = NOUNS[answer.form];
  const amount = (/** @type {string | null} */ count) =>
    count === null ? `More than ${counted(rowCount(), noun)}` : counted(BigInt(count), noun);
  if (isYesOrNo(answer)) status.textContent = answer.rows.length > 0 ? "Yes" : "No";
  else if (state().filter === "") status.textContent = amount(total);
  else {
    const of = total === null ? "" : `, of ${BigInt(total).toLocaleString("en")}`;
    status.textContent = `${amount(answer.count)} ${answer.count === "1" ? "matches" : "match"}${of}`;
  }
}

/**
 * @param {State} now
 * @param {Reply} reply
 */
function downloadLinks(now, reply) {
  const formats = reply.form === "graph" ? { ntriples: "nt" } : { csv: "csv", tsv: "tsv", json: "json" };
  const distance = [reply.subject, reply.object].some((end) => typeof end !== "string");
  const options = { labels: true, distance: distance && reply.form === "path" };
  const title = now.filter === "" ? "Download every answer" : "Download every answer that matches";
  return Object.entries(formats).map(([results, extension]) => {
    const href = `api/download?${encode({ ...viewOf(now), ...options, results })}`;
    const attributes = { href, download: `answers.${extension}`, title };
    return html("a", attributes, extension.toUpperCase());
  });
}

async function showColumnChoices() {
  const properties = (await graph().catch(() => null))?.properties ?? [];
  const names = properties.filter((property) => property.owner === "node").map((property) => property.name);
  const unused = names.filter((name) => !state().show.includes(name));
  /** @type {[string, string][]} */
  const choices = unused.map((name) => [name, name]);
  setChoices(columns, [["", "Add a column…"], ...choices], "");
  columns.hidden = names.length === 0;
}

async function loadMore() {
  if (more.hidden || more.disabled || answer === null) return;
  const [now, signal] = [state(), scrolling.start()];
  more.disabled = true;
  try {
    const reply = await cancellable(
      ask("table", { ...viewOf(now), offset: rowCount(), limit: MORE_ROWS }, signal),
    );
    appendRows(reply);
    more.hidden = !reply.more;
    answer.count = reply.count ?? answer.count;
    if (now.filter === "") total = reply.count ?? total;
    showStatus();
  } catch (error) {
    if (!signal.aborted) showError(describe(error), null);
  }
  more.disabled = false;
}

/** Stops what is running, and tells whether anything was. */
export function cancelAnswers() {
  if (running === 0) return false;
  for (const latest of [question, view, scrolling]) latest.abort();
  if (status.textContent === "Running…") status.textContent = "Cancelled";
  return true;
}

/** Makes the next `showAnswers` run its query even if that has not changed. */
export function forgetAnswers() {
  question.forget();
  view.forget();
}

more.addEventListener("click", loadMore);
new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && loadMore(), {
  root: byId("rows", HTMLElement),
  rootMargin: "400px",
}).observe(more);
columns.addEventListener("change", () => go({ show: [...state().show, columns.value] }));
filter.addEventListener("input", () => {
  clearTimeout(filterTimer);
  // Back undoes the whole filter, and not each pause in typing it.
  const apply = () => go({ filter: filter.value.trim() }, { replace: state().filter !== "" });
  filterTimer = window.setTimeout(apply, FILTER_PAUSE_MS);
});
window.addEventListener("popstate", () => {
  clearTimeout(filterTimer);
  filter.value = state().filter;
});
