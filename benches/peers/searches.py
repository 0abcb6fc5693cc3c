#!/usr/bin/env python3
"""Race the queries with a constant end against a plain search, with the cache and without.

DATA has NAME.tsv and NAME.k2p for each graph. The contenders take turns, a query's time is its best,
and all counts must agree. Prints a Markdown table.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

import drawn
import report
from compare import HERE, best_of, check_counts, measure
from report import Measurement

PLAIN = "plain search"
SMALL_ANSWERS = 100
LARGE_ANSWERS = 1_000_000
SLOW_SECONDS = 1e-3


def constant_queries(name: str, data: Path) -> list[str]:
    workload = HERE / "workloads" / f"{name}.queries"
    if name in drawn.LABELS:
        workload = data / f"{name}.queries"
        drawn.write_queries(name, data / f"{name}.tsv", workload)
    lines = workload.read_text(encoding="utf-8").splitlines()
    return [line for line in lines if not (line[0] == line.split()[2][0] == "?")]


def race(name: str, args: argparse.Namespace) -> dict[str, Measurement]:
    queries = constant_queries(name, args.data)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        file.write("\n".join(queries) + "\n")
        file.flush()
        bench: list[str | Path] = [args.k2path, "bench", args.data / f"{name}.k2p", file.name]
        commands: dict[str, list[str | Path]] = {
            PLAIN: [args.plain_search, args.data / f"{name}.tsv", file.name],
            "cache": [*bench, "--threads", "2"],
            "no cache": [*bench, "--threads", "2", "--cache", "0"],
            "cache, 1 thread": [*bench, "--threads", "1"],
            "no cache, 1 thread": [*bench, "--threads", "1", "--cache", "0"],
        }
        if args.earlier:
            commands["earlier"] = [
                args.earlier,
                "bench",
                args.data / f"{name}.v1.k2p",
                file.name,
                "--threads",
                "2",
            ]
        results: dict[str, Measurement] = {}
        for _ in range(args.rounds):
            for contender, command in commands.items():
                latest = measure(command)
                results[contender] = best_of(results.get(contender, latest), latest)
    check_counts(queries, results)
    return results


def figures(results: dict[str, Measurement]) -> dict[str, str]:
    plain = results[PLAIN].seconds
    counts = [count or 0 for count in results[PLAIN].counts]
    column = {}
    for setting in ("cache", "no cache"):
        ours = results[setting].seconds
        pairs = list(zip(ours, plain, strict=True))
        slow = [own / other for own, other in pairs if own > SLOW_SECONDS]
        alone = zip(counts, results[f"{setting}, 1 thread"].seconds, ours, strict=True)
        gains = [one / two for count, one, two in alone if count >= LARGE_ANSWERS]
        title = setting.capitalize()
        column[f"{title}: times faster, geometric mean"] = (
            f"{geometric_mean(other / own for own, other in pairs):.2f}"
        )
        column[f"{title}: times faster, total"] = f"{sum(plain) / sum(ours):.2f}"
        column[f"{title}: times slower, worst query over 1 ms"] = f"{max(slow):.1f}" if slow else ""
        column[f"{title}: two threads against one, over a million answers"] = (
            f"{geometric_mean(gains):.2f}" if gains else ""
        )
    for contender in (name for name in (PLAIN, "cache", "earlier") if name in results):
        times = zip(counts, results[contender].seconds, strict=True)
        small = [seconds for count, seconds in times if count < SMALL_ANSWERS]
        column[f"Median under 100 answers (µs): {contender}"] = (
            f"{1e6 * median(small):.1f}" if len(small) > 5 else ""
        )
    return column


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("k2path", "plain_search", "data"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--graphs", nargs="+", default=["wordnet", "genes", "taxonomy", "chebi", "roads"])
    parser.add_argument("--earlier", type=Path, help="the first release, with its indexes as NAME.v1.k2p")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    columns = [figures(race(name, args)) for name in args.graphs]
    rows = [[figure, *(column[figure] for column in columns)] for figure in columns[0]]
    print(report.table(["Against the plain search", *args.graphs], rows))


if __name__ == "__main__":
    main()
