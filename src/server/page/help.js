// The first screen, which is also the help: examples from this graph, the syntax, and the graph's vocabulary.

import { addressOf } from "./address.js";
import { button, html } from "./dom.js";
import { box, replaceRange } from "./editor.js";
import { isSparql } from "./syntax.js";
import { readable } from "./terms.js";

/** @typedef {import("./api.js").Replies["graph"]} Graph */

const KEYS = [
  ["/", "Find a node"],
  ["Enter", "Run the query; Shift+Enter starts a line"],
  ["Esc", "Cancel, or close a node"],
  ["↑ ↓ ← →", "Move in the table, a list or the drawing"],
  ["+ − 0", "Zoom the drawing, or fit it; Shift and an arrow pans"],
];

/** @param {Graph} graph */
export function helpView(graph) {
  const labels = graph.top_labels.map((label) =>
    inserter(readable(label), label.name, () => (isSparql(box.value) ? label.in_sparql : label.in_query)),
  );
  const properties = graph.properties.map(({ name, owner, type }) =>
    inserter(name, `A property of ${owner}s, of type ${type}`, () => name),
  );
  const keys = KEYS.flatMap(([key = "", what = ""]) => [
    html("dt", {}, html("kbd", {}, key)),
    html("dd", {}, what),
  ]);
  const intro =
    "Find a node by its words, at the top. It opens with its properties and edges, and one click asks for " +
    "everything above or below it, or for the paths to another node.";
  const grammar =
    "A query is a subject, a path and an object. Each end is a name or a ?variable, and a name with spaces " +
    "goes in <angle brackets>. The box takes SPARQL too.";
  return [
    html(
      "div",
      { class: "help" },
      html(
        "div",
        {},
        ...part("Start from words", html("p", {}, intro)),
        ...part("Or from an example", graph.examples.length > 0 && examplesView("examples", graph.examples)),
        ...part("Edge labels", labels.length > 0 && html("ul", { class: "chips" }, ...labels)),
        ...part("Properties", properties.length > 0 && html("ul", { class: "chips" }, ...properties)),
        ...part("Keys", html("dl", {}, ...keys)),
      ),
      html("div", {}, ...part("Syntax", html("p", {}, grammar)), examplesView("syntax", syntaxOf(graph))),
    ),
  ];
}

/**
 * @param {string} title
 * @param {HTMLElement | false} body
 */
function part(title, body) {
  return body ? [html("h3", {}, title), body] : [];
}

/**
 * A button that puts a word in the query.
 * @param {string} text
 * @param {string} title
 * @param {() => string} word
 */
function inserter(text, title, word) {
  return html(
    "li",
    {},
    button({ title }, () => replaceRange(word(), box.selectionStart, box.selectionEnd), text),
  );
}

/**
 * @param {string} id
 * @param {Graph["examples"]} examples
 */
function examplesView(id, examples) {
  const link = (/** @type {Graph["examples"][number]} */ { about, query }) =>
    html(
      "li",
      {},
      html("a", { href: addressOf({ query }) }, html("span", {}, about), " ", html("code", {}, query)),
    );
  return html("ul", { id, class: "examples" }, ...examples.map(link));
}

/**
 * Each part of the syntax, in a query on this graph.
 * @param {Graph} graph
 */
function syntaxOf({ chain, top_labels, properties }) {
  const [start, label, end] = chain
    ? [chain.start, chain.label, chain.end].map((term) => term.in_query)
    : ["cat", "is_a", "animal"];
  const other = top_labels.find((term) => !term.text && term.in_query !== label)?.in_query ?? label;
  const examples = [
    ["One edge", `${start} ${label} ?y`],
    ["+ one or more", `${start} ${label}+ ?y`],
    ["* none or more", `${start} ${label}* ?y`],
    ["{2,3} two or three", `${start} ${label}{2,3} ?y`],
    ["/ one, then another", `${start} ${label}/${label} ?y`],
    ["| either", `${start} (${label}|${other})+ ?y`],
    ["^ backwards", `${end} ^${label} ?y`],
    ["_ any label", `${start} _ ?y`],
    ["! any other label", `${start} !${label} ?y`],
    ["Two names: is there a path?", `${start} ${label}+ ${end}`],
    ["Two variables: all pairs", `?x ${label}/${label} ?y`],
  ];
  const [ofEdge, ofNode] = ["edge", "node"].map((owner) => {
    const property = properties.find(
      (one) => one.owner === owner && one.least !== null && /^[a-z]\w*$/i.test(one.name),
    );
    if (property === undefined) return null;
    const isBare = ["integer", "decimal", "double", "boolean"].includes(property.type);
    const value = isBare ? property.least : JSON.stringify(property.least);
    return `{${property.name} ${["text", "boolean"].includes(property.type) ? "!=" : ">"} ${value}}`;
  });
  if (ofEdge) examples.push(["A test on each edge", `${start} ${label}${ofEdge}+ ?y`]);
  if (ofNode) examples.push(["A test on each node", `${start} (${label}/${ofNode})+ ?y`]);
  return examples.map(([about = "", query = ""]) => ({ about, query }));
}
