// As much of the two languages as the box needs: which one a text is, and what is being typed.

const PROLOGUE = /^(?:\s|#[^\n]*\n|(?:prefix\s+[^\s:]*:|base)\s*<[^>]*>)*/i;
// A graph of words may have `select` or `ask` as a node, so what follows the keyword counts too.
const SPARQL_FORM =
  /^(?:select\s*(?:[?$*]|\(\w+\s*\(|distinct\b|reduced\b)|(?:ask|construct)\s*(?:\{|where\b|from\b)|describe\s*(?:[?$*]|<[^>]*>(?![*+/|])|[\w-]*:[\w%.-]*(?:\s|$)))/i;

const CLOSED = String.raw`<(?:[^>\\]|\\.)*>|"(?:[^"\\]|\\.)*"`;
const SUBJECT = new RegExp(String.raw`^(?:${CLOSED}|[^\s<"])+\s+`);
// A path may have spaces around its operators.
const PATH = new RegExp(String.raw`^(?:${CLOSED}|[^\s<"]|(?<=[/|(^!,{]\s*)\s|\s(?=\s*[/|)*+{}]))+`);
const OPEN_NAME = new RegExp(`^(?:${CLOSED}|[^<"])*([<"].*)$`, "s");
const LAST_LABEL = /[^\s/|*+?^(){}!<>"]*$/;
const LAST_SPARQL_WORD = /(?<=^|[\s/|^({!;,])(?:[\p{L}\p{N}_:][\p{L}\p{N}_:-]*|<[^\s<>]*)$/u;
const SPARQL_KEYWORD =
  /^(?:select|distinct|construct|describe|ask|where|filter|optional|union|minus|graph|values|bind|as|not|exists|group|order|by|having|limit|offset|asc|desc|count|service|prefix|from)$/i;

/** @param {string} text */
function bodyOf(text) {
  return text.replace(PROLOGUE, "");
}

/** @param {string} text */
export function isSparql(text) {
  return SPARQL_FORM.test(bodyOf(text));
}

/**
 * Tells whether Enter should run the text, and not start a line.
 * @param {string} text
 */
export function runsOnEnter(text) {
  return !isSparql(text) && bodyOf(text) !== "";
}

/**
 * Tells whether a text is one name, or has none of the signs of a query. Three such words may still be one.
 * @param {string} text
 */
export function looksLikeWords(text) {
  const isOneName = new RegExp(String.raw`^(?:\S+|${CLOSED})$`).test(text.trim());
  return !isSparql(text) && !/^\s*[?$#]/.test(text) && (isOneName || /^[^?$+*|^{}<"]+$/.test(text));
}

/**
 * The name that is being typed at the end of `before`, if one is, and what kind of term it can be.
 * @param {string} before The text up to the caret.
 * @param {boolean} inSparql
 * @returns {{typed: string, kind: "node" | "label" | ""} | null}
 */
export function nameBeingTyped(before, inSparql) {
  const body = bodyOf(before);
  if (inSparql) {
    const typed = body.includes("{") || /^describe\s/i.test(body) ? LAST_SPARQL_WORD.exec(body)?.[0] : "";
    return typed && !SPARQL_KEYWORD.test(typed) ? { typed, kind: "" } : null;
  }
  if (/^(?:prefix\b|#)/i.test(body)) return null;
  const open = OPEN_NAME.exec(body)?.[1] ?? "";
  const isOpen = open !== "" && !new RegExp(`^(?:${CLOSED})`).test(open);
  const afterSubject = body.slice(SUBJECT.exec(body)?.[0].length ?? 0);
  if (afterSubject === body) return asNode(body);
  const afterPath = afterSubject.replace(PATH, "");
  // The object is last, so all the rest is its words, spaces included.
  if (/^\s/.test(afterPath)) return asNode(afterPath.trimStart());
  const typed = isOpen ? open : (LAST_LABEL.exec(afterSubject)?.[0] ?? "");
  return typed === "" || before.endsWith(`?${typed}`) ? null : { typed, kind: "label" };
}

/**
 * @param {string} typed
 * @returns {{typed: string, kind: "node"} | null}
 */
function asNode(typed) {
  const isFinished = new RegExp(`^(?:[?$]|${CLOSED})`).test(typed);
  return typed === "" || isFinished ? null : { typed, kind: "node" };
}
