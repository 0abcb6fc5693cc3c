// Each control changes the address, and each pane then shows what the address says.

import { go, NO_SIDE, start, state } from "./address.js";
import { cancelAnswers, events, forgetAnswers, showAnswers } from "./answers.js";
import { describe, graph } from "./api.js";
import { completeNodes } from "./completion.js";
import { byId, counted } from "./dom.js";
import { box, form, setText, showError } from "./editor.js";
import { showOptions } from "./options.js";
import { cancelPicture, showPicture } from "./picture.js";
import { showSide } from "./side.js";
import { isSparql, looksLikeWords } from "./syntax.js";

const search = byId("search", HTMLInputElement);
const copy = byId("copy", HTMLButtonElement);
let graphName = "k2path";
/** The query that the box was last given. A draft in the box outlives changes to other fields. */
let shownQuery = "";

function render() {
  const now = state();
  if (now.query !== shownQuery) setText(now.query);
  shownQuery = now.query;
  showTitle();
  showOptions(now);
  showAnswers(now);
  showSide(now);
  showPicture(now);
}

function showTitle() {
  const { query, node, find } = state();
  document.title = [node || find || query, graphName].filter((text) => text !== "").join(" · ");
}

async function describeGraph() {
  const { name, nodes, edges, labels, examples } = await graph();
  graphName = name ?? graphName;
  byId("name", HTMLElement).textContent = graphName;
  const sizes = [counted(nodes, "node"), counted(edges, "edge"), counted(labels, "label")];
  byId("summary", HTMLElement).textContent = sizes.join(" · ");
  box.placeholder = `Such as ${examples[0]?.query ?? "cat is_a+ ?kind"}`;
  showTitle();
}

function cancel() {
  const wasRunning = cancelAnswers();
  cancelPicture();
  return wasRunning;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const query = box.value.trim() === "" ? "" : box.value;
  if (query !== "" && looksLikeWords(query) && query.trim().split(/\s+/).length !== 3) {
    setText("");
    return start({ find: query.trim() });
  }
  forgetAnswers();
  const { avoid, weight, show } = state();
  if (query === shownQuery) go({});
  else start(query === "" || isSparql(query) ? { query } : { query, avoid, weight, show });
});

completeNodes(search, (found) => {
  search.value = "";
  start({ node: found.name });
});
byId("search-form", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  const text = search.value.trim();
  search.value = "";
  if (text !== "") start(isSparql(text) || /(^|\s)\?\w/.test(text) ? { query: text } : { find: text });
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.matches("input, textarea, select");
  if (event.key === "Escape" && !cancel() && !isTyping) go(NO_SIDE);
  if (event.key === "/" && !isTyping && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.focus();
  }
});
byId("cancel", HTMLElement).addEventListener("click", cancel);
byId("help-button", HTMLElement).addEventListener("click", () =>
  go({ ...NO_SIDE, help: state().help ? "" : "1" }),
);

copy.addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(location.href);
    copy.textContent = "Copied";
  } catch {
    // Browsers give the clipboard only to secure addresses and to loopback.
    copy.textContent = "Copy the address above";
  }
});
copy.addEventListener("blur", () => {
  copy.textContent = "Copy link";
});

events.addEventListener("answered", () => showPicture(state()));
window.addEventListener("hashchange", render);
setText("");
if (location.hash === "") search.focus();
render();
describeGraph().catch((error) => showError(describe(error), null));
