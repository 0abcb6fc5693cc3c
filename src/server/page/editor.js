// The box for the query, with the place of an error marked in it.

import { byId, html } from "./dom.js";
import { isSparql } from "./syntax.js";

export const box = byId("query", HTMLTextAreaElement);
const mirror = byId("mirror", HTMLElement);
const error = byId("error", HTMLElement);
const keys = byId("keys", HTMLElement);

/** Makes the mirror follow the box, and takes away the last error. */
export function refresh() {
  // The space gives a last empty line its height.
  mirror.replaceChildren(`${box.value} `);
  error.hidden = true;
  box.removeAttribute("aria-invalid");
  keys.textContent = isSparql(box.value) ? "SPARQL: Ctrl+Enter runs, Esc cancels" : "Enter runs, Esc cancels";
}

/** @param {string} text */
export function setText(text) {
  box.value = text;
  refresh();
}

/**
 * Puts `text` in place of a range, and the caret after it.
 * @param {string} text
 * @param {number} start
 * @param {number} end
 */
export function replaceRange(text, start, end) {
  box.setRangeText(text, start, end, "end");
  box.focus();
  refresh();
}

/**
 * @param {string} message
 * @param {import("./api.js").Place | null} place
 */
export function showError(message, place) {
  error.textContent = message;
  error.hidden = false;
  if (place === null) return;
  const lines = `${box.value} `.split("\n");
  const earlier = lines.slice(0, place.line - 1).map((line) => `${line}\n`);
  // The server counts characters, and a string's indexes count halves of some.
  const inLine = [...(lines[place.line - 1] ?? "")].slice(0, place.column - 1);
  const before = earlier.join("") + inLine.join("");
  const rest = `${box.value} `.slice(before.length);
  const word = /^\S+/.exec(rest)?.[0] ?? "";
  mirror.replaceChildren(before, html("mark", {}, word || " "), rest.slice(word.length));
  box.setAttribute("aria-invalid", "true");
}

box.addEventListener("input", refresh);
