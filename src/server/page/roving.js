// Many controls as one stop of the Tab key, with the arrow keys to move among them.

import { indexOfFocus } from "./dom.js";

/** @typedef {HTMLElement | SVGElement} Control */

export class Roving {
  #container;
  #selector;

  /**
   * @param {Control} container
   * @param {string} selector Finds the controls.
   * @param {string | null} rowSelector With it, up and down move between rows, and left and right within one.
   */
  constructor(container, selector, rowSelector = null) {
    this.#container = container;
    this.#selector = selector;
    container.addEventListener("focusin", (event) => this.#makeStop(event.target));
    container.addEventListener("keydown", (event) => {
      if (!(event instanceof KeyboardEvent) || event.shiftKey || event.altKey) return;
      const next = this.#next(event.key, rowSelector);
      if (next === undefined) return;
      event.preventDefault();
      next.focus();
    });
  }

  /** Takes in new controls. Call it after each change. */
  update() {
    const controls = this.#controls(this.#container);
    const stop = controls.find((control) => control.getAttribute("tabindex") === "0") ?? controls[0];
    for (const control of controls) control.tabIndex = control === stop ? 0 : -1;
  }

  /** @param {Element} within */
  #controls(within) {
    return /** @type {Control[]} */ ([...within.querySelectorAll(this.#selector)]);
  }

  /** @param {EventTarget | null} target */
  #makeStop(target) {
    if (!(target instanceof Element && target.matches(this.#selector))) return;
    this.#container.querySelector(`:is(${this.#selector})[tabindex="0"]`)?.setAttribute("tabindex", "-1");
    target.setAttribute("tabindex", "0");
  }

  /**
   * @param {string} key
   * @param {string | null} rowSelector
   */
  #next(key, rowSelector) {
    const controls = this.#controls(this.#container);
    const at = indexOfFocus(controls);
    if (at < 0) return undefined;
    if (key === "Home" || key === "End") return controls.at(key === "Home" ? 0 : -1);
    const step = { ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1 }[key];
    if (step === undefined) return undefined;
    const rowOf = (/** @type {Control | undefined} */ control) =>
      rowSelector && control?.closest(rowSelector);
    const row = rowOf(controls[at]);
    if (!row || key === "ArrowLeft" || key === "ArrowRight") return controls[at + step];
    const own = this.#controls(row);
    const place = indexOfFocus(own);
    const nextRow = rowOf(controls[step > 0 ? at - place + own.length : at - place - 1]);
    const others = nextRow ? this.#controls(nextRow) : [];
    return others[place] ?? others.at(-1);
  }
}
