// One node: what can be asked about it, its properties, and its edges by label.

import { addressOf, openNode, start } from "./address.js";
import { ask, describe, graph } from "./api.js";
import { completeNodes } from "./completion.js";
import { counted, html } from "./dom.js";
import { Roving } from "./roving.js";
import { readable, termView } from "./terms.js";

/** @typedef {import("./api.js").Replies["node"]} Reply */
/** @typedef {import("./api.js").SpelledTerm} SpelledTerm */
/** @typedef {import("./api.js").EdgeGroup} EdgeGroup */

/** Of a node's neighbours for one label, or of its values of one property, the pane lists this many. */
export const LISTED = 12;

/**
 * @param {Reply} reply
 * @param {AbortSignal} signal Aborted when the node is left.
 */
export function nodeView(reply, signal) {
  const groups = reply.edges.filter((group) => !group.text);
  const edges = html("div", {}, ...groups.map((group) => groupView(reply.node, group)));
  new Roving(edges, "a, button").update();
  return [
    groups.length > 0 ? questionsView(reply.node, groups, signal) : null,
    propertiesView(reply),
    html("h3", {}, groups.length > 0 ? "Edges" : "No edges"),
    edges,
  ];
}

/**
 * The query for what a node reaches by a path, or for what reaches it.
 * @param {SpelledTerm} node
 * @param {string} path
 * @param {boolean} inverse
 * @param {string} variable
 */
function queryOf(node, path, inverse, variable) {
  return inverse ? `?${variable} ${path} ${node.in_query}` : `${node.in_query} ${path} ?${variable}`;
}

/**
 * @param {SpelledTerm} node
 * @param {EdgeGroup[]} groups
 * @param {AbortSignal} signal
 */
function questionsView(node, groups, signal) {
  const outgoing = groups.filter((group) => !group.inverse);
  // Following every label that comes in would mix hierarchies with their annotations.
  const followed = outgoing.length > 0 ? outgoing : groups;
  const labels = [...new Map(groups.map((group) => [group.label.name, group])).values()];
  const boxes = labels.map((group) => {
    const input = html("input", { type: "checkbox" });
    input.checked = followed.some((other) => other.label.name === group.label.name);
    return { group, input };
  });
  const chosen = () => {
    const checked = boxes.filter((box) => box.input.checked);
    return (checked.length > 0 ? checked : boxes).map((box) => box.group);
  };
  const path = () => {
    const names = chosen().map((group) => group.label.in_query);
    return names.length === 1 ? `${names[0]}+` : `(${names.join("|")})+`;
  };

  const links = html("div", { class: "questions" });
  const showLinks = () => {
    const leadsUp = 2 * chosen().filter((group) => group.up).length >= chosen().length;
    const link = (/** @type {"above" | "below"} */ side) => {
      const query = queryOf(node, path(), leadsUp !== (side === "above"), side);
      return html(
        "a",
        { href: addressOf({ query }) },
        html("strong", {}, `Everything ${side}`),
        html("code", {}, query),
      );
    };
    links.replaceChildren(link("above"), link("below"));
  };
  showLinks();
  const choices = boxes.map(({ group, input }) =>
    html("label", {}, input, html("bdi", {}, readable(group.label))),
  );
  const follow = html("fieldset", {}, html("legend", { class: "faint" }, "Follow"), ...choices);
  follow.hidden = boxes.length < 2;
  follow.addEventListener("change", showLinks);
  return html("div", {}, links, targetView(node, path, signal), follow);
}

/**
 * The field that finds another node, and asks for the paths between the two.
 * @param {SpelledTerm} node
 * @param {() => string} path
 * @param {AbortSignal} signal
 */
function targetView(node, path, signal) {
  const text = "Paths to another node";
  const field = html("input", { id: "target", type: "text", "aria-label": text, placeholder: `${text}…` });
  const note = html("p", { class: "faint", role: "status" });
  const form = html("form", { class: "combo" }, field);
  /** @param {Promise<SpelledTerm | undefined>} finding */
  const choose = async (finding) => {
    note.textContent = "Looking for a path…";
    try {
      const other = await finding;
      if (other === undefined) note.textContent = "No node has these words.";
      else start({ query: await joiningQuery(node, other, path(), signal) });
    } catch (error) {
      note.textContent = describe(error);
    }
  };
  completeNodes(field, (found) => choose(Promise.resolve(found)));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (field.value.trim() === "") return;
    choose(ask("find", { text: field.value, kind: "node", limit: 1 }, signal).then(({ found }) => found[0]));
  });
  return html("div", {}, form, note);
}

/**
 * The narrowest query that joins two nodes: by the given path or by any labels, one way or the other, or else by
 * edges in both directions.
 * @param {SpelledTerm} node
 * @param {SpelledTerm} other
 * @param {string} path
 * @param {AbortSignal} signal
 */
async function joiningQuery(node, other, path, signal) {
  const any = (await graph()).top_labels.some((label) => label.name === "_") ? "!()" : "_";
  const [here, there] = [node.in_query, other.in_query];
  for (const query of [path, `${any}+`].flatMap((way) => [
    `${here} ${way} ${there}`,
    `${there} ${way} ${here}`,
  ])) {
    if ((await ask("count", { query }, signal)).count !== "0") return query;
  }
  return `${here} (${any}|^${any})+ ${there}`;
}

/**
 * Texts that are edges in the graph, such as RDF's literals, are listed as properties too.
 * @param {Reply} reply
 */
function propertiesView({ properties, edges }) {
  const entries = [
    ...properties.map(({ name, count, values }) => ({
      name,
      count,
      views: values.map((text) => html("bdi", {}, text)),
    })),
    ...edges
      .filter((group) => group.text)
      .map(({ label, count, nodes }) => ({
        name: readable(label),
        count,
        views: nodes.map((text) => termView(text, null)),
      })),
  ];
  const items = entries.flatMap(({ name, count, views }) => [
    html("dt", {}, html("bdi", {}, name)),
    ...views.map((view) => html("dd", {}, view)),
    count > views.length
      ? html("dd", { class: "faint" }, `and ${counted(count - views.length, "other")}`)
      : null,
  ]);
  return entries.length === 0
    ? null
    : html("div", {}, html("h3", {}, "Properties"), html("dl", {}, ...items));
}

/**
 * @param {SpelledTerm} node
 * @param {EdgeGroup} group
 */
function groupView(node, { label, inverse, count, nodes }) {
  const link = (/** @type {string} */ repeat, /** @type {string} */ text) => {
    const query = queryOf(node, label.in_query + repeat, inverse, inverse ? "x" : "y");
    return html("a", { href: addressOf({ query }), title: query }, text);
  };
  const amount = count.toLocaleString("en");
  const heading = html(
    "h4",
    {},
    termView(label, null),
    html("span", { class: "count" }, inverse ? `← ${amount} in` : `→ ${amount} out`),
  );
  const items = nodes.map((other) => html("li", {}, termView(other, openNode)));
  const all = count > nodes.length ? html("li", {}, link("", `All ${amount}…`)) : null;
  const head = html("div", { class: "bar" }, heading, link("+", "all the way"));
  return html("div", { class: "group" }, head, html("ul", {}, ...items, all));
}
