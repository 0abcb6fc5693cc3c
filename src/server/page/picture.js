// The pane of the drawing: what to draw for a state, the controls, and the list of paths.

import { go, openNode, state } from "./address.js";
import { answered, cancellable, isYesOrNo } from "./answers.js";
import { ask, describe, Latest } from "./api.js";
import { button, byId, counted, html, setChoices } from "./dom.js";
import { canvas, clearDrawing, highlight, showDrawing } from "./drawing.js";
import { Roving } from "./roving.js";
import { readable, termView } from "./terms.js";

/** @typedef {import("./address.js").State} State */
/** @typedef {import("./api.js").Replies["drawing"]} Reply */
/** @typedef {import("./api.js").Path} Path */

const SHORTEST_PATHS = 100;
const BEST_PATHS = "5";
const LISTED_STEPS = 1000;

const pane = byId("picture", HTMLElement);
const title = byId("picture-title", HTMLElement);
const note = byId("picture-note", HTMLElement);
const summary = byId("picture-summary", HTMLElement);
const draw = byId("draw", HTMLSelectElement);
const top = byId("top", HTMLInputElement);
const paths = byId("paths", HTMLElement);
const steps = byId("steps", HTMLElement);
const amongPaths = new Roving(paths, "button");
const amongSteps = new Roving(steps, "button");

const request = new Latest();
/** @type {Reply | null} */
let shown = null;

/**
 * What a state asks to have drawn: the paths of a `pair`, those of `all` answers, the `neighbours` of some nodes,
 * or, while a query with no constant waits for a row to be picked, `nothing`. With null there is no pane.
 * @param {State} now
 */
function subjectOf(now) {
  const answer = answered();
  if (answer?.form === "path" && (answer.rows.length > 0 || now.filter !== "")) {
    if (isYesOrNo(answer) || (now.from !== "" && now.to !== "")) return "pair";
    if ([answer.subject, answer.object].some((end) => typeof end !== "string")) return "all";
    if (now.node === "" && now.expand.length === 0) return "nothing";
  }
  return now.node !== "" || (now.expand.length > 0 && now.query === "") || (answer && now.expand.length > 0)
    ? "neighbours"
    : null;
}

/**
 * @param {State} now
 * @param {ReturnType<typeof subjectOf>} subject
 * @returns {import("./api.js").Parameters | null}
 */
function parametersOf(now, subject) {
  const { query, avoid, weight, from, to, expand, open } = now;
  if (subject === "neighbours") return { avoid, open, expand: [now.node, ...expand] };
  const common = { query, avoid, weight, expand, open };
  if (subject !== "pair") return subject === "all" ? common : null;
  if (now.draw === "subgraph") return { ...common, from, to, draw: "subgraph" };
  if (now.draw === "best") return { ...common, from, to, draw: "best", limit: now.top || BEST_PATHS };
  return {
    ...common,
    from,
    to,
    ...(weight ? { draw: "best", limit: 1 } : { draw: "shortest", limit: SHORTEST_PATHS }),
  };
}

/** @param {State} now */
export async function showPicture(now) {
  const subject = subjectOf(now);
  const parameters = parametersOf(now, subject);
  pane.hidden = subject === null;
  showControls(now, subject === "pair");
  const signal = request.startFor([subject, parameters]);
  if (signal === null) return showChosenPath(now);
  if (parameters === null) return showNothing("Pick a row to draw its paths.");
  note.textContent = "Drawing…";
  pane.setAttribute("aria-busy", "true");
  try {
    const size = { width: canvas.clientWidth, height: canvas.clientHeight };
    shown = await cancellable(ask("drawing", { ...parameters, ...size }, signal));
  } catch (error) {
    return signal.aborted ? undefined : showNothing(describe(error));
  }
  pane.removeAttribute("aria-busy");
  note.textContent = "";
  title.textContent = titleOf(subject, shown);
  summary.textContent = summaryOf(now, subject, shown);
  byId("view-tools", HTMLElement).hidden = false;
  listPaths(shown.paths, now.weight);
  showDrawing(shown, (node) => actionsOn(node, subject));
  showChosenPath(state());
}

/** @param {string} reason */
function showNothing(reason) {
  shown = null;
  clearDrawing();
  pane.removeAttribute("aria-busy");
  [title.textContent, summary.textContent, note.textContent] = ["Drawing", "", reason];
  byId("view-tools", HTMLElement).hidden = true;
  listPaths([], "");
  steps.replaceChildren();
}

export function cancelPicture() {
  request.abort();
  if (pane.hasAttribute("aria-busy")) showNothing("Cancelled");
}

/**
 * @param {State} now
 * @param {boolean} isPair
 */
function showControls(now, isPair) {
  byId("path-tools", HTMLElement).hidden = !isPair;
  byId("unpick", HTMLElement).hidden = now.from === "";
  /** @type {[string, string][]} */
  const choices = [
    ["", now.weight ? "The cheapest path" : "All shortest paths"],
    ["best", now.weight ? "The k cheapest paths" : "The k shortest paths"],
    ["subgraph", "Everything between"],
  ];
  setChoices(draw, choices, now.draw);
  top.hidden = now.draw !== "best";
  top.value = now.top || BEST_PATHS;
}

/**
 * @param {ReturnType<typeof subjectOf>} subject
 * @param {Reply} reply
 */
function titleOf(subject, reply) {
  // The ends of the paths are the first boxes.
  const [first = "", second = ""] = reply.boxes.slice(0, 2).map((box) => readable(box.node));
  const [path] = reply.paths;
  if (subject === "neighbours") return `Around ${first}`;
  if (subject === "all") return `Paths ${typeof answered()?.subject === "string" ? "to" : "from"} ${first}`;
  if (path === undefined) return "No path";
  const end = path.length > path.steps.length ? second : readable(path.steps.at(-1)?.to ?? path.start);
  return `From ${readable(path.start)} to ${end}`;
}

/**
 * @param {Path} path
 * @param {string} weight
 */
function measureOf(path, weight) {
  const edges = counted(path.length, "edge");
  return path.cost === null ? edges : `${weight} ${path.cost}, ${edges}`;
}

/**
 * @param {State} now
 * @param {ReturnType<typeof subjectOf>} subject
 * @param {Reply} reply
 */
function summaryOf(now, subject, reply) {
  const [path] = reply.paths;
  const cut = reply.cut ? "; too large to draw whole" : "";
  if (subject !== "pair" || now.draw === "subgraph" || path === undefined) {
    const isWhole = reply.count === null || Number(reply.count) <= reply.edges;
    const sizes = `${counted(reply.nodes, "node")}, ${counted(reply.edges, "edge")}`;
    return `${isWhole ? sizes : counted(BigInt(reply.count ?? 0), "edge")}${cut}`;
  }
  if (reply.count === null) {
    const best = now.weight ? "cheapest" : "shortest";
    const several = `${counted(reply.paths.length, "path")}; the ${best}`;
    return `${reply.paths.length > 1 ? several : `The ${best} path`} has ${measureOf(path, now.weight)}${cut}`;
  }
  const drawn = BigInt(reply.count) > reply.paths.length ? `, of which ${reply.paths.length} are drawn` : "";
  return `${counted(BigInt(reply.count), "shortest path")} of ${counted(path.length, "edge")}${drawn}${cut}`;
}

/**
 * @param {import("./api.js").Term} node
 * @param {ReturnType<typeof subjectOf>} subject
 */
function actionsOn(node, subject) {
  const [answer, now] = [answered(), state()];
  const ends = [answer?.subject, answer?.object].map((end) =>
    typeof end === "string" ? undefined : end?.name,
  );
  const actions = [];
  if (subject === "all" && !ends.includes(node.name)) {
    const [from = node.name, to = node.name] = ends;
    actions.push({ text: "Only its paths", act: () => go({ from, to, path: "" }) });
  }
  if (![...ends, now.from, now.to, subject === "neighbours" && now.node].includes(node.name)) {
    const expand = now.expand.filter((name) => name !== node.name);
    actions.push({ text: "Avoid it", act: () => go({ avoid: [...now.avoid, node.name], expand, path: "" }) });
  }
  return actions;
}

/**
 * @param {Path[]} listed
 * @param {string} weight
 */
function listPaths(listed, weight) {
  paths.hidden = listed.length < 2;
  const isOfOneLength = listed.every((path) => path.cost === null && path.length === listed[0]?.length);
  const buttons = listed.map((path, index) => {
    const number = String(index + 1);
    const toggle = () => go({ path: state().path === number ? "" : number }, { replace: true });
    const measure = isOfOneLength ? null : html("span", { class: "faint" }, `: ${measureOf(path, weight)}`);
    return button({ title: `Highlight path ${number}` }, toggle, number, measure);
  });
  paths.replaceChildren(html("span", { class: "faint" }, "Path"), ...buttons);
  amongPaths.update();
}

/** @type {Path | undefined} */
let listedPath;

/** @param {State} now */
function showChosenPath(now) {
  const chosen = shown?.paths[Number(now.path) - 1];
  highlight(chosen);
  for (const [index, made] of [...paths.querySelectorAll("button")].entries()) {
    made.setAttribute("aria-pressed", String(String(index + 1) === now.path));
  }
  // A query with two constants has no table, so its pane is free for the steps.
  const answer = answered();
  const path = answer && isYesOrNo(answer) ? (chosen ?? shown?.paths[0]) : undefined;
  if (path === listedPath) return;
  listedPath = path;
  steps.replaceChildren(...(path ? stepsView(path, now) : []));
  amongSteps.update();
}

/**
 * @param {Path} path
 * @param {State} now
 */
function stepsView(path, now) {
  const items = path.steps.slice(0, LISTED_STEPS).map((step) => {
    const edge = html("span", { class: "step faint" }, `${step.inverse ? "↑" : "↓"} ${readable(step.label)}`);
    return html("li", {}, edge, termView(step.to, openNode));
  });
  const rest = path.length - items.length;
  return [
    html("h2", {}, `Path ${now.path || 1}: ${measureOf(path, now.weight)}`),
    html("ol", {}, html("li", {}, termView(path.start, openNode)), ...items),
    html("p", { class: "faint" }, rest > 0 ? `and ${counted(rest, "more step")}` : ""),
  ];
}

draw.addEventListener("change", () => go({ draw: draw.value, path: "" }));
top.addEventListener("change", () => top.reportValidity() && go({ top: top.value, path: "" }));
byId("unpick", HTMLElement).addEventListener("click", () => go({ from: "", to: "", path: "" }));
