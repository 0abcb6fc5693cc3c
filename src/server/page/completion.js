// The list of names and labels that match what is being typed.

import { ask, Latest } from "./api.js";
import { byId, html } from "./dom.js";
import { box, replaceRange } from "./editor.js";
import { isSparql, nameBeingTyped } from "./syntax.js";
import { termView } from "./terms.js";

/** Each search reads every name of the graph, so it waits for a pause in the typing. */
const PAUSE_MS = 120;
const SHOWN = 10;
/** One letter matches too many nodes to be of use. */
const LEAST_LETTERS = { node: 2, label: 1, "": 2 };

const list = byId("suggestions", HTMLElement);
const search = new Latest();
let timer = 0;
/** @type {(() => void)[]} What choosing each option does. */
let choices = [];
let active = -1;

export function closeSuggestions() {
  clearTimeout(timer);
  search.abort();
  show([]);
}

/** @param {{view: HTMLElement, choose: () => void}[]} options */
function show(options) {
  choices = options.map((option) => option.choose);
  list.replaceChildren(...options.map((option) => option.view));
  list.hidden = options.length === 0;
  box.setAttribute("aria-expanded", String(!list.hidden));
  activate(-1);
}

/** @param {number} index */
function activate(index) {
  active = index;
  for (const [at, option] of [...list.children].entries()) {
    option.setAttribute("aria-selected", String(at === index));
  }
  const option = list.children[index];
  option?.scrollIntoView({ block: "nearest" });
  if (option) box.setAttribute("aria-activedescendant", option.id);
  else box.removeAttribute("aria-activedescendant");
}

async function suggest() {
  const caret = box.selectionEnd;
  const inSparql = isSparql(box.value);
  const name = nameBeingTyped(box.value.slice(0, caret), inSparql);
  const text = name?.typed.replace(/^[<"]/, "").trim() ?? "";
  if (name === null || text.length < LEAST_LETTERS[name.kind]) return show([]);
  // A search that fails or is overtaken leaves no list, and the query can still be typed and run.
  const reply = await ask("find", { text, kind: name.kind, limit: SHOWN }, search.start()).catch(() => null);
  if (reply === null) return;
  const options = reply.found.map((found, index) => {
    const choose = () => {
      closeSuggestions();
      replaceRange(inSparql ? found.in_sparql : found.in_query, caret - name.typed.length, caret);
    };
    const view = optionView(found, index);
    view.addEventListener("click", choose);
    return { view, choose };
  });
  show(options);
}

/**
 * @param {import("./api.js").Found} found
 * @param {number} index
 */
function optionView(found, index) {
  const isSynonym = found.matched !== null && found.matched !== found.label;
  const notes = [found.kind === "label" ? "edge label" : "", isSynonym ? `also “${found.matched}”` : ""];
  const note = html("span", { class: "faint" }, notes.map((text) => text && ` · ${text}`).join(""));
  return html("div", { id: `option-${index}`, role: "option" }, termView(found, null), note);
}

/**
 * Acts on a key that is meant for the list, and tells whether it was.
 * @param {KeyboardEvent} event
 */
export function takeKey(event) {
  if (list.hidden) return false;
  const choose = choices[active];
  if (event.key === "ArrowDown") activate((active + 1) % choices.length);
  else if (event.key === "ArrowUp") activate((active < 1 ? choices.length : active) - 1);
  else if (event.key === "Escape") closeSuggestions();
  else if (choose && (event.key === "Enter" || event.key === "Tab")) choose();
  else return false;
  return true;
}

box.addEventListener("input", () => {
  // The options stand for a range of the text as it was.
  closeSuggestions();
  timer = setTimeout(suggest, PAUSE_MS);
});
box.addEventListener("blur", closeSuggestions);
// A click on an option must not take the focus from the box, which would close the list first.
list.addEventListener("mousedown", (event) => event.preventDefault());
