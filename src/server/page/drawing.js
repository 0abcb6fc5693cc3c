// The drawing itself: the server's shapes, the menu of a node, and the file to download.

import { go, openNode, state } from "./address.js";
import { button, byId, html, indexOfFocus, svg } from "./dom.js";
import { Roving } from "./roving.js";
import { readable } from "./terms.js";
import { Viewport } from "./viewport.js";

/** @typedef {import("./api.js").Replies["drawing"]} Reply */
/** @typedef {import("./api.js").Term} Term */
/** @typedef {{text: string, act: () => void}} Action */

export const canvas = byId("canvas", HTMLElement);
const menu = byId("menu", HTMLElement);
const viewport = new Viewport(canvas);
const [amongNodes, inMenu] = [new Roving(canvas, ".node"), new Roving(menu, "button")];

/** @type {Reply | null} */
let shown = null;
/** @type {SVGGraphicsElement[]} The element of each box. */
let elements = [];
/** @type {SVGGraphicsElement | null} */
let menuOwner = null;

/**
 * @param {import("./api.js").Shape} shape
 * @returns {SVGElement}
 */
function build({ tag, attributes: { xmlns: _, ...attributes }, text, children }) {
  return svg(tag, attributes, text || null, ...children.map(build));
}

export function clearDrawing() {
  [shown, elements] = [null, []];
  closeMenu();
  canvas.replaceChildren();
}

/**
 * @param {Reply} reply
 * @param {(node: Term) => Action[]} actionsOn What a node's menu has, besides opening it and adding its neighbours.
 */
export function showDrawing(reply, actionsOn) {
  const focused = shown?.boxes[indexOfFocus(elements)];
  clearDrawing();
  shown = reply;
  const root = /** @type {SVGSVGElement} */ (build(reply.svg));
  root.setAttribute("role", "group");
  root.setAttribute("aria-label", "The drawing. Arrow keys move among its nodes.");
  for (const element of /** @type {NodeListOf<SVGGraphicsElement>} */ (root.querySelectorAll(".node"))) {
    const index = Number(element.dataset.box);
    const box = reply.boxes[index];
    if (box === undefined) continue;
    elements[index] = element;
    const act =
      box.names.length > 1
        ? () => go({ open: [...state().open, box.node.name] })
        : () => openMenu(element, box.node, actionsOn(box.node));
    element.setAttribute("role", "button");
    if (box.names.length === 1) element.setAttribute("aria-haspopup", "menu");
    element.addEventListener("click", act);
    element.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      act();
    });
  }
  const focus = elements[reply.boxes.findIndex((box) => box.names.includes(focused?.node.name ?? ""))];
  viewport.show(root, focus ?? elements[0] ?? null);
  amongNodes.update();
  if (focused) (focus ?? elements[0])?.focus({ preventScroll: true });
}

/**
 * Makes one path stand out, or none.
 * @param {import("./api.js").Path | undefined} path
 */
export function highlight(path) {
  const boxOf = new Map(shown?.boxes.flatMap((box, index) => box.names.map((name) => [name, index])));
  const boxes = path
    ? [path.start, ...path.steps.map((step) => step.to)].map((node) => boxOf.get(node.name))
    : [];
  const arrows = new Set(
    path?.steps.map((step, at) =>
      (step.inverse ? [boxes[at + 1], boxes[at]] : [boxes[at], boxes[at + 1]]).join(),
    ),
  );
  canvas.classList.toggle("has-path", path !== undefined);
  for (const [index, element] of elements.entries())
    element.classList.toggle("on-path", boxes.includes(index));
  for (const edge of /** @type {NodeListOf<SVGElement>} */ (canvas.querySelectorAll(".edge"))) {
    const { from, to } = edge.dataset;
    const isBack = edge.classList.contains("two-way") && arrows.has(`${to},${from}`);
    edge.classList.toggle("on-path", arrows.has(`${from},${to}`) || isBack);
  }
}

/**
 * @param {SVGGraphicsElement} element
 * @param {Term} node
 * @param {Action[]} others
 */
function openMenu(element, node, others) {
  const actions = [
    { text: "Open", act: () => openNode(node) },
    { text: "Add its neighbours", act: () => go({ expand: [...state().expand, node.name] }) },
    ...others,
  ];
  const items = actions.map(({ text, act }) => {
    const choose = () => {
      closeMenu();
      act();
    };
    return button({ role: "menuitem" }, choose, text);
  });
  menuOwner = element;
  menu.replaceChildren(...items);
  menu.setAttribute("aria-label", readable(node));
  menu.hidden = false;
  const [at, frame] = [element.getBoundingClientRect(), canvas.getBoundingClientRect()];
  const fitsBelow = at.bottom + menu.offsetHeight < frame.bottom;
  menu.style.left = `${Math.max(0, Math.min(at.left - frame.left, frame.width - menu.offsetWidth))}px`;
  menu.style.top = `${Math.max(0, (fitsBelow ? at.bottom : at.top - menu.offsetHeight) - frame.top)}px`;
  inMenu.update();
  items[0]?.focus();
}

function closeMenu() {
  if (menu.contains(document.activeElement)) menuOwner?.focus({ preventScroll: true });
  menu.hidden = true;
}

function save() {
  if (shown === null) return;
  const root = build(shown.svg);
  const [x = 0, y = 0, width = 0, height = 0] = root.getAttribute("viewBox")?.split(" ") ?? [];
  root.prepend(svg("rect", { x, y, width, height, fill: "white" }));
  const file = new Blob([new XMLSerializer().serializeToString(root)], { type: "image/svg+xml" });
  const href = URL.createObjectURL(file);
  html("a", { href, download: "drawing.svg" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

menu.addEventListener("focusout", ({ relatedTarget }) => {
  if (!(relatedTarget instanceof Node && menu.contains(relatedTarget))) menu.hidden = true;
});
// Safari gives a clicked button no focus, so the menu would close before the click.
menu.addEventListener("mousedown", (event) => event.preventDefault());
menu.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  event.stopPropagation();
  closeMenu();
});
byId("zoom-in", HTMLElement).addEventListener("click", () => viewport.zoom(1));
byId("zoom-out", HTMLElement).addEventListener("click", () => viewport.zoom(-1));
byId("fit", HTMLElement).addEventListener("click", () => viewport.fit());
byId("save", HTMLElement).addEventListener("click", save);
