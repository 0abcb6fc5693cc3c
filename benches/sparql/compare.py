#!/usr/bin/env python3
"""Time the queries of this folder on k2path and on Oxigraph, and check that the answers are equal.

    pip install pyoxigraph
    compare.py K2PATH_BINARY DATA_DIR [GRAPH...]

DATA_DIR holds genes.tsv and wordnet.tsv. A query runs on the graph that its file name starts with.
"""

import re
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pyoxigraph
from serving import ask, serve

NAMESPACE = "k2path:"
RUNS = 5
SECONDS_PER_QUERY = 2
NOTE = f"""Each time is the best of up to {RUNS} runs on a loaded graph, and covers parsing, planning, running and
writing the whole result as TSV. k2path's also covers an HTTP round trip on loopback from Python; it keeps
decoded blocks between runs, but no results. Oxigraph {pyoxigraph.__version__} runs in this process, in memory."""


@cache
def iri(name: str) -> Any:
    """The rule of docs/sparql.md, for names in ASCII."""
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]*:", name) and not name.startswith(NAMESPACE):
        try:
            return pyoxigraph.NamedNode(name)
        except ValueError:
            pass
    return pyoxigraph.NamedNode(NAMESPACE + quote(name, safe="!$&'()*+,;=:@/"))


def best_time(run: Callable[[], bytes]) -> tuple[float, bytes]:
    times: list[float] = []
    while len(times) < RUNS and sum(times) < SECONDS_PER_QUERY:
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    return min(times), result


def compare(binary: str, graph: Path) -> Iterator[tuple[str, int, float, float]]:
    store = pyoxigraph.Store()
    with graph.open(encoding="utf-8") as lines:
        store.bulk_extend(pyoxigraph.Quad(*map(iri, line.rstrip("\n").split("\t"))) for line in lines)

    def oxigraph(query: str) -> bytes:
        solutions: Any = store.query(query, prefixes={"": NAMESPACE})
        return bytes(solutions.serialize(format=pyoxigraph.QueryResultsFormat.TSV))

    with serve(binary, graph) as server:
        for file in sorted(Path(__file__).parent.glob(f"{graph.stem}-*.rq")):
            query, connection = file.read_text(encoding="utf-8"), server.connect()
            ours, found = best_time(lambda: ask(connection, query)[1])  # noqa: B023 (called at once)
            theirs, expected = best_time(partial(oxigraph, query))
            arrange = list if "ORDER BY" in query else sorted
            if arrange(found.splitlines()) != arrange(expected.splitlines()):
                sys.exit(f"{file.name}: the answers differ:\n{found[:500]!r}\n{expected[:500]!r}")
            yield file.stem, len(found.splitlines()) - 1, ours * 1000, theirs * 1000


def main(binary: str, data: str, *graphs: str) -> None:
    print("| Query | Rows | k2path, ms | Oxigraph, ms | Ratio |\n|---|--:|--:|--:|--:|")
    times = []
    for graph in graphs or ("genes", "wordnet"):
        for name, rows, ours, theirs in compare(binary, Path(data) / f"{graph}.tsv"):
            print(f"| {name} | {rows:,} | {ours:,.2f} | {theirs:,.1f} | {theirs / ours:,.1f}× |", flush=True)
            times.append((ours, theirs))
    ours, theirs = map(statistics.geometric_mean, zip(*times, strict=True))
    print(f"| **Geometric mean** | | {ours:,.2f} | {theirs:,.1f} | **{theirs / ours:,.1f}×** |\n\n{NOTE}")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
