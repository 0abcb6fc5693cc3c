// Turning the advice in an error or a warning into an edit of the query.

/** @typedef {import("./api.js").Place} Place */
/** @typedef {{start: number, end: number, text: string, isName: boolean}} Fix A name still has to be spelled. */

const IN_NAME = /[\p{L}\p{N}_:?$-]/u;

/**
 * The index in a text of a place in it.
 * @param {Place} place
 * @param {string} text
 */
export function offsetOf(place, text) {
  const lines = text.split("\n");
  const earlier = lines.slice(0, place.line - 1).map((line) => `${line}\n`);
  // The server counts characters, and a string's indexes count halves of some.
  const inLine = [...(lines[place.line - 1] ?? "")].slice(0, place.column - 1);
  return Math.min(text.length, earlier.join("").length + inLine.join("").length);
}

/**
 * Where a query has a name, which a message prints in full and with no brackets of the query's own.
 * @param {string} name
 * @param {string} query
 */
function rangeOf(name, query) {
  const local = /^<.*[/#:]([^/#:]+)>$/.exec(name)?.[1];
  const prefixed = query
    .match(/[\p{L}\p{N}_-]*:[\p{L}\p{N}_-]+/gu)
    ?.filter((word) => word.endsWith(`:${local}`));
  for (const written of [`<${name}>`, `"${name}"`, name, `:${name}`, ...(prefixed ?? [])]) {
    for (let start = query.indexOf(written); start >= 0; start = query.indexOf(written, start + 1)) {
      const end = start + written.length;
      const after = query.charAt(end);
      if (!IN_NAME.test(query.charAt(start - 1)) && (after === "?" || !IN_NAME.test(after)))
        return { start, end };
    }
  }
  return null;
}

/**
 * @param {string} message
 * @param {string} query
 * @param {Place | null} place
 * @returns {Fix | null}
 */
export function fixOf(message, query, place) {
  const [, wrong, verb, text] =
    /`([^`]+)`.*?(did you mean|old id of|replaced by|write|use) `([^`]+)`/.exec(message) ?? [];
  const range = wrong && rangeOf(wrong, query);
  if (range && text) return { ...range, text, isName: verb !== "write" };
  const closer = /expected `([)}])`/.exec(message)?.[1];
  if (place === null || closer === undefined) return null;
  const at = query.slice(0, offsetOf(place, query)).trimEnd().length;
  return { start: at, end: at, text: closer, isName: false };
}
