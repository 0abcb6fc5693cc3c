// What goes with a query besides its text: the weight, and a chip to undo each avoided node, added node and column.

import { go, state } from "./address.js";
import { ask, graph, Latest } from "./api.js";
import { button, byId, html, setChoices } from "./dom.js";
import { isSparql } from "./syntax.js";
import { readable } from "./terms.js";

/** @typedef {import("./address.js").State} State */

const weight = byId("weight", HTMLSelectElement);
const chips = byId("chips", HTMLElement);
const naming = new Latest();

/** @param {State} now */
export function showOptions(now) {
  showWeights();
  const signal = naming.startFor([now.avoid, now.expand, now.show]);
  if (signal) showChips(now, signal);
}

async function showWeights() {
  const properties = (await graph().catch(() => null))?.properties ?? [];
  const now = state();
  const numeric = properties.filter(
    ({ owner, type }) => owner === "edge" && /integer|decimal|double/.test(type),
  );
  // A link from another graph may name a weight that this one lacks. It is listed, so that it can be undone.
  const names = new Set(
    [...numeric.map((property) => property.name), now.weight].filter((name) => name !== ""),
  );
  /** @type {[string, string][]} */
  const choices = [...names].map((name) => [name, name]);
  setChoices(weight, [["", "edges"], ...choices], now.weight);
  byId("weight-field", HTMLElement).hidden = names.size === 0 || now.query === "" || isSparql(now.query);
}

/**
 * @param {State} now
 * @param {AbortSignal} signal
 */
async function showChips(now, signal) {
  const names = [...now.avoid, ...now.expand];
  const reply = names.length > 0 ? await ask("names", { name: names }, signal).catch(() => null) : null;
  if (signal.aborted) return;
  /**
   * @param {"avoid" | "expand" | "show"} field
   * @param {string} words
   */
  const chipsOf = (field, words) =>
    now[field].map((name) => {
      const term = field === "show" ? null : reply?.terms[names.indexOf(name)];
      const text = `${words} ${term ? readable(term) : name}`;
      const undo = () => {
        const isSortedBy = field === "show" && state().sort.endsWith(`.${name}`);
        go({
          [field]: state()[field].filter((other) => other !== name),
          ...(isSortedBy ? { sort: "" } : {}),
        });
      };
      return html("li", {}, button({ "aria-label": `Undo: ${text}` }, undo, html("bdi", {}, text), " ×"));
    });
  chips.replaceChildren(
    ...chipsOf("avoid", "Avoiding"),
    ...chipsOf("expand", "Neighbours of"),
    ...chipsOf("show", "Column"),
  );
}

weight.addEventListener("change", () => {
  // The column of distances is named after the weight.
  const isSortedBy = state().sort === (state().weight || "distance");
  go({ weight: weight.value, path: "", ...(isSortedBy ? { sort: weight.value || "distance" } : {}) });
});
