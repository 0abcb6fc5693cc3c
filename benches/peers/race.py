#!/usr/bin/env python3
"""Race the queries with both ends free against a plain search, and the two strategies against each other.

    race.py K2PATH PLAIN_SEARCH GRAPH.tsv INDEX.k2p QUERIES [--earlier K2PATH INDEX.k2p] [--rounds N]

Every contender runs with no cache, in alternating rounds, and a query's time is its best. The plain
search runs in every third round only, as it takes most of the time. Prints a Markdown table, and
fails if any two counts differ.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

PLAIN = "plain search"
ONE_THREAD = "1 thread"


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def contenders(arguments: argparse.Namespace, queries: str) -> dict[str, list[str]]:
    def bench(binary: str, index: str, threads: int, *flags: str) -> list[str]:
        return [binary, "bench", index, queries, "--cache", "0", "--threads", str(threads), *flags]

    commands = {
        "auto": bench(arguments.k2path, arguments.index, 2),
        PLAIN: [arguments.plain_search, arguments.graph, queries],
        "blocks": bench(arguments.k2path, arguments.index, 2, "--strategy", "blocks"),
        ONE_THREAD: bench(arguments.k2path, arguments.index, 1),
    }
    if arguments.earlier:
        binary, index = arguments.earlier
        commands["earlier"] = bench(binary, index, 2)
    return commands


def race(commands: dict[str, list[str]], queries: list[str], rounds: int) -> dict[str, list[float]]:
    """Each contender's best seconds for each query."""
    best = {name: [math.inf] * len(queries) for name in commands}
    counts: dict[int, str] = {}
    for number in range(rounds):
        for name, command in commands.items():
            if name == PLAIN and number % 3:
                continue
            output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            for place, line in enumerate(output.splitlines()):
                _, count, seconds = line.split("\t")
                if counts.setdefault(place, count) != count:
                    sys.exit(f"{queries[place]}: {name} counts {count}, not {counts[place]}")
                best[name][place] = min(best[name][place], float(seconds))
    return best


def report(queries: list[str], best: dict[str, list[float]]) -> None:
    auto = best.pop("auto")
    ratios = {
        name: [other / ours for other, ours in zip(times, auto, strict=True)] for name, times in best.items()
    }
    print("| Query | auto (ms) |", " | ".join(f"{name} ÷ auto" for name in ratios), "|")
    print("|---|--:|" + "--:|" * len(ratios))
    for place, query in enumerate(queries):
        path = query.split()[1].replace("<", "").replace(">", "").replace("|", "\\|")
        cells = " | ".join(f"{column[place]:.2f}" for column in ratios.values())
        print(f"| `{path}` | {1e3 * auto[place]:.2f} | {cells} |")
    means = " | ".join(f"{geometric_mean(column):.2f}" for column in ratios.values())
    print(f"| Geometric mean | {1e3 * geometric_mean(auto):.2f} | {means} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in ("k2path", "plain_search", "graph", "index", "queries"):
        parser.add_argument(name)
    parser.add_argument(
        "--earlier", nargs=2, metavar=("K2PATH", "INDEX"), help="another build to compare with"
    )
    parser.add_argument("--rounds", type=int, default=6)
    arguments = parser.parse_args()
    lines = (line.split("\t")[0] for line in Path(arguments.queries).read_text(encoding="utf-8").splitlines())
    queries = [line for line in lines if line.startswith("?x ") and line.endswith(" ?y")]
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        file.write("\n".join(queries) + "\n")
        file.flush()
        report(queries, race(contenders(arguments, file.name), queries, arguments.rounds))


if __name__ == "__main__":
    main()
