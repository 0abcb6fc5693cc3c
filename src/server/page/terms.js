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
 * The term's readable label and its name. With `open`, the name is a button that calls it.
 * @param {Term} term
 * @param {((term: Term) => void) | null} open
 */
export function termView(term, open) {
  const suffix = literalSuffix(term);
  if (suffix !== null) {
    return html("span", {}, html("bdi", {}, term.label), " ", html("span", { class: "name faint" }, suffix));
  }
  const name = html("bdi", term.label === null ? {} : { class: "name" }, term.short);
  const shown = open
    ? button({ class: "link", title: `Show the edges of ${term.name}` }, () => open(term), name)
    : html("span", term.label === null ? {} : { class: "faint" }, name);
  return term.label === null ? shown : html("span", {}, html("bdi", {}, term.label), " ", shown);
}
