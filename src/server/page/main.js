// The form, the keys, and the address, which holds the query.

import { cancel, clearAnswers, run } from "./answers.js";
import { ask, describe } from "./api.js";
import { closeSuggestions, takeKey } from "./completion.js";
import { closeDetail } from "./detail.js";
import { button, byId, counted, html } from "./dom.js";
import { box, refresh, replaceRange, setText, showError } from "./editor.js";
import { isSparql, runsOnEnter } from "./syntax.js";
import { readable } from "./terms.js";

const form = byId("form", HTMLFormElement);
const starters = byId("starters", HTMLDetailsElement);
const copy = byId("copy", HTMLButtonElement);

/** @param {string} query */
function addressOf(query) {
  return `#${new URLSearchParams({ query })}`;
}

function putQueryInAddress() {
  if (location.hash !== addressOf(box.value)) history.pushState(null, "", addressOf(box.value));
}

function runBox() {
  closeSuggestions();
  refresh();
  starters.open = box.value.trim() === "";
  if (starters.open) clearAnswers();
  else run(box.value);
}

function followAddress() {
  setText(new URLSearchParams(location.hash.slice(1)).get("query") ?? "");
  box.focus();
  runBox();
}

async function describeGraph() {
  const graph = await ask("graph", {}, null);
  const sizes = [counted(graph.nodes, "node"), counted(graph.edges, "edge"), counted(graph.labels, "label")];
  byId("summary", HTMLElement).textContent = sizes.join(" · ");
  box.placeholder = graph.examples[0]?.query ?? "";
  const examples = graph.examples.map(({ about, query }) => {
    const link = html("a", { href: addressOf(query) }, about);
    return html("li", {}, link, " ", html("code", { class: "faint" }, query));
  });
  byId("examples", HTMLElement).replaceChildren(...examples);
  const labels = graph.top_labels.map((label) => {
    const insert = () =>
      replaceRange(
        isSparql(box.value) ? label.in_sparql : label.in_query,
        box.selectionStart,
        box.selectionEnd,
      );
    return html("li", {}, button({ title: `Insert ${label.name}` }, insert, readable(label)));
  });
  byId("labels", HTMLElement).replaceChildren(...labels);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  putQueryInAddress();
  runBox();
});

box.addEventListener("keydown", (event) => {
  // While an input method composes a word, its keys are its own.
  if (event.isComposing) return;
  if (takeKey(event)) {
    event.preventDefault();
    event.stopPropagation();
  } else if (
    event.key === "Enter" &&
    !event.shiftKey &&
    (event.ctrlKey || event.metaKey || runsOnEnter(box.value))
  ) {
    event.preventDefault();
    form.requestSubmit();
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  cancel();
  closeDetail();
});

copy.addEventListener("click", async () => {
  putQueryInAddress();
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

window.addEventListener("hashchange", followAddress);
followAddress();
describeGraph().catch((error) => showError(describe(error), null));
