"""Tables and the plot, from the measurements."""

import re
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

CACHED = "k2path"
UNCACHED = "k2path, no cache"
BASELINE = "k2path --backend csr"
REFERENCE = "GraphBLAS"
PEERS = [REFERENCE, "DuckDB", "Oxigraph", BASELINE]


@dataclass
class Measurement:
    """One engine on one graph. A query that timed out has no count, and the timeout as its time."""

    counts: list[int | None]
    seconds: list[float]
    held: int
    peak: int


@dataclass
class Graph:
    name: str
    info: dict[str, Any]
    queries: list[str]
    results: dict[str, Measurement]

    def positions(self, free: bool) -> list[int]:
        """Return the queries with both ends free, or the others."""
        return [
            at for at, query in enumerate(self.queries) if (query[0] == query.split()[-1][0] == "?") == free
        ]

    def mean(self, engine: str, free: bool) -> float:
        return geometric_mean(self.results[engine].seconds[at] for at in self.positions(free))

    def cell(self, engine: str, free: bool) -> str:
        """Return milliseconds and, for k2path, how many times faster than the reference that is."""
        if engine not in self.results:
            return ""
        mean, counts = self.mean(engine, free), self.results[engine].counts
        bound = "≥ " if any(counts[at] is None for at in self.positions(free)) else ""
        ratio = f" ({self.mean(REFERENCE, free) / mean:.1f}×)" if engine.startswith("k2path") else ""
        return bound + rounded(mean * 1e3) + ratio


def rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def losses(graph: Graph, engine: str, free: bool) -> list[list[str]]:
    """Return a row for each peer that is faster than `engine` on some query: how often, and the worst."""
    rows, ours = [], graph.results[engine].seconds
    for peer in (peer for peer in PEERS if peer in graph.results):
        lost = [(ours[at] / graph.results[peer].seconds[at], at) for at in graph.positions(free)]
        if lost := [(ratio, at) for ratio, at in lost if ratio > 1]:
            ratio, at = max(lost)
            query = re.sub("[<>]", "", graph.queries[at])
            rows.append(
                [
                    graph.name,
                    peer,
                    f"{len(lost)} of {len(graph.positions(free))}",
                    f"`{query}`",
                    f"{ratio:.1f}×",
                ]
            )
    return rows


def small_median(graph: Graph, engine: str) -> str:
    result = graph.results[engine]
    return f"{1e6 * median(result.seconds[at] for at in graph.positions(False) if (result.counts[at] or 0) < 100):.1f}"


def sections(graphs: list[Graph]) -> dict[str, str]:
    """Return the tables, by the names of their places in the performance page."""
    names = [graph.name for graph in graphs]
    engines = sorted(graphs[0].results, key=lambda engine: PEERS.index(engine) if engine in PEERS else -1)

    def by_engine(title: str, cell: Any, which: list[str] = engines) -> str:
        rows = [
            [engine, *(cell(graph, engine) if engine in graph.results else "" for graph in graphs)]
            for engine in which
        ]
        return table([title, *names], rows)

    parts = {"Matrices": "matrix_bytes", "Names": "dictionary_bytes", "Whole file": "file_bytes"}
    space = [
        [what.title(), *(f"{graph.info[what]:,}" for graph in graphs)]
        for what in ("nodes", "edges", "labels")
    ]
    space += [
        [f"{part}, bytes an edge", *(f"{graph.info[key] / graph.info['edges']:.2f}" for graph in graphs)]
        for part, key in parts.items()
    ]
    lost = ["Graph", "Faster peer", "Queries", "Worst query", "By"]
    return {
        "space": table(["", *names], space),
        "free": by_engine("Both ends free (ms)", lambda graph, engine: graph.cell(engine, True)),
        "constant": by_engine("A constant end (ms)", lambda graph, engine: graph.cell(engine, False)),
        "small": by_engine("Under 100 answers, median (µs)", small_median, [CACHED, UNCACHED]),
        "memory": by_engine(
            "Peak resident memory (MiB)", lambda graph, engine: f"{graph.results[engine].peak >> 20:,}"
        ),
        "lost-free": table(lost, [row for graph in graphs for row in losses(graph, UNCACHED, True)]),
        "lost-constant": table(lost, [row for graph in graphs for row in losses(graph, CACHED, False)]),
    }


def fill(page: Path, tables: dict[str, str]) -> None:
    """Put each table between its `<!-- name -->` and `<!-- end -->` marks."""
    text = page.read_text(encoding="utf-8")
    for name, content in tables.items():
        before, rest = text.split(f"<!-- {name} -->")
        text = f"{before}<!-- {name} -->\n{content}\n{rest[rest.index('<!-- end -->') :]}"
    page.write_text(text, encoding="utf-8")


def plot(graphs: list[Graph], out: Path) -> None:
    """Draw space against time: the index file for k2path, and memory after loading for a peer."""
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    colours = {
        CACHED: "#0072b2",
        UNCACHED: "#56b4e9",
        REFERENCE: "#d55e00",
        "DuckDB": "#e69f00",
        "Oxigraph": "#777777",
    }
    for panel, free in zip(panels, (False, True), strict=True):
        for engine, colour in colours.items():
            for graph, marker in zip(graphs, "os^", strict=False):
                space = (graph.results[engine].held or graph.info["file_bytes"]) / graph.info["edges"]
                panel.scatter(space, 1e3 * graph.mean(engine, free), color=colour, marker=marker, s=55)
        panel.set(xscale="log", yscale="log", xlabel="bytes an edge, names included")
        panel.set(ylabel="ms a query (geometric mean)", title="Both ends free" if free else "A constant end")
        panel.grid(alpha=0.25)
    keys = [
        panels[0].plot([], [], color=colour, linewidth=6, label=engine)[0]
        for engine, colour in colours.items()
    ]
    keys += [
        panels[0].plot([], [], "k" + marker, label=graph.name)[0]
        for graph, marker in zip(graphs, "os^", strict=False)
    ]
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    figure.savefig(out, dpi=110)
