"""Tables of what compare.py measured."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median

import results
from markdown import code, ratio, rounded, table
from results import CACHED, PLAIN, UNCACHED, Graph

SMALL_ANSWERS = 100
LARGE_ANSWERS = 1_000_000
SLOW_SECONDS = 1e-3
LARGE_SECONDS = 20e-3

KINDS = {True: "Both ends free", False: "A constant end"}
SETTINGS = {UNCACHED: "no cache", CACHED: "cache"}

Cell = Callable[[Graph], str]


def by_graph(title: str, graphs: list[Graph], rows: dict[str, Cell]) -> str:
    return table(
        [title, *(graph.name for graph in graphs)],
        [[name, *map(cell, graphs)] for name, cell in rows.items()],
    )


def ratios(over: list[float], under: list[float]) -> list[float]:
    return [first / second for first, second in zip(over, under, strict=True)]


def lead(engine: str, free: bool, graph: Graph) -> str:
    """Return how many times faster than each query's fastest peer: in geometric mean, and in total."""
    ours = graph.seconds(engine, free)
    theirs = graph.fastest_seconds(free)
    return f"{ratio(geometric_mean(ratios(theirs, ours)))} ({ratio(sum(theirs) / sum(ours))})"


def winners(graphs: list[Graph], kinds: list[bool]) -> str:
    wins = Counter(peer for graph in graphs for free in kinds for peer in graph.fastest_peers(free))
    shares = ", ".join(f"{peer} on {count}" for peer, count in wins.most_common())
    return f"The fastest peer, of {wins.total()} queries: {shares}."


def headline(graphs: list[Graph], kinds: list[bool]) -> str:
    rows: dict[str, Cell] = {
        f"{KINDS[free]}, {setting}": partial(lead, engine, free)
        for free in kinds
        for engine, setting in SETTINGS.items()
    }
    return by_graph("Speed ÷ the fastest peer's", graphs, rows) + "\n\n" + winners(graphs, kinds)


def milliseconds(engine: str, free: bool, graph: Graph) -> str:
    if engine not in graph.results:
        return ""
    has_timed_out = any(graph.results[engine].counts[at] is None for at in graph.positions(free))
    return "≥ " * has_timed_out + rounded(1e3 * graph.mean(engine, free))


def mebibytes(engine: str, free: bool, graph: Graph) -> str:
    return rounded(graph.resident(engine, free) / 2**20) if engine in graph.results else ""


def worst_loss(engine: str, free: bool, graph: Graph) -> str:
    pairs = zip(graph.seconds(engine, free), graph.fastest_seconds(free), strict=True)
    losses = [ours / theirs for ours, theirs in pairs if free or ours > SLOW_SECONDS]
    return ratio(max(losses)) if losses else ""


def small_median(engine: str, graph: Graph) -> str:
    pairs = zip(graph.counts(False), graph.seconds(engine, False), strict=True)
    small = [seconds for count, seconds in pairs if count < SMALL_ANSWERS]
    return rounded(1e6 * median(small)) if len(small) > 5 else ""


def against_uncached(engine: str, free: bool, graph: Graph) -> str:
    each = ratios(graph.seconds(engine, free), graph.seconds(UNCACHED, free))
    return f"{ratio(geometric_mean(each))} ({ratio(min(each))} to {ratio(max(each))})"


def second_thread(free: bool, graph: Graph) -> str:
    alone = graph.seconds(results.UNCACHED_ALONE, free)
    gains = zip(ratios(alone, graph.seconds(UNCACHED, free)), alone, graph.counts(free), strict=True)
    large = [
        gain for gain, time, count in gains if (time > LARGE_SECONDS if free else count >= LARGE_ANSWERS)
    ]
    return ratio(geometric_mean(large)) if large else ""


def losses(graphs: list[Graph], kinds: list[bool]) -> str:
    rows: dict[str, Cell] = {}
    for free in kinds:
        for engine, setting in SETTINGS.items():
            title = f"{KINDS[free]}, {setting}: worst time ÷ peer's" + (
                "" if free else ", of those over 1 ms"
            )
            rows[title] = partial(worst_loss, engine, free)
    if False in kinds:
        for engine in (PLAIN, CACHED, results.EARLIER, UNCACHED):
            if engine in graphs[0].results:
                rows[f"Under {SMALL_ANSWERS} answers, median µs: {engine}"] = partial(small_median, engine)
    return by_graph("", graphs, rows)


def variants(graphs: list[Graph], kinds: list[bool]) -> str:
    rows: dict[str, Cell] = {}
    if True in kinds:
        rows["`blocks` ÷ `auto`, time"] = partial(against_uncached, results.BLOCKS, True)
        rows["One thread ÷ two, queries over 20 ms"] = partial(second_thread, True)
    if False in kinds:
        rows["One thread ÷ two, searches of a million answers"] = partial(second_thread, False)
    if results.EARLIER in graphs[0].results:
        for free in kinds:
            title = f"Earlier build ÷ this, {KINDS[free].lower()}"
            rows[title] = partial(against_uncached, results.EARLIER_UNCACHED, free)
    return by_graph("With no cache", graphs, rows)


def sizes(graphs: list[Graph]) -> str:
    def count(key: str, graph: Graph) -> str:
        return f"{graph.info[key]:,}"

    def per_edge(key: str, graph: Graph) -> str:
        return f"{graph.info[key] / graph.info['edges']:.2f}"

    parts = {"Matrices": "matrix_bytes", "Names": "dictionary_bytes", "Whole file": "file_bytes"}
    rows: dict[str, Cell] = {key.title(): partial(count, key) for key in ("nodes", "edges", "labels")}
    rows |= {f"{part}, bytes an edge": partial(per_edge, key) for part, key in parts.items()}
    return by_graph("", graphs, rows)


def each_query(graph: Graph) -> str:
    shown = [
        CACHED,
        UNCACHED,
        results.UNCACHED_ALONE,
        results.BLOCKS,
        results.EARLIER_UNCACHED,
        *results.PEERS,
    ]
    engines = [engine for engine in shown if engine in graph.results]

    def cell(engine: str, at: int) -> str:
        result = graph.results[engine]
        return "≥ " * (result.counts[at] is None) + rounded(1e3 * result.seconds[at])

    rows = [
        [code(query), f"{graph.results[UNCACHED].counts[at]:,}", *(cell(engine, at) for engine in engines)]
        for at, query in enumerate(graph.queries)
    ]
    return f"### {graph.name}\n\n" + table(["Query (ms)", "Answers", *engines], rows)


def tables(graphs: list[Graph]) -> dict[str, str]:
    """Return the tables, by the names of their places in the documentation."""
    kinds = [free for free in KINDS if graphs[0].positions(free)]
    engines = list(graphs[0].results)
    weighed = [engine for engine in engines if graphs[0].results[engine].resident]

    def by_engine(unit: str, cell: Callable[[str, bool, Graph], str], which: list[str]) -> str:
        return "\n\n".join(
            by_graph(
                f"{KINDS[free]} ({unit})", graphs, {engine: partial(cell, engine, free) for engine in which}
            )
            for free in kinds
        )

    return {
        "queries": "\n\n".join(map(each_query, graphs)),
        "graphs": sizes(graphs),
        "memory": by_engine("MiB", mebibytes, weighed),
        "engines": by_engine("ms", milliseconds, engines),
        "headline": headline(graphs, kinds),
        "losses": losses(graphs, kinds),
        "variants": variants(graphs, kinds),
    }
