#!/usr/bin/env python3
"""Answer and time path queries with one engine, in this process.

Usage: peer.py graphblas|oxigraph|duckdb GRAPH.tsv QUERIES TIMEOUT
       peer.py k2path|k2path-uncached INDEX.k2p QUERIES TIMEOUT

Prints `line<TAB>answers<TAB>seconds<TAB>bytes` for each query. The time is the best of up to three
runs with the graph loaded; a query that passes TIMEOUT seconds has `-` for its answers. The bytes
are the most that were resident since loading ended, less those before it began.
"""

import ctypes
import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
from paths import Expr, inverse, parse

THREADS = 2


def read_edges(graph: Path) -> tuple[dict[str, int], dict[str, Any]]:
    """Return each node's id, and for each label the array of subjects and that of objects."""
    ids: dict[str, int] = {}
    cells: defaultdict[str, list[int]] = defaultdict(list)
    for line in graph.open(encoding="utf-8"):
        s, label, o = line.rstrip("\n").split("\t")
        cells[label] += ids.setdefault(s, len(ids)), ids.setdefault(o, len(ids))
    return ids, {label: np.array(flat).reshape(-1, 2).T for label, flat in cells.items()}


class GraphBlas:
    """Masked breadth-first vector products from a constant end, semi-naive matrix products otherwise."""

    def __init__(self, graph: Path) -> None:
        import graphblas

        graphblas.ss.config["nthreads"] = THREADS
        self.gb = graphblas
        self.semiring = graphblas.semiring.any_pair[bool]
        self.ids, cells = read_edges(graph)
        self.side = len(self.ids)
        self.labels: dict[tuple[str, bool], Any] = {}
        for label, (rows, cols) in cells.items():
            self.labels[label, False] = self.from_cells(rows, cols)
            self.labels[label, True] = self.from_cells(cols, rows)
        self.identity = self.from_cells(np.arange(self.side), np.arange(self.side))

    def from_cells(self, rows: Any, cols: Any) -> Any:
        return self.gb.Matrix.from_coo(rows, cols, True, nrows=self.side, ncols=self.side)

    def union(self, a: Any, b: Any) -> Any:
        return a.ewise_add(b, self.gb.binary.any).new()

    def follow(self, start: Any, path: Expr, seen: Any = None) -> Any:
        """Return start x path, less `seen`; `start` is a vector or a matrix."""
        op, *rest = path
        mask = None if seen is None else ~seen.S
        if op == "label":
            return self.semiring(start @ self.labels[rest[0], rest[1]]).new(mask=mask)
        if op == "/":
            return self.follow(reduce(self.follow, rest[:-1], start), rest[-1], seen)
        if op == "|":
            return reduce(self.union, (self.follow(start, part, seen) for part in rest))
        if op == "?":
            reached = self.union(start, self.follow(start, rest[0]))
        else:
            reached = self.close(start if op == "*" else self.follow(start, rest[0]), rest[0])
        return reached if seen is None else reached.dup(mask=mask)

    def close(self, frontier: Any, path: Expr) -> Any:
        reached = frontier.dup()
        while (frontier := self.follow(frontier, path, reached)).nvals:
            reached << reached.ewise_add(frontier, self.gb.binary.any)
        return reached

    def matrix(self, path: Expr) -> Any:
        op, *rest = path
        if op == "label":
            return self.labels[rest[0], rest[1]]
        if op == "/":
            return reduce(self.follow, rest[1:], self.matrix(rest[0]))
        if op == "|":
            return reduce(self.union, map(self.matrix, rest))
        inner = self.matrix(rest[0])
        if op != "?":
            inner = self.close(inner, rest[0])
        return inner if op == "+" else self.union(inner, self.identity)

    def reach(self, name: str, path: Expr) -> Any:
        return self.follow(self.gb.Vector.from_coo([self.ids[name]], True, size=self.side), path)

    def count(self, s: str, text: str, o: str) -> int:
        path = parse(text)
        if s[0] == "?" and o[0] == "?":
            pairs = self.matrix(path)
            return int((pairs.diag() if s == o else pairs).nvals)
        if s[0] == "?":
            return int(self.reach(o[1:-1], inverse(path)).nvals)
        reached = self.reach(s[1:-1], path)
        return int(reached.nvals if o[0] == "?" else self.ids[o[1:-1]] in reached)


class Oxigraph:
    """The in-memory store, asked in SPARQL."""

    def __init__(self, graph: Path) -> None:
        import pyoxigraph as ox

        self.store = ox.Store()
        rows = (line.rstrip("\n").split("\t") for line in graph.open(encoding="utf-8"))
        self.store.bulk_extend(ox.Quad(*(ox.NamedNode("x:" + name) for name in row)) for row in rows)

    def count(self, s: str, text: str, o: str) -> int:
        pattern = f"{s} {text} {o}".replace("<", "<x:")
        if s[0] != "?" and o[0] != "?":
            return int(bool(self.store.query(f"ASK {{ {pattern} }}")))
        rows: Any = self.store.query(f"SELECT (COUNT(*) AS ?n) {{ SELECT DISTINCT * {{ {pattern} }} }}")
        return int(next(rows)["n"].value)


class DuckDb:
    """One table of integer ids for each label and direction, sorted and indexed; recursive CTEs."""

    def __init__(self, graph: Path) -> None:
        import duckdb

        self.db = duckdb.connect(config={"threads": THREADS})
        self.db.execute("SET enable_progress_bar = false")
        self.ids, cells = read_edges(graph)
        self.tables: dict[tuple[str, bool], str] = {}
        for label, ends in cells.items():
            for inverted in (False, True):
                table = self.tables[label, inverted] = f"edges{len(self.tables)}"
                self.db.register(
                    "loaded", {"s": ends[int(inverted)].copy(), "o": ends[int(not inverted)].copy()}
                )
                self.db.execute(f"CREATE TABLE {table} AS SELECT s::INT s, o::INT o FROM loaded ORDER BY s")
                self.db.execute(f"CREATE INDEX by_{table} ON {table} (s)")
        self.db.unregister("loaded")

    def follow(self, start: str | None, path: Expr, ctes: list[str]) -> str:
        """Return the name of a relation for start x path, where None is the identity."""
        op, *rest = path
        if op == "/":
            for part in rest:
                start = self.follow(start, part, ctes)
            return str(start)
        if op == "label" and start is None:
            return self.tables[rest[0], rest[1]]
        stay = start or f"(SELECT range::INT s, range::INT o FROM range({len(self.ids)}))"
        join = "SELECT DISTINCT a.s, b.o FROM {} a JOIN {} b ON a.o = b.s"
        if op == "label":
            body = join.format(start, self.tables[rest[0], rest[1]])
        elif op in "|?":
            parts = [self.follow(start, part, ctes) for part in rest] + [stay] * (op == "?")
            body = " UNION ".join(f"SELECT s, o FROM {part}" for part in parts)
        else:
            step = self.follow(None, rest[0], ctes)
            first = stay if op == "*" else self.follow(start, rest[0], ctes) if start else step
            body = f"SELECT s, o FROM {first} UNION " + join.format(f"r{len(ctes)}", step).replace(
                "DISTINCT ", ""
            )
        ctes.append(f"r{len(ctes)}(s, o) AS ({body})")
        return f"r{len(ctes) - 1}"

    def count(self, s: str, text: str, o: str) -> int:
        path = parse(text)
        if s[0] == "?" and o[0] != "?":
            s, path, o = o, inverse(path), s
        source = None if s[0] == "?" else self.ids[s[1:-1]]
        ctes = [f"start(s, o) AS (VALUES ({source or 0}, {source or 0}))"]
        result = self.follow(None if source is None else "start", path, ctes)
        wanted = f"o = {self.ids[o[1:-1]]}" if o[0] != "?" else "s = o" if s == o else "true"
        rows = self.db.execute(
            f"WITH RECURSIVE {', '.join(ctes)} SELECT count(*) FROM {result} WHERE {wanted}"
        )
        return int(rows.fetchall()[0][0])


class K2path:
    """The package on a mapped index. An answer is kept in its own form, in which rows may share columns."""

    def __init__(self, index: Path, cache: int | None = None) -> None:
        import k2path

        self.graph = k2path.open(index, threads=THREADS, cache=cache)

    def count(self, s: str, text: str, o: str) -> int:
        return len(self.graph.query(f"{s} {text} {o}"))


Engine = GraphBlas | Oxigraph | DuckDb | K2path

# Each engine's module, and how to load a graph.
ENGINES: dict[str, tuple[str, Callable[[Path], Engine]]] = {
    "graphblas": ("graphblas", GraphBlas),
    "oxigraph": ("pyoxigraph", Oxigraph),
    "duckdb": ("duckdb", DuckDb),
    "k2path": ("k2path", K2path),
    "k2path-uncached": ("k2path", partial(K2path, cache=0)),
}


def best_of_three(engine: Engine, query: list[str]) -> str:
    """Return the answers and the best time. Slow queries are not repeated."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 1:
        start = time.perf_counter()
        count = engine.count(*query)
        times.append(time.perf_counter() - start)
    return f"{count}\t{min(times):.7f}"


def memory(field: str) -> int:
    """Return a size from this process's status, in bytes."""
    return 1024 * int(Path("/proc/self/status").read_text().split(field + ":")[1].split()[0])


def answer(engine: Engine, query: list[str], timeout: int) -> tuple[str | None, int]:
    """Return the answers and the time unless it timed out, and the peak of the child that ran it, if any."""
    if isinstance(engine, DuckDb):
        import duckdb

        alarm = threading.Timer(timeout, engine.db.interrupt)
        alarm.start()
        try:
            return best_of_three(engine, query), 0
        except duckdb.InterruptException:
            return None, 0
        finally:
            alarm.cancel()
    if isinstance(engine, Oxigraph):
        # A query cannot be interrupted, so it runs in a child that can be killed.
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            signal.alarm(timeout)
            os.write(writing, best_of_three(engine, query).encode())
            os._exit(0)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            return pipe.read() or None, 1024 * os.wait4(child, 0)[2].ru_maxrss
    if isinstance(engine, GraphBlas):
        # Its loops are Python's, so a signal ends them.
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.alarm(timeout)
        try:
            return best_of_three(engine, query), 0
        except KeyboardInterrupt:
            return None, 0
        finally:
            signal.alarm(0)
    return best_of_three(engine, query), 0


def main(peer: str, graph: str, queries: str, timeout: str) -> None:
    module, load = ENGINES[peer]
    importlib.import_module(module)
    before = memory("VmRSS")
    engine = load(Path(graph))
    # What the loader needed is not held against the engine: return it, and reset the peak.
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    peak = 0
    for number, line in enumerate(Path(queries).read_text(encoding="utf-8").splitlines(), 1):
        outcome, peak_of_child = answer(engine, line.split("\t")[0].split(), int(timeout))
        peak = max(peak, peak_of_child, memory("VmHWM"))
        print(number, outcome or f"-\t{timeout}", peak - before, sep="\t", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
