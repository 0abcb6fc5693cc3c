// The table of answers, a page at a time.

import { byId, html } from "./dom.js";

const PAGE_ROWS = 15;

const answers = byId("answers", HTMLElement);
const table = byId("table", HTMLTableElement);
const previous = byId("previous", HTMLButtonElement);
const next = byId("next", HTMLButtonElement);
const range = byId("range", HTMLElement);
const downloads = byId("downloads", HTMLElement);

/**
 * @typedef {object} Rows
 * @property {string[]} columns
 * @property {number} count
 * @property {(start: number, end: number) => Promise<HTMLElement[]>} render
 * @property {URLSearchParams} source The parameters that download all of them.
 * @property {string[]} formats
 */

/** @type {Rows | null} */
let shown = null;
let first = 0;

export function hideTable() {
  shown = null;
  answers.hidden = true;
}

/** @param {Rows} rows */
export async function showTable(rows) {
  shown = rows;
  const links = rows.formats.map((format) => {
    const address = `api/download?${rows.source}&results=${format}`;
    const extension = format === "ntriples" ? "nt" : format;
    return html("a", { href: address, download: `answers.${extension}` }, format.toUpperCase());
  });
  downloads.replaceChildren(html("span", { class: "faint" }, "Download all:"), ...links);
  await turnTo(0);
}

/** @param {number} start */
async function turnTo(start) {
  const rows = shown;
  if (rows === null) return;
  first = start;
  const end = Math.min(start + PAGE_ROWS, rows.count);
  const body = await rows.render(start, end);
  if (shown !== rows || first !== start) return;
  const header = html("tr", {}, ...rows.columns.map((column) => html("th", { scope: "col" }, column)));
  table.replaceChildren(html("thead", {}, header), html("tbody", {}, ...body));
  range.textContent = `${start + 1}–${end} of ${rows.count.toLocaleString("en")}`;
  const focused = document.activeElement;
  previous.disabled = start === 0;
  next.disabled = end === rows.count;
  // A button that is disabled under the focus would leave the keyboard nowhere.
  if (focused === next && next.disabled) previous.focus();
  if (focused === previous && previous.disabled) next.focus();
  answers.hidden = rows.count === 0;
}

previous.addEventListener("click", () => turnTo(Math.max(first - PAGE_ROWS, 0)));
next.addEventListener("click", () =>
  turnTo(first + PAGE_ROWS < (shown?.count ?? 0) ? first + PAGE_ROWS : first),
);
