// Showing a node or an edge label.

import { button, html } from "./dom.js";

/** @typedef {import("./api.js").Term} Term */

/** @param {Term} term */
export function readable(term) {
  return term.label ?? term.short;
}

/**
 * What a literal has after its text: `@fr`, `^^xsd:int` or nothing. Null for any other term.
 * @param {Term} term
 */
function literalSuffix(term) {
  return term.label === null
    ? null
    : (/^".*"(@[\w-]+|\^\^\S+)?$/s.exec(term.short)?.slice(1).join("") ?? null);
}

/**
 * The term's readable label and its name. With `open`, it is a button that calls that.
 * @param {Term} term
 * @param {((term: Term) => void) | null} open
 */
export function termView(term, open) {
  const suffix = literalSuffix(term);
  const note = suffix ?? (term.label === null || term.label === term.short ? "" : term.short);
  const parts = textView(readable(term), note);
  return open && suffix === null
    ? button({ class: "link", title: term.name }, () => open(term), ...parts)
    : html("span", {}, ...parts);
}

/**
 * A text, and a fainter note after it.
 * @param {string} text
 * @param {string} note
 */
export function textView(text, note) {
  return [html("bdi", {}, text), ...(note === "" ? [] : [" ", html("bdi", { class: "name" }, note)])];
}

/**
 * A term that a search found, with the reason if that is not plain.
 * @param {import("./api.js").Found} found
 * @param {((term: Term) => void) | null} open
 */
export function foundView(found, open) {
  const isSynonym = found.matched !== null && found.matched !== readable(found);
  const notes = [found.kind === "label" ? "edge label" : "", isSynonym ? `also “${found.matched}”` : ""];
  const note = html("span", { class: "faint" }, notes.map((text) => text && ` · ${text}`).join(""));
  return html("span", {}, termView(found, open), note);
}
