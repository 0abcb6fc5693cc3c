#!/usr/bin/env python3
"""Time the Python package: beside the command, and beside networkx on the jobs that it is used for.

Usage: in_process.py BINARY FOLDER [overhead] [frames] [interrupt] [networkx] [--write]

FOLDER has taxonomy.tsv and wordnet.tsv. The two sides of each ratio take turns, the best time of
each counts, and their results are compared.
"""

import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import networkx as nx
import pandas as pd
from markdown import publish, rounded, table

import k2path

HERE = Path(__file__).resolve().parent
ROUNDS = 5
SMALL_ANSWER = 100
DRAWN_NODES = 200

Work = Callable[[], Any]


def seconds_of(work: Work) -> float:
    start = time.perf_counter()
    result = work()
    elapsed = time.perf_counter() - start
    del result
    return elapsed


def bench(binary: str, index: Path, queries: list[str], repeat: int) -> list[tuple[int, float]]:
    """Return the answers and the seconds of each query in `k2path bench`."""
    file = index.with_suffix(".queries")
    file.write_text("\n".join(queries), encoding="utf-8")
    lines = subprocess.check_output([binary, "bench", index, file, "--repeat", str(repeat)], text=True)
    return [(int(count), float(seconds)) for _, count, seconds in map(str.split, lines.splitlines())]


def read_frame(edges: Path) -> Any:
    titles = ["subject", "predicate", "object"]
    return pd.read_csv(edges, sep="\t", names=titles, dtype=str, na_filter=False, quoting=3, engine="c")


def overhead(binary: str, folder: Path, scratch: Path) -> str:
    rows = []
    for name in ("wordnet", "taxonomy"):
        index = scratch / f"{name}.k2p"
        graph = k2path.index(folder / f"{name}.tsv", index)
        lines = (HERE / "workloads" / f"{name}.queries").read_text(encoding="utf-8").splitlines()
        counts = {query: int(count) for query, count in (line.split("\t# ") for line in lines)}
        has_constant = [query for query in counts if not query[0] == query.split()[-1][0] == "?"]
        queries = [query for query in has_constant if counts[query] < SMALL_ANSWER]
        assert [len(graph.query(query)) for query in queries] == [counts[query] for query in queries]

        def count(query: str, graph: k2path.Graph = graph) -> int:
            return len(graph.query(query))

        rust = python = [float("inf")] * len(queries)
        for _ in range(ROUNDS):
            rust = list(map(min, rust, (seconds for _, seconds in bench(binary, index, queries, 100))))
            latest = (min(seconds_of(partial(count, query)) for _ in range(100)) for query in queries)
            python = list(map(min, python, latest))
        added = [ours - theirs for ours, theirs in zip(python, rust, strict=True)]
        figures = (median(rust), median(python), median(added), max(added))
        rows.append([f"{name}, {len(queries)} queries", *(f"{1e6 * figure:.1f}" for figure in figures)])
    return table(
        ["Small queries (µs)", "Rust, median", "Python, median", "Added, median", "Added, most"], rows
    )


def frames(binary: str, folder: Path, scratch: Path) -> str:
    edges = folder / "taxonomy.tsv"
    index = scratch / "taxonomy.k2p"
    frame = read_frame(edges)
    graph = k2path.index(edges, index)
    closure = "?x parent+ ?y"
    assert k2path.from_edges(frame).edge_count == graph.edge_count
    assert len(graph.query(closure).to_pandas()) == bench(binary, index, [closure], 1)[0][0]
    indexing: list[str | Path] = [binary, "index", edges, "-o", scratch / "again.k2p"]
    pairs: dict[tuple[str, str], tuple[Work, Work]] = {
        ("`parent+` into pandas", "`k2path bench`"): (
            lambda: min(seconds_of(lambda: graph.query(closure).to_pandas()) for _ in range(3)),
            lambda: bench(binary, index, [closure], 3)[0][1],
        ),
        ("`from_edges` of a pandas frame", "`k2path index`"): (
            lambda: seconds_of(lambda: k2path.from_edges(frame)),
            lambda: seconds_of(lambda: subprocess.run(indexing, check=True, capture_output=True)),
        ),
    }
    rows = []
    for (title, beside), (ours, theirs) in pairs.items():
        python, rust = map(min, zip(*((ours(), theirs()) for _ in range(ROUNDS)), strict=True))
        rows.append([title, rounded(1e3 * python), beside, rounded(1e3 * rust), f"{python / rust:.2f}"])
    return table(["On taxonomy", "ms", "Beside", "ms", "Ratio"], rows)


def delay_of_interrupt(work: Work, after: float) -> float:
    """Return the seconds from SIGINT to `KeyboardInterrupt`, for work that is repeated until then."""
    sent = []

    def send() -> None:
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Timer(after, send).start()
    try:
        while True:
            work()
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]


def interrupt(binary: str, folder: Path, scratch: Path) -> str:
    edges = folder / "taxonomy.tsv"
    graph = k2path.open(edges)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    jobs: dict[str, Work] = {
        "Reading a file": lambda: k2path.open(edges),
        "A closure into pandas": lambda: graph.query("?x parent+ ?y").to_pandas(),
        "A search from a constant": lambda: graph.query("t9606 (parent|^parent|rank|^rank)+ ?y"),
        "SPARQL": lambda: graph.sparql("SELECT (SUM(RAND()) AS ?n) { ?a :parent ?b . ?c :parent ?d }"),
    }
    rows = [
        [title, rounded(1e3 * max(delay_of_interrupt(work, 0.03 * turn) for turn in range(1, 11)))]
        for title, work in jobs.items()
    ]
    return table(["Ctrl-C on taxonomy", "Longest of 10 (ms)"], rows)


def networkx_jobs(frame: Any, label: str) -> dict[str, tuple[Work, Work]]:
    """Return each job for k2path and for networkx. Both give names as Python's strings."""

    def build_theirs() -> Any:
        return nx.from_pandas_edgelist(frame, "subject", "object", create_using=nx.DiGraph)

    ours = k2path.from_edges(frame)
    theirs = build_theirs()
    draw = random.Random(0)
    nodes = draw.sample(sorted(theirs), DRAWN_NODES)
    pairs = [(node, draw.choice(sorted(nx.descendants(theirs, node) | {node}))) for node in nodes]
    uppers = [upper for _, upper in pairs[:20]]
    return {
        "Build from a frame": (lambda: k2path.from_edges(frame).edge_count, lambda: build_theirs().size()),
        f"All above each of {len(nodes)} nodes": (
            lambda: [set(ours.query(f"<{node}> {label}+ ?y")["y"]) for node in nodes],
            lambda: [nx.descendants(theirs, node) for node in nodes],
        ),
        f"All below each of {len(uppers)} nodes": (
            lambda: [set(ours.query(f"?x {label}+ <{node}>")["x"]) for node in uppers],
            lambda: [nx.ancestors(theirs, node) for node in uppers],
        ),
        f"Is there a path, for {len(pairs)} pairs": (
            lambda: [bool(ours.query(f"<{start}> {label}* <{end}>")) for start, end in pairs],
            lambda: [nx.has_path(theirs, start, end) for start, end in pairs],
        ),
        f"A shortest path, for {len(pairs)} pairs": (
            lambda: [len(ours.paths(f"<{start}> {label}* <{end}>")[0].nodes) for start, end in pairs],
            lambda: [len(nx.shortest_path(theirs, start, end)) for start, end in pairs],
        ),
        "Count the closure": (
            lambda: ours.count(f"?x {label}+ ?y"),
            lambda: sum(len(nx.descendants(theirs, node)) for node in theirs),
        ),
    }


def networkx(binary: str, folder: Path, scratch: Path) -> str:
    frame = read_frame(folder / "wordnet.tsv")
    rows = []
    for title, (ours, theirs) in networkx_jobs(frame[frame["predicate"] == "hypernym"], "hypernym").items():
        assert ours() == theirs(), title
        turns = ((seconds_of(ours), seconds_of(theirs)) for _ in range(ROUNDS))
        our_time, their_time = map(min, zip(*turns, strict=True))
        rows.append(
            [title, rounded(1e3 * our_time), rounded(1e3 * their_time), rounded(their_time / our_time)]
        )
    return table(["WordNet's hypernyms (ms)", "k2path", "networkx", "Times faster"], rows)


def main(binary: str, folder: str, *wanted: str) -> None:
    parts = {part.__name__: part for part in (overhead, frames, interrupt, networkx)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in [name for name in wanted if name != "--write"] or parts:
            publish({name: parts[name](binary, Path(folder), Path(scratch))}, "--write" in wanted)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
