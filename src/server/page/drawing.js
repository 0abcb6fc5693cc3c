// The shortest paths between two nodes, drawn in layers from the subject down to the object.

import { svg } from "./dom.js";
import { readable } from "./terms.js";

/**
 * @typedef {import("./api.js").Term} Term
 * @typedef {{term: Term, above: Map<Box, Wire[]>, x: number, y: number}} Box
 * @typedef {{label: Term, inverse: boolean}} Wire
 */

const BOX = { width: 184, height: 54 };
const GAP = { x: 14, y: 46 };
const MARGIN = 4;
/** A wide drawing shrinks to fit, down to this share of its size, and then scrolls. */
const LEAST_SCALE = 0.72;
const LINE_HEIGHT = 15;
/** About as many letters as fit on a line of a box. */
const LINE_LETTERS = 22;

/**
 * The paths' nodes by their distance from the subject. A node that paths reach at two distances is
 * in both layers, so that every edge joins one layer to the next.
 * @param {import("./api.js").Path[]} paths
 */
function layersOf(paths) {
  /** @type {Map<string, Box>[]} */
  const layers = [];
  const boxAt = (/** @type {number} */ depth, /** @type {Term} */ term) => {
    const layer = layers[depth] ?? new Map();
    layers[depth] = layer;
    /** @type {Box} */
    const box = layer.get(term.name) ?? { term, above: new Map(), x: 0, y: 0 };
    layer.set(term.name, box);
    return box;
  };
  for (const path of paths) {
    let from = boxAt(0, path.start);
    for (const [index, { label, inverse, to }] of path.steps.entries()) {
      const box = boxAt(index + 1, to);
      const wires = box.above.get(from) ?? [];
      if (!wires.some((wire) => wire.label.name === label.name && wire.inverse === inverse)) {
        box.above.set(from, [...wires, { label, inverse }]);
      }
      from = box;
    }
  }
  return layers.map((layer) => [...layer.values()]);
}

/**
 * Centres each layer, with each box near those that lead to it, which keeps crossings few.
 * @param {Box[][]} layers
 */
function place(layers) {
  const pitch = BOX.width + GAP.x;
  const width = Math.max(...layers.map((layer) => layer.length)) * pitch - GAP.x + 2 * MARGIN;
  const pull = (/** @type {Box} */ box) =>
    [...box.above.keys()].reduce((sum, from) => sum + from.x / box.above.size, 0);
  for (const [depth, layer] of layers.entries()) {
    layer.sort((a, b) => pull(a) - pull(b));
    for (const [index, box] of layer.entries()) {
      box.x = width / 2 + (index - (layer.length - 1) / 2) * pitch;
      box.y = MARGIN + depth * (BOX.height + GAP.y);
    }
  }
  return { width, height: layers.length * (BOX.height + GAP.y) - GAP.y + 2 * MARGIN };
}

/** @param {string} text */
function clipped(text) {
  const letters = [...text];
  return letters.length > LINE_LETTERS ? `${letters.slice(0, LINE_LETTERS - 1).join("")}…` : text;
}

/**
 * A text on one line or two, broken at a space if there is one.
 * @param {string} text
 */
function wrapped(text) {
  const letters = [...text];
  if (letters.length <= LINE_LETTERS) return [text];
  const space = letters.lastIndexOf(" ", LINE_LETTERS);
  const end = space > 0 ? space : LINE_LETTERS;
  return [letters.slice(0, end).join(""), clipped(letters.slice(end).join("").trim())];
}

/**
 * @param {Box} box
 * @param {boolean} isEnd
 * @param {(term: Term) => void} open
 */
function boxView({ term, x, y }, isEnd, open) {
  const lines = wrapped(readable(term)).map((text) => ({ text, kind: "" }));
  if (term.label !== null) lines.push({ text: clipped(term.short), kind: "name" });
  const top = y + (BOX.height - lines.length * LINE_HEIGHT) / 2 - 3;
  const view = svg(
    "g",
    { class: isEnd ? "node end" : "node", role: "button", tabindex: 0 },
    svg("title", {}, term.label === null ? term.name : `${term.label} ${term.name}`),
    svg("rect", { x: x - BOX.width / 2, y, ...BOX, rx: 7 }),
    ...lines.map(({ text, kind }, index) =>
      svg("text", { class: kind, x, y: top + (index + 1) * LINE_HEIGHT }, text),
    ),
  );
  view.addEventListener("click", () => open(term));
  view.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    open(term);
  });
  return view;
}

/**
 * One line for all the edges between two boxes. Its arrows point as the edges do in the graph.
 * @param {Box} from
 * @param {Box} to
 * @param {Wire[]} wires
 */
function wireView(from, to, wires) {
  // Lines leave and enter off centre, so that their arrows and labels do not cover each other.
  const lean = Math.max(-0.4, Math.min(0.4, (to.x - from.x) / (4 * BOX.width))) * BOX.width;
  const start = { x: from.x + lean, y: from.y + BOX.height };
  const end = { x: to.x - lean, y: to.y };
  const line = svg("path", { class: "edge", d: `M${start.x},${start.y} L${end.x},${end.y}` });
  if (wires.some((wire) => wire.inverse)) line.setAttribute("marker-start", "url(#arrow)");
  if (wires.some((wire) => !wire.inverse)) line.setAttribute("marker-end", "url(#arrow)");
  const text = [...new Set(wires.map((wire) => readable(wire.label)))].join(", ");
  const middle = { x: (start.x + end.x) / 2, y: (start.y + end.y) / 2 + 3 };
  const label = svg(
    "g",
    {},
    svg("title", {}, text),
    svg("text", { class: "edge-label", ...middle }, clipped(text)),
  );
  return { line, label };
}

/**
 * @param {import("./api.js").Path[]} paths All of one length, between the same two nodes.
 * @param {(term: Term) => void} open What a click on a node does.
 */
export function draw(paths, open) {
  const layers = layersOf(paths);
  const size = place(layers);
  const wires = layers
    .flat()
    .flatMap((box) => [...box.above].map(([from, edges]) => wireView(from, box, edges)));
  const arrow = svg(
    "marker",
    {
      id: "arrow",
      viewBox: "0 0 8 8",
      refX: 8,
      refY: 4,
      markerWidth: 7,
      markerHeight: 7,
      orient: "auto-start-reverse",
    },
    svg("path", { d: "M0,0 L8,4 L0,8 Z" }),
  );
  const drawing = svg(
    "svg",
    {
      class: "drawing",
      role: "group",
      "aria-label": "The shortest paths",
      viewBox: `0 0 ${size.width} ${size.height}`,
      ...size,
    },
    arrow,
    ...wires.map((wire) => wire.line),
    ...wires.map((wire) => wire.label),
    ...layers.flatMap((layer, depth) =>
      layer.map((box) => boxView(box, depth === 0 || depth === layers.length - 1, open)),
    ),
  );
  drawing.style.minWidth = `${LEAST_SCALE * size.width}px`;
  return drawing;
}
