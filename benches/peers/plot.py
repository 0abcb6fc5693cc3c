"""The plot of space against time. Space is resident memory for every engine, measured the same way."""

from pathlib import Path

import matplotlib.pyplot as plt
import results

COLOURS = {
    results.IN_PYTHON: "#0072b2",
    results.IN_PYTHON_UNCACHED: "#56b4e9",
    results.PLAIN: "#009e73",
    results.GRAPHBLAS: "#d55e00",
    results.DUCKDB: "#e69f00",
    results.OXIGRAPH: "#777777",
}
MARKERS = "Dos^"


def draw(graphs: list[results.Graph], out: Path) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(10.5, 4), layout="constrained")
    marked = list(zip(graphs, MARKERS, strict=True))
    for panel, free in zip(panels, (False, True), strict=True):
        for engine, colour in COLOURS.items():
            for graph, marker in marked:
                space = graph.resident(engine, free) / graph.info["edges"]
                panel.scatter(space, 1e3 * graph.mean(engine, free), color=colour, marker=marker, s=55)
        panel.set(xscale="log", yscale="log", xlim=(5, 2500))
        panel.set(ylabel="ms a query (geometric mean)", title="Both ends free" if free else "A constant end")
        panel.grid(alpha=0.25)
    keys = [
        panels[0].plot([], [], color=colour, linewidth=6, label=name)[0] for name, colour in COLOURS.items()
    ]
    keys += [panels[0].plot([], [], "k" + marker, label=graph.name)[0] for graph, marker in marked]
    figure.supxlabel("peak resident bytes an edge, names and answers included", fontsize="medium", x=0.42)
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    figure.savefig(out, dpi=110)
