#!/usr/bin/env python3
"""Compare the three layouts with each other, with the plain search and with an earlier build.

The graphs are those of compare.py, and `synthetic`, of 20 million edges. With `--large` it times the
synthetic graph of 200 million edges instead, beside the earlier build alone.
"""

import argparse
import gzip
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import compare
import make_graphs
import scale
from markdown import publish, ratio, rounded, table
from results import is_free
from timing import Command, Measurement, best_of, check_counts, measure

LAYOUTS = ["small", "auto", "fast"]
EARLIER = "earlier"
PLAIN = "plain"
CACHE = ", cache"

# No query should take longer than this many seconds plus this many times the plain search.
ALLOWED_SECONDS = 25e-6
ALLOWED_FACTOR = 10


@dataclass
class Race:
    name: str
    queries: list[str]
    # Of each index, and of the edge list after gzip.
    bytes: dict[str, int]
    results: dict[str, Measurement]

    def seconds(self, contender: str, free: bool = False) -> list[float]:
        timed = zip(self.queries, self.results[contender].seconds, strict=True)
        return [seconds for query, seconds in timed if is_free(query) == free]

    def lead(self, ours: str, theirs: str, free: bool = False) -> str:
        """Return how many times faster one contender is: in geometric mean, and in total."""
        pairs = list(zip(self.seconds(theirs, free), self.seconds(ours, free), strict=True))
        total = sum(other for other, _ in pairs) / sum(own for _, own in pairs)
        return f"{ratio(geometric_mean(other / own for other, own in pairs))} ({ratio(total)})"

    def worst(self, contender: str) -> str:
        pairs = zip(self.seconds(contender), self.seconds(PLAIN), strict=True)
        return ratio(max(own / (ALLOWED_SECONDS + ALLOWED_FACTOR * plain) for own, plain in pairs))

    def size(self, over: str, under: str) -> str:
        return f"{self.bytes[over] / self.bytes[under]:.2f}"


def take_turns(commands: dict[str, Command], rounds: int) -> dict[str, Measurement]:
    best: dict[str, Measurement] = {}
    for _ in range(rounds):
        for title, command in commands.items():
            latest = measure(command)
            best[title] = best_of(best.get(title, latest), latest)
    return best


def inputs(name: str, args: argparse.Namespace) -> tuple[Path, list[str]]:
    """Return a graph's edge list and its queries."""
    edges = args.data / f"{name}.tsv"
    if name != "synthetic":
        if not edges.exists():
            make_graphs.main([str(args.data), name])
        return edges, compare.workload(name, args.data)
    queries = edges.with_suffix(".queries")
    if not edges.exists():
        subprocess.run([*scale.generator(args, "20M"), "--graph", edges, "--queries", queries], check=True)
    return edges, queries.read_text(encoding="utf-8").splitlines()


def gzip_bytes(edges: Path) -> int:
    kept = edges.with_suffix(".gz.size")
    if not kept.exists():
        kept.write_text(str(len(gzip.compress(edges.read_bytes(), 6))), encoding="utf-8")
    return int(kept.read_text(encoding="utf-8"))


def race(name: str, args: argparse.Namespace) -> Race:
    edges, queries = inputs(name, args)
    indexes = {
        each: compare.indexed(args.binary, edges, f".{each}.k2p", "--layout", each) for each in LAYOUTS
    }
    indexes[EARLIER] = compare.indexed(args.earlier, edges, ".earlier.k2p")
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        file.write("\n".join(queries) + "\n")
        file.flush()
        commands: dict[str, Command] = {PLAIN: [args.plain_search, edges, file.name]}
        for title, index in indexes.items():
            binary = args.earlier if title == EARLIER else args.binary
            bench: Command = [binary, "bench", index, file.name, "--threads", "2"]
            commands[title] = [*bench, "--cache", "0"]
            if title in ("auto", EARLIER):
                commands[title + CACHE] = bench
        results = take_turns(commands, args.rounds)
    check_counts(queries, results)
    sizes = {title: index.stat().st_size for title, index in indexes.items()}
    return Race(name, queries, sizes | {"gzip": gzip_bytes(edges)}, results)


def tables(races: list[Race]) -> dict[str, str]:
    def by_graph(title: str, rows: dict[str, Callable[[Race], str]]) -> str:
        return table(
            [title, *(each.name for each in races)], [[row, *map(cell, races)] for row, cell in rows.items()]
        )

    rows: dict[str, Callable[[Race], str]] = {}
    for layout in LAYOUTS:
        rows[f"`{layout}`: size ÷ gzip"] = partial(Race.size, over=layout, under="gzip")
    for layout in LAYOUTS:
        rows[f"`{layout}`: speed ÷ the plain search's"] = partial(Race.lead, ours=layout, theirs=PLAIN)
    for layout in LAYOUTS:
        rows[f"`{layout}`: worst time ÷ allowed"] = partial(Race.worst, contender=layout)
    earlier: dict[str, Callable[[Race], str]] = {
        f"Size of `{layout}`": partial(Race.size, over=layout, under=EARLIER) for layout in ("small", "auto")
    }
    for free, kind in [(False, "a constant end"), (True, "both ends free")]:
        for cache, setting in [("", "no cache"), (CACHE, "cache")]:
            lead = partial(Race.lead, ours="auto" + cache, theirs=EARLIER + cache, free=free)
            earlier[f"Speed of `auto`, {kind}, {setting}"] = lead
    return {
        "layouts": by_graph("A constant end, no cache", rows),
        "layouts and earlier": by_graph("÷ the earlier build's", earlier),
    }


def large(args: argparse.Namespace) -> dict[str, str]:
    earlier = argparse.Namespace(**vars(args) | {"binary": args.earlier})
    builds = {"This build": (args, "synthetic"), "The earlier build": (earlier, EARLIER)}
    indexes = {title: scale.built(its, "200M", name) for title, (its, name) in builds.items()}
    file = args.data / "synthetic-200M.queries"
    subprocess.run([*scale.generator(args, "200M"), "--queries", file], check=True)
    queries = [line for line in file.read_text(encoding="utf-8").splitlines() if not is_free(line)]
    file.write_text("\n".join(queries) + "\n", encoding="utf-8")
    flags = ["--threads", "2", "--cache", "0"]
    commands: dict[str, Command] = {
        title: [its.binary, "bench", indexes[title], file, *flags] for title, (its, _) in builds.items()
    }
    results = take_turns(commands, args.rounds)
    check_counts(queries, results)
    rows = [
        [
            title,
            rounded(indexes[title].stat().st_size / 1e6),
            *(rounded(1e3 * each(result.seconds)) for each in (median, geometric_mean, sum)),
        ]
        for title, result in results.items()
    ]
    header = ["Synthetic, 200 million edges, no cache", "MB", "Median (ms)", "Geometric mean", "Total"]
    return {"layouts at scale": table(header, rows)}


def main() -> None:
    graphs = [*compare.GRAPHS, "synthetic"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earlier", type=Path, required=True, help="another build of k2path to compare with")
    parser.add_argument("--binary", type=Path, default=compare.ROOT / "target/release/k2path")
    parser.add_argument("--plain-search", type=Path, default=compare.ROOT / "target/release/plain_search")
    parser.add_argument("--generator", type=Path, help="benches/synthetic, if it is built already")
    parser.add_argument("--data", type=Path, default=compare.ROOT / "target/graphs")
    parser.add_argument("--graphs", nargs="+", choices=graphs, default=graphs)
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--write", action="store_true", help="rewrite the documentation, instead of printing")
    args = parser.parse_args()
    args.data.mkdir(parents=True, exist_ok=True)
    publish(large(args) if args.large else tables([race(name, args) for name in args.graphs]), args.write)


if __name__ == "__main__":
    main()
