// The box for the query: its suggestions, and its errors and warnings with their fixes.

import { go, NO_SIDE, start, state } from "./address.js";
import { ask } from "./api.js";
import { Completion, SHOWN } from "./completion.js";
import { button, byId, html } from "./dom.js";
import { fixOf, offsetOf } from "./fixes.js";
import { isSparql, looksLikeWords, nameBeingTyped, runsOnEnter } from "./syntax.js";

/** One letter matches too many nodes to be of use. */
const LEAST_LETTERS = { node: 2, label: 1, "": 2 };

export const form = byId("form", HTMLFormElement);
export const box = byId("query", HTMLTextAreaElement);
const mirror = byId("mirror", HTMLElement);
const error = byId("error", HTMLElement);
const warnings = byId("warnings", HTMLElement);

/** Makes the mirror follow the box, and takes away the last error. */
export function refresh() {
  // The space gives a last empty line its height.
  mirror.replaceChildren(`${box.value} `);
  error.hidden = true;
  box.removeAttribute("aria-invalid");
  byId("keys", HTMLElement).hidden = !isSparql(box.value);
}

/** @param {string} text */
export function setText(text) {
  box.value = text;
  refresh();
}

/**
 * Puts `text` in place of a range, and the caret after it.
 * @param {string} text
 * @param {number} from
 * @param {number} to
 */
export function replaceRange(text, from, to) {
  box.setRangeText(text, from, to, "end");
  box.focus();
  refresh();
}

/**
 * A message on the query, with a button for each way out that it names.
 * @param {string} message
 * @param {import("./api.js").Place | null} place
 */
function withFixes(message, place) {
  const { query } = state();
  const fix = fixOf(message, query, place);
  const apply = async () => {
    if (fix === null) return;
    const reply = fix.isName ? await ask("find", { text: fix.text }, null).catch(() => null) : null;
    const term = reply?.found.find((found) => found.name === fix.text);
    const text = term?.[isSparql(query) ? "in_sparql" : "in_query"] ?? fix.text;
    setText(query);
    replaceRange(text, fix.start, fix.end);
    form.requestSubmit();
  };
  const buttons = [
    fix && button({}, apply, fix.start === fix.end ? "Add " : "Use ", html("code", {}, fix.text)),
    looksLikeWords(query) ? button({}, () => start({ find: query }), "Search for these words") : null,
    place && button({}, () => go({ ...NO_SIDE, help: "1" }), "Show the syntax"),
  ];
  return [html("span", {}, message), ...buttons.filter((made) => made !== null)];
}

/** @param {string[]} sentences */
export function showWarnings(sentences) {
  warnings.replaceChildren(...sentences.map((text) => html("li", {}, ...withFixes(text, null))));
}

/**
 * @param {string} message
 * @param {import("./api.js").Place | null} place
 */
export function showError(message, place) {
  error.replaceChildren(...withFixes(message, place));
  error.hidden = false;
  if (place === null || box.value !== state().query) return;
  const at = offsetOf(place, box.value);
  const rest = `${box.value} `.slice(at);
  const word = /^\S+/.exec(rest)?.[0] ?? "";
  mirror.replaceChildren(box.value.slice(0, at), html("mark", {}, word || " "), rest.slice(word.length));
  box.setAttribute("aria-invalid", "true");
}

/** @param {AbortSignal} signal */
async function suggest(signal) {
  const [caret, inSparql] = [box.selectionEnd, isSparql(box.value)];
  const before = box.value.slice(0, caret);
  /** @param {ReturnType<typeof nameBeingTyped>} name */
  const optionsFor = async (name) => {
    const text = name?.typed.replace(/^[<"]/, "").trim() ?? "";
    if (name === null || text.length < LEAST_LETTERS[name.kind]) return [];
    const reply = await ask("find", { text, kind: name.kind, limit: SHOWN }, signal);
    return reply.found.map((found) => ({
      found,
      choose: () =>
        replaceRange(inSparql ? found.in_sparql : found.in_query, caret - name.typed.length, caret),
    }));
  };
  // `house ca` may be a subject and the start of a label, or the words of one subject.
  const mayBeOneName = looksLikeWords(box.value) && /\S\s+\S/.test(before);
  const ofWords = await optionsFor(mayBeOneName ? { typed: before, kind: "node" } : null);
  const ofLastWord = await optionsFor(nameBeingTyped(before, inSparql));
  return [...ofLastWord.slice(0, ofWords.length > 0 ? SHOWN / 2 : SHOWN), ...ofWords].slice(0, SHOWN);
}

// The list takes its keys first, as it listens first.
new Completion(box, suggest);
box.addEventListener("input", refresh);
box.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  if (!(event.ctrlKey || event.metaKey || runsOnEnter(box.value))) return;
  event.preventDefault();
  form.requestSubmit();
});
