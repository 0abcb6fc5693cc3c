// The side pane, which shows a node, the nodes that have some words, or the help.

import { go, NO_SIDE, openNode } from "./address.js";
import { ask, describe, graph, Latest } from "./api.js";
import { byId, html } from "./dom.js";
import { helpView } from "./help.js";
import { LISTED, nodeView } from "./node.js";
import { Roving } from "./roving.js";
import { foundView, termView } from "./terms.js";

/** @typedef {import("./address.js").State} State */

const MOST_FOUND = 100;

const pane = byId("side", HTMLElement);
const title = byId("side-title", HTMLElement);
const body = byId("side-body", HTMLElement);
const request = new Latest();
/** @type {Element | null} What had the focus when the pane opened. */
let opener = null;

/** @param {State} now */
export async function showSide({ query, node, find, help, expand }) {
  const isHome = [query, node, find, ...expand].every((text) => text === "");
  const signal = request.startFor([node, find, help, isHome]);
  if (signal === null) return;
  const [wasHidden, hadFocus] = [pane.hidden, pane.contains(document.activeElement)];
  pane.hidden = !isHome && node + find + help === "";
  byId("close", HTMLElement).hidden = isHome;
  if (wasHidden) opener = document.activeElement;
  if (pane.hidden) return hadFocus ? returnFocus() : undefined;

  show(["Loading…"], []);
  if (!isHome) title.focus();
  try {
    if (node !== "") {
      const reply = await ask("node", { name: node, limit: LISTED }, signal);
      show([termView(reply.node, null)], nodeView(reply, signal));
    } else if (find !== "") {
      await showFound(find, signal);
    } else {
      const summary = await graph();
      if (!signal.aborted) show([isHome ? "Explore this graph" : "Help"], helpView(summary));
    }
  } catch (error) {
    if (!signal.aborted)
      show([node || find || "Help"], [html("p", { class: "error", role: "alert" }, describe(error))]);
  }
}

/**
 * @param {(Node | string)[]} heading
 * @param {(Node | null)[]} parts
 */
function show(heading, parts) {
  title.replaceChildren(...heading);
  body.replaceChildren(...parts.filter((part) => part !== null));
  body.scrollTop = 0;
}

function returnFocus() {
  const canReturn = (opener instanceof HTMLElement || opener instanceof SVGElement) && opener.isConnected;
  if (canReturn && opener?.closest("#panes, #help-button")) /** @type {HTMLElement} */ (opener).focus();
  else byId("status", HTMLElement).focus();
}

/**
 * @param {string} text
 * @param {AbortSignal} signal
 */
async function showFound(text, signal) {
  const { found } = await ask("find", { text, kind: "node", limit: MOST_FOUND + 1 }, signal);
  // A name that a suggestion has spelled out means that one node.
  const named = found.length === 1 ? found[0] : found.find((node) => node.in_query === text.trim());
  if (named) return go({ ...NO_SIDE, node: named.name }, { replace: true });
  const items = found.slice(0, MOST_FOUND).map((node) => html("li", {}, foundView(node, openNode)));
  const list = html("ul", { class: "found" }, ...items);
  new Roving(list, "button").update();
  const advice = found.length === 0 ? "No node has all of these words." : `These are the best ${MOST_FOUND}.`;
  const note = found.length === 0 || found.length > MOST_FOUND ? html("p", { class: "faint" }, advice) : null;
  show([`Nodes for “${text}”`], [list, note]);
}

byId("close", HTMLElement).addEventListener("click", () => go(NO_SIDE));
