// The state of the page, which lives in the address and nowhere else. docs/page.md lists its fields.

const EMPTY = {
  query: "",
  weight: "",
  /** @type {string[]} */ avoid: [],

  filter: "",
  sort: "",
  descending: "",
  /** @type {string[]} */ show: [],

  node: "",
  find: "",
  help: "",

  from: "",
  to: "",
  draw: "",
  top: "",
  path: "",
  /** @type {string[]} */ expand: [],
  /** @type {string[]} */ open: [],
};

/** @typedef {typeof EMPTY} State */

/** The changes that close the side pane, which shows one of these at a time. */
export const NO_SIDE = { node: "", find: "", help: "" };

/** @returns {State} */
export function state() {
  const given = new URLSearchParams(location.hash.slice(1));
  const fields = Object.entries(EMPTY).map(([name, empty]) => [
    name,
    Array.isArray(empty) ? [...new Set(given.getAll(name))] : (given.get(name) ?? ""),
  ]);
  return Object.fromEntries(fields);
}

/** @param {Partial<State>} fields */
export function addressOf(fields) {
  const parameters = new URLSearchParams();
  for (const [name, values] of Object.entries({ ...EMPTY, ...fields })) {
    for (const value of new Set([values].flat())) if (value !== "") parameters.append(name, value);
  }
  return `#${parameters}`;
}

/**
 * Changes some fields. With `replace`, Back skips the state that is left.
 * @param {Partial<State>} changes
 */
export function go(changes, { replace = false } = {}) {
  const address = addressOf({ ...state(), ...changes });
  if (replace || address === addressOf(state())) history.replaceState(null, "", address);
  else history.pushState(null, "", address);
  // Only the user's own moves through the history fire this by themselves.
  window.dispatchEvent(new Event("hashchange"));
}

/**
 * Goes to a state with only these fields.
 * @param {Partial<State>} fields
 */
export function start(fields) {
  go({ ...EMPTY, ...fields });
}

/** @param {{name: string}} node */
export function openNode(node) {
  go({ ...NO_SIDE, node: node.name });
}
