// The pane beside the table: the shortest paths of an answer, or the edges of a node.

import { ask, describe, Latest } from "./api.js";
import { byId, counted, html } from "./dom.js";
import { draw } from "./drawing.js";
import { readable, termView } from "./terms.js";

/**
 * @typedef {import("./api.js").Term} Term
 * @typedef {{title: string, load: (signal: AbortSignal) => Promise<Node[]>}} View
 */

/** More paths than this make a drawing that nobody can read. */
const DRAWN_PATHS = 24;
const LISTED_NODES = 20;

const pane = byId("detail", HTMLElement);
const title = byId("detail-title", HTMLElement);
const body = byId("detail-body", HTMLElement);
const back = byId("back", HTMLButtonElement);
const request = new Latest();
/** @type {View[]} The views that led to the present one, which is last. */
let trail = [];
/** @type {Element | null} What had the focus when the pane was opened. */
let opener = null;

/** @param {View[]} views */
async function display(views) {
  const view = views.at(-1);
  if (view === undefined) return;
  if (!pane.contains(document.activeElement)) opener = document.activeElement;
  trail = views;
  title.textContent = view.title;
  body.replaceChildren(html("p", { class: "faint" }, "Looking…"));
  back.hidden = views.length < 2;
  pane.hidden = false;
  title.focus();
  const signal = request.start();
  const content = await view.load(signal).catch((error) => [html("p", { class: "error" }, describe(error))]);
  if (signal.aborted) return;
  body.replaceChildren(...content);
  // A drawing that is wider than the pane has its ends in the middle.
  const scroller = body.querySelector(".scroll");
  if (scroller) scroller.scrollLeft = (scroller.scrollWidth - scroller.clientWidth) / 2;
}

export function closeDetail() {
  request.abort();
  const hadFocus = pane.contains(document.activeElement);
  pane.hidden = true;
  if (hadFocus && opener instanceof HTMLElement) opener.focus();
}

/**
 * @param {string} query
 * @param {import("./api.js").Answer} answer
 */
export function showPaths(query, { subject, object }) {
  /** @param {AbortSignal} signal */
  const load = async (signal) => {
    const { count, paths } = await ask(
      "paths",
      { query, from: subject.name, to: object.name, limit: DRAWN_PATHS },
      signal,
    );
    if (paths[0] === undefined)
      return [html("p", {}, count === "0" ? "No path matches." : "The shortest paths are too long to draw.")];
    const drawn = BigInt(count) > paths.length ? `; ${paths.length} are drawn` : "";
    const summary = `${counted(BigInt(count), "shortest path")} of ${counted(paths[0].steps.length, "edge")}${drawn}`;
    return [html("p", { class: "faint" }, summary), html("div", { class: "scroll" }, draw(paths, follow))];
  };
  display([{ title: `From ${readable(subject)} to ${readable(object)}`, load }]);
}

/** @param {Term} term */
export function showNode(term) {
  display([nodeView(term)]);
}

/** @param {Term} term */
function follow(term) {
  display([...trail, nodeView(term)]);
}

/**
 * @param {Term} term
 * @returns {View}
 */
function nodeView(term) {
  /** @param {AbortSignal} signal */
  const load = async (signal) => {
    const { node, edges } = await ask("node", { name: term.name, limit: LISTED_NODES }, signal);
    const groups = edges.flatMap((group) => groupView(node, group));
    return [html("p", { class: "name faint" }, node.name), ...groups];
  };
  return { title: readable(term), load };
}

/**
 * @param {import("./api.js").SpelledTerm} node
 * @param {import("./api.js").EdgeGroup} group
 */
function groupView(node, { label, inverse, count, nodes }) {
  const direction = html("span", { class: "faint" }, inverse ? ` ← ${count} in` : ` → ${count} out`);
  const items = nodes.map((other) => html("li", {}, termView(other, follow)));
  if (count > nodes.length) {
    const query = inverse ? `?x ${label.in_query} ${node.in_query}` : `${node.in_query} ${label.in_query} ?y`;
    const link = html(
      "a",
      { href: `#${new URLSearchParams({ query })}` },
      `All ${count.toLocaleString("en")}`,
    );
    items.push(html("li", {}, link));
  }
  return [html("h3", {}, termView(label, null), direction), html("ul", {}, ...items)];
}

back.addEventListener("click", () => display(trail.slice(0, -1)));
byId("close", HTMLButtonElement).addEventListener("click", closeDetail);
