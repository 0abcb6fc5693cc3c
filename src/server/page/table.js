// The table's header and rows.

import { go, openNode, state } from "./address.js";
import { button, byId, html, indexOfFocus } from "./dom.js";
import { Roving } from "./roving.js";
import { termView, textView } from "./terms.js";

/** @typedef {import("./api.js").Replies["table"]} Reply */
/** @typedef {import("./api.js").Cell} Cell */

const table = byId("table", HTMLTableElement);
const roving = new Roving(table, "button", "tr");
/** @type {WeakMap<Element, {from: string, to: string}>} */
const pairs = new WeakMap();

export function clearTable() {
  table.replaceChildren();
}

/** @param {Reply["columns"][number]} column */
function heading({ title, numeric }) {
  const { sort, descending } = state();
  const order = sort !== title ? "none" : descending ? "descending" : "ascending";
  const next = {
    none: { sort: title, descending: "" },
    ascending: { sort: title, descending: "true" },
    descending: { sort: "", descending: "" },
  }[order];
  const attributes = { scope: "col", class: numeric ? "number" : "", "aria-sort": order };
  return html(
    "th",
    attributes,
    button({ class: "plain", title: "Sort all rows" }, () => go(next), title),
  );
}

/** @param {Cell} cell */
function cellView(cell) {
  if (cell === null) return [];
  if ("node" in cell) return [termView(cell.node, openNode)];
  return "label" in cell ? [termView(cell.label, null)] : textView(cell.text, cell.note);
}

/**
 * The names of the subject and the object of a row of a path query.
 * @param {Reply} reply
 * @param {Cell[]} cells
 */
function pairOf(reply, cells) {
  const [from, to] = [reply.subject, reply.object].map((end) => {
    if (typeof end !== "string") return end?.name;
    const cell = cells[reply.columns.findIndex((column) => column.title === end)];
    return cell && "node" in cell ? cell.node.name : undefined;
  });
  return from === undefined || to === undefined ? null : { from, to };
}

/**
 * @param {Reply} reply
 * @param {Cell[]} cells
 */
function row(reply, cells) {
  const views = cells.map((cell, at) =>
    html("td", reply.columns[at]?.numeric ? { class: "number" } : {}, ...cellView(cell)),
  );
  const made = html("tr", {}, ...views);
  const pair = pairOf(reply, cells);
  if (pair === null) return made;
  const pick = () => {
    go({ ...pair, path: "" });
    // On a narrow screen the drawing is below the table.
    byId("picture", HTMLElement).scrollIntoView({ block: "nearest" });
  };
  pairs.set(made, pair);
  made.classList.add("pickable");
  made.append(html("td", { class: "number" }, button({ class: "link" }, pick, "paths")));
  made.addEventListener("click", () => getSelection()?.isCollapsed && pick());
  return made;
}

/** @param {Reply} reply */
export function showTable(reply) {
  const focused = indexOfFocus(table.querySelectorAll("th button"));
  const why = reply.form === "path" ? html("th", { scope: "col", class: "number" }, "why") : null;
  table.replaceChildren(
    html("thead", {}, html("tr", {}, ...reply.columns.map(heading), why)),
    html("tbody", {}),
  );
  appendRows(reply);
  table.tHead?.querySelectorAll("button")[focused]?.focus();
}

/** @param {Reply} reply */
export function appendRows(reply) {
  table.tBodies[0]?.append(...reply.rows.map((cells) => row(reply, cells)));
  roving.update();
  markPicked();
}

export function rowCount() {
  return table.tBodies[0]?.rows.length ?? 0;
}

export function markPicked() {
  const { from, to } = state();
  for (const made of table.tBodies[0]?.rows ?? []) {
    const pair = pairs.get(made);
    made.classList.toggle("picked", pair?.from === from && pair.to === to);
  }
}
