#!/usr/bin/env python3
"""Time searches with tests on a synthetic graph of payments, and weigh its index.

Usage: properties.py K2PATH FOLDER [prepare] [size] [filtered] [peers]

K2PATH is an optimized build of the command. With no step named, all are run in order.

prepare   Writes 200,000 accounts and 2 million transfers to FOLDER, unless they are there, and builds the indexes
          and the peers' databases.
size      The index beside the same tables as Parquet with zstd.
filtered  Each search beside the same one without its test, on an index of only the edges that pass. About half do.
          "First" is a process's first query, and "again" the best of its repeats.
peers     Each search beside DuckDB's recursive queries and Ladybug, all in process and warm. The peers only count
          their answers, which must be as many as k2path's.

It needs duckdb, ladybug and pyarrow.
"""

import csv
import random
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import duckdb
import ladybug
import pyarrow.csv
import pyarrow.parquet

ACCOUNTS = 200_000
TRANSFERS = 2_000_000
STARTS = (17, 61_234, 150_001)
ROUNDS = 3
REPEATS = 100
PEER_SECONDS = 1.0


@dataclass(frozen=True)
class Test:
    name: str
    step: str
    # On the transfer `e`, and on the account `n` that it leads to.
    of_edge: str = "true"
    of_node: str = "true"


@dataclass(frozen=True)
class Shape:
    name: str
    most_edges: int | None
    is_backward: bool = False

    def query(self, step: str, start: int) -> str:
        path = f"({step})" + ("+" if self.most_edges is None else f"{{1,{self.most_edges}}}")
        return f"?x {path} {start}" if self.is_backward else f"{start} {path} ?x"


TESTS = (
    Test("amount", "transfer{amount > 96}", of_edge="e.amount > 96"),
    Test(
        "amount and time",
        'transfer{amount > 40 AND time >= "2025-04-25"}',
        of_edge="e.amount > 40 AND e.time >= CAST('2025-04-25 00:00:00' AS TIMESTAMP)",
    ),
    Test(
        "account",
        'transfer/{country IN ("US", "DE") AND risk < 0.85}',
        of_node="n.country IN ['US', 'DE'] AND n.risk < 0.85",
    ),
)
SHAPES = (Shape("2 edges", 2), Shape("6 edges", 6), Shape("closure", None), Shape("6 edges back", 6, True))


def write_tables(folder: Path) -> None:
    rng = random.Random(1)
    with (folder / "nodes.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["id", "country", "risk", "blocked"])
        for number in range(ACCOUNTS):
            country = rng.choices(["US", "GB", "DE", "NA", "KY"], [40, 30, 25, 3, 2])[0]
            risk = round(rng.random(), 3) if rng.random() < 0.9 else None
            table.writerow([number, country, risk, rng.random() < 0.02])
    with (folder / "edges.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["source", "label", "target", "amount", "time"])
        for _ in range(TRANSFERS):
            source = rng.randrange(ACCOUNTS)
            is_near = rng.random() < 0.7
            target = (source + rng.randint(1, 40)) % ACCOUNTS if is_near else int(ACCOUNTS ** rng.random())
            when = datetime(2025, 1, 1) + timedelta(seconds=rng.randrange(365 * 86_400))
            table.writerow(
                [source, "transfer", target, f"{rng.lognormvariate(4.5, 1.5):.2f}", when.isoformat()]
            )


def passing(test: Test) -> str:
    joined = "edges e" if test.of_node == "true" else "edges e JOIN nodes n ON n.id = e.target"
    return f"SELECT e.source, e.target FROM {joined} WHERE {test.of_edge} AND {test.of_node}"


def prepare(k2path: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "edges.csv").exists():
        write_tables(folder)
    for name in ("all.duckdb", "all.ladybug"):
        (folder / name).unlink(missing_ok=True)
    start = time.perf_counter()
    subprocess.run(
        [k2path, "index", "edges.csv", "--nodes", "nodes.csv", "-o", "all.k2p"], cwd=folder, check=True
    )
    print(f"index built in {time.perf_counter() - start:.1f} s")
    with duckdb.connect(folder / "all.duckdb") as duck:
        duck.execute("CREATE TABLE nodes AS FROM read_csv(?)", [str(folder / "nodes.csv")])
        duck.execute("CREATE TABLE edges AS FROM read_csv(?) ORDER BY source", [str(folder / "edges.csv")])
        for number, test in enumerate(TESTS):
            duck.sql(passing(test)).write_csv(str(folder / "passing.csv"))
            command = [k2path, "index", "passing.csv", "--label", "transfer", "-o", f"passing-{number}.k2p"]
            subprocess.run(command, cwd=folder, check=True)
        nodes = duck.sql("FROM nodes").to_arrow_table()
        edges = duck.sql("SELECT source, target, amount, time FROM edges").to_arrow_table()
    graph = ladybug.Connection(ladybug.Database(folder / "all.ladybug", buffer_pool_size=1 << 30))
    graph.execute("CREATE NODE TABLE A(id INT64 PRIMARY KEY, country STRING, risk DOUBLE, blocked BOOLEAN)")
    graph.execute("CREATE REL TABLE T(FROM A TO A, amount DOUBLE, time TIMESTAMP)")
    for name, table in (("A", nodes), ("T", edges)):
        pyarrow.parquet.write_table(table, folder / "loaded.parquet")
        graph.execute(f"COPY {name} FROM {str(folder / 'loaded.parquet')!r}")
    graph.execute("CHECKPOINT")


def size(_: str, folder: Path) -> None:
    parquet = 0
    for name in ("nodes", "edges"):
        table = pyarrow.csv.read_csv(folder / f"{name}.csv")
        pyarrow.parquet.write_table(table, folder / f"{name}.parquet", compression="zstd")
        parquet += (folder / f"{name}.parquet").stat().st_size
    index = (folder / "all.k2p").stat().st_size
    print(f"index {index / 1e6:.1f} MB, Parquet with zstd {parquet / 1e6:.1f} MB: {index / parquet:.2f}")


def bench(k2path: str, index: Path, queries: list[str], repeats: int) -> tuple[list[int], float]:
    """Return the number of answers of each query, and the sum of their best times."""
    file = index.with_suffix(".queries")
    file.write_text("\n".join(queries))
    command = [k2path, "bench", str(index), str(file), "--repeat", str(repeats)]
    lines = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    return [int(line[1]) for line in lines], sum(float(line[2]) for line in lines)


def repeats_of(shape: Shape) -> int:
    return REPEATS if shape.most_edges else REPEATS // 10


def filtered(k2path: str, folder: Path) -> None:
    print(
        "| Test | Search | Answers | First, ms | ÷ filtered | Again, ms | ÷ filtered |\n|---|---|--:|--:|--:|--:|--:|"
    )
    for number, test in enumerate(TESTS):
        sides = [(folder / "all.k2p", test.step), (folder / f"passing-{number}.k2p", "transfer")]
        for shape in SHAPES:
            first: list[list[float]] = [[], []]
            again: list[list[float]] = [[], []]
            counts: list[list[int]] = [[], []]
            for _ in range(ROUNDS):
                for side, (index, step) in enumerate(sides):
                    queries = [shape.query(step, start) for start in STARTS]
                    first[side].append(sum(bench(k2path, index, [query], 1)[1] for query in queries))
                    counts[side], seconds = bench(k2path, index, queries, repeats_of(shape))
                    again[side].append(seconds)
            if counts[0] != counts[1]:
                sys.exit(
                    f"{test.name}, {shape.name}: {counts[0]} answers with the test, and {counts[1]} without"
                )
            cells = [
                f"{min(ours) / len(STARTS) * 1e3:.3g} | {min(ours) / min(plain):.1f}"
                for ours, plain in (first, again)
            ]
            print(
                f"| {test.name} | {shape.name} | {sum(counts[0]) // len(STARTS):,} | {' | '.join(cells)} |",
                flush=True,
            )


def in_sql(test: Test, shape: Shape, start: int) -> str:
    near, far = ("target", "source") if shape.is_backward else ("source", "target")
    step = f"({passing(test)}) t"
    if shape.most_edges is None:
        first = f"SELECT {far} FROM {step} WHERE {near} = {start}"
        later = f"SELECT t.{far} FROM r JOIN {step} ON t.{near} = r.id"
        return (
            f"WITH RECURSIVE r(id) AS ({first} UNION {later}) SELECT count(*) FILTER (id != {start}) FROM r"
        )
    first = f"SELECT {far}, 1 FROM {step} WHERE {near} = {start}"
    later = (
        f"SELECT t.{far}, depth + 1 FROM r JOIN {step} ON t.{near} = r.id WHERE depth < {shape.most_edges}"
    )
    return f"WITH RECURSIVE r(id, depth) AS ({first} UNION {later}) SELECT count(DISTINCT id) FROM r WHERE id != {start}"


def in_cypher(test: Test, shape: Shape, start: int) -> str:
    inside = " AND ".join(part for part in (test.of_edge, test.of_node) if part != "true")
    edges = f"[:T* SHORTEST 1..{shape.most_edges or 10_000} (e, n | WHERE {inside})]"
    given = f"(a:A {{id: {start}}})"
    pattern = f"{given}<-{edges}-(b:A)" if shape.is_backward else f"{given}-{edges}->(b:A)"
    return f"MATCH {pattern} WHERE {test.of_node.replace('n.', 'b.')} RETURN count(*)"


def best(ask: Callable[[str], int], query: str) -> tuple[int, float]:
    """Return a query's count and its best time. A slow one is run only once."""
    times: list[float] = []
    while len(times) < ROUNDS and sum(times) < PEER_SECONDS:
        start = time.perf_counter()
        count = ask(query)
        times.append(time.perf_counter() - start)
    return count, min(times)


def peers(k2path: str, folder: Path) -> None:
    duck = duckdb.connect()
    duck.execute(
        f"ATTACH {str(folder / 'all.duckdb')!r} AS stored (READ_ONLY); COPY FROM DATABASE stored TO memory"
    )
    graph: Any = ladybug.Connection(
        ladybug.Database(folder / "all.ladybug", buffer_pool_size=1 << 30, read_only=True)
    )
    graph.execute("CALL var_length_extend_max_depth = 10000")
    others = (
        (lambda query: duck.execute(query).fetchall()[0][0], in_sql),
        (lambda query: graph.execute(query).get_next()[0], in_cypher),
    )
    print(
        "| Test | Search | k2path, ms | DuckDB | Ladybug | Faster peer ÷ k2path |\n|---|---|--:|--:|--:|--:|"
    )
    leads = []
    for test in TESTS:
        # Ladybug tests each node that its search arrives at, which backwards is the wrong end of an edge.
        for shape in (shape for shape in SHAPES if not shape.is_backward or test.of_node == "true"):
            queries = [shape.query(test.step, start) for start in STARTS]
            counts, ours = bench(k2path, folder / "all.k2p", queries, repeats_of(shape))
            theirs = []
            for ask, spell in others:
                found = [best(ask, spell(test, shape, start)) for start in STARTS]
                # The peers leave out the start, which a cycle makes an answer.
                if any(count - other not in (0, 1) for count, (other, _) in zip(counts, found, strict=True)):
                    sys.exit(f"{spell(test, shape, STARTS[0])}: {found}, and k2path has {counts}")
                theirs.append(sum(seconds for _, seconds in found))
            leads.append(min(theirs) / ours)
            cells = " | ".join(f"{seconds / len(STARTS) * 1e3:.3g}" for seconds in (ours, *theirs))
            print(f"| {test.name} | {shape.name} | {cells} | {leads[-1]:.0f} |", flush=True)
    print(f"\nThe lead is {geometric_mean(leads):.0f} in geometric mean, and at least {min(leads):.0f}.")


def main(arguments: list[str]) -> None:
    steps = {step.__name__: step for step in (prepare, size, filtered, peers)}
    if len(arguments) < 2 or not set(arguments[2:]) <= steps.keys():
        sys.exit(__doc__)
    for name in arguments[2:] or steps:
        steps[name](str(Path(arguments[0]).resolve()), Path(arguments[1]).resolve())


if __name__ == "__main__":
    main(sys.argv[1:])
