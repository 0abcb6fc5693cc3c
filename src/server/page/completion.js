// A list of the terms that match what is being typed in a field.

import { ask, Latest } from "./api.js";
import { html } from "./dom.js";
import { foundView } from "./terms.js";

/** @typedef {import("./api.js").Found} Found */
/** @typedef {{found: Found, choose: () => void}} Option */

/** Each search reads every name of the graph, so it waits for a pause in the typing. */
const PAUSE_MS = 120;
export const SHOWN = 10;

export class Completion {
  #field;
  #list;
  #search = new Latest();
  #timer = 0;
  /** @type {Option[]} */
  #options = [];
  #active = -1;

  /**
   * @param {HTMLInputElement | HTMLTextAreaElement} field It needs an id, and a parent of the class `combo`.
   * @param {(signal: AbortSignal) => Promise<Option[]>} suggest
   */
  constructor(field, suggest) {
    this.#field = field;
    this.#list = html("div", {
      id: `${field.id}-options`,
      role: "listbox",
      "aria-label": "Names",
      hidden: "",
    });
    field.after(this.#list);
    const attributes = {
      role: "combobox",
      "aria-autocomplete": "list",
      "aria-expanded": "false",
      "aria-controls": this.#list.id,
      autocomplete: "off",
      autocapitalize: "off",
      spellcheck: "false",
    };
    for (const [name, value] of Object.entries(attributes)) field.setAttribute(name, value);

    field.addEventListener("input", () => {
      // The options stand for the text as it was.
      this.close();
      // A search that fails or is overtaken leaves no list, and typing goes on.
      const search = () => suggest(this.#search.start()).then(this.#show.bind(this), () => {});
      this.#timer = window.setTimeout(search, PAUSE_MS);
    });
    field.addEventListener("keydown", (event) => {
      // While an input method composes a word, its keys are its own.
      if (!(event instanceof KeyboardEvent) || event.isComposing || !this.#takeKey(event.key)) return;
      event.preventDefault();
      event.stopImmediatePropagation();
    });
    field.addEventListener("blur", () => this.close());
    field.form?.addEventListener("submit", () => this.close());
    // A click on an option must not take the focus from the field, which would close the list first.
    this.#list.addEventListener("mousedown", (event) => event.preventDefault());
  }

  close() {
    clearTimeout(this.#timer);
    this.#search.abort();
    this.#show([]);
  }

  /** @param {Option[]} options */
  #show(options) {
    this.#options = options;
    const views = options.map((option, index) => {
      const view = html(
        "div",
        { id: `${this.#list.id}-${index}`, role: "option" },
        foundView(option.found, null),
      );
      view.addEventListener("click", () => this.#choose(option));
      return view;
    });
    this.#list.replaceChildren(...views);
    this.#list.hidden = options.length === 0;
    this.#field.setAttribute("aria-expanded", String(options.length > 0));
    this.#activate(-1);
  }

  /** @param {Option} option */
  #choose(option) {
    this.close();
    option.choose();
  }

  /** @param {number} index */
  #activate(index) {
    this.#active = index;
    for (const [at, view] of [...this.#list.children].entries()) {
      view.setAttribute("aria-selected", String(at === index));
    }
    const view = this.#list.children[index];
    view?.scrollIntoView({ block: "nearest" });
    if (view) this.#field.setAttribute("aria-activedescendant", view.id);
    else this.#field.removeAttribute("aria-activedescendant");
  }

  /**
   * Acts on a key that is meant for the list, and tells whether it was.
   * @param {string} key
   */
  #takeKey(key) {
    const [count, option] = [this.#options.length, this.#options[this.#active]];
    if (count === 0) return false;
    if (key === "ArrowDown") this.#activate((this.#active + 1) % count);
    else if (key === "ArrowUp") this.#activate((this.#active < 1 ? count : this.#active) - 1);
    else if (key === "Escape") this.close();
    else if (option && (key === "Enter" || key === "Tab")) this.#choose(option);
    else return false;
    return true;
  }
}

/**
 * Makes a field suggest the nodes that have its words.
 * @param {HTMLInputElement} field
 * @param {(found: Found) => void} choose
 */
export function completeNodes(field, choose) {
  return new Completion(field, async (signal) => {
    const text = field.value.trim();
    const { found } =
      text === "" ? { found: [] } : await ask("find", { text, kind: "node", limit: SHOWN }, signal);
    return found.map((node) => ({ found: node, choose: () => choose(node) }));
  });
}
