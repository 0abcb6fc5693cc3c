#!/usr/bin/env python3
"""Run k2path and its peers in alternating rounds, check every count, and make the tables and the plot.

For tuning, `--native` leaves out the engines that are called from Python, and `--only` half of the queries.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import drawn
import make_graphs
import markdown
import report
import results
from timing import Command, Measurement, best_of, check_counts, measure

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
# Nothing was tuned on the first. If that changes, add another graph in its place.
GRAPHS = ["proofs", "wordnet", "genes", "taxonomy", "roads", "chebi", "debian", "hpo"]

# Oxigraph and DuckDB take minutes, so they run on these alone.
FOR_ALL_PEERS = ["proofs", "wordnet", "genes", "taxonomy"]


@dataclass
class Contender:
    command: Command
    # A slow one sits out the rounds after so many.
    most_rounds: int = sys.maxsize
    simd: str = ""


def workload(name: str, data: Path) -> list[str]:
    """Return a graph's queries, those with a constant end first."""
    file = HERE / "workloads" / f"{name}.queries"
    if name in drawn.LABELS:
        file = data / f"{name}.queries"
        drawn.write_queries(name, data / f"{name}.tsv", file)
    return sorted(file.read_text(encoding="utf-8").splitlines(), key=results.is_free)


def indexed(binary: Path, edges: Path, suffix: str, *flags: str) -> Path:
    index = edges.with_suffix(suffix)
    if not index.exists() or index.stat().st_mtime < binary.stat().st_mtime:
        subprocess.run([binary, "index", edges, "-o", index, *flags], check=True, capture_output=True)
    return index


def contenders(name: str, queries: str, args: argparse.Namespace) -> dict[str, Contender]:
    edges = args.data / f"{name}.tsv"
    index = indexed(args.binary, edges, ".k2p")

    def bench(*flags: str, threads: int = 2) -> Command:
        return [args.binary, "bench", index, queries, "--threads", str(threads), *flags]

    def in_python(engine: str, graph: Path) -> Command:
        return [sys.executable, HERE / "peer.py", engine, graph, queries, str(args.timeout)]

    chosen = {
        results.CACHED: Contender(bench()),
        results.UNCACHED: Contender(bench("--cache", "0")),
        results.PLAIN: Contender([args.plain_search, edges, queries]),
        results.CACHED_ALONE: Contender(bench(threads=1)),
        results.UNCACHED_ALONE: Contender(bench("--cache", "0", threads=1)),
        results.BLOCKS: Contender(bench("--cache", "0", "--strategy", "blocks")),
    }
    if args.earlier:
        earlier = [
            args.earlier,
            "bench",
            indexed(args.earlier, edges, ".earlier.k2p"),
            queries,
            "--threads",
            "2",
        ]
        chosen[results.EARLIER] = Contender(earlier)
        chosen[results.EARLIER_UNCACHED] = Contender([*earlier, "--cache", "0"])
    if not args.native:
        chosen[results.PORTABLE] = Contender(bench("--cache", "0"), simd="portable")
        chosen[results.BASELINE] = Contender(bench("--backend", "csr"))
        chosen[results.IN_PYTHON] = Contender(in_python("k2path", index), most_rounds=2)
        chosen[results.IN_PYTHON_UNCACHED] = Contender(in_python("k2path-uncached", index), most_rounds=2)
        chosen[results.GRAPHBLAS] = Contender(in_python("graphblas", edges), most_rounds=2)
    if not args.native and name in FOR_ALL_PEERS:
        chosen[results.DUCKDB] = Contender(in_python("duckdb", edges), most_rounds=1)
        chosen[results.OXIGRAPH] = Contender(in_python("oxigraph", edges), most_rounds=1)
    return chosen


def race(name: str, args: argparse.Namespace) -> results.Graph:
    if not (args.data / f"{name}.tsv").exists():
        make_graphs.main([str(args.data), name])
    lines = workload(name, args.data)
    if args.only:
        lines = [line for line in lines if results.is_free(line) == (args.only == "free")]
    best: dict[str, Measurement] = {}
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")
        file.flush()
        field = contenders(name, file.name, args)
        for number in range(args.rounds):
            print(name, "round", number + 1, file=sys.stderr)
            for title, contender in field.items():
                if number < contender.most_rounds:
                    latest = measure(contender.command, contender.simd)
                    best[title] = best_of(best.get(title, latest), latest)
    check_counts(lines, best)
    info = json.loads(subprocess.check_output([args.binary, "info", args.data / f"{name}.k2p", "--json"]))
    return results.Graph(name, info, [line.split("\t")[0] for line in lines], best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/k2path")
    parser.add_argument("--plain-search", type=Path, default=ROOT / "target/release/plain_search")
    parser.add_argument("--earlier", type=Path, help="another build of k2path to compare with")
    parser.add_argument("--data", type=Path, default=ROOT / "target/graphs", help="where the graphs are kept")
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    parser.add_argument("--only", choices=["free", "constant"])
    parser.add_argument("--native", action="store_true")
    parser.add_argument("--timeout", type=int, default=3, help="seconds for one query on a peer in Python")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--write", action="store_true", help="rewrite the documentation, instead of printing")
    args = parser.parse_args()
    args.data.mkdir(parents=True, exist_ok=True)
    graphs = [race(name, args) for name in args.graphs]
    markdown.publish(report.tables(graphs), args.write)
    if args.write:
        import plot

        plot.draw(
            [graph for graph in graphs if graph.name in FOR_ALL_PEERS], markdown.DOCS / "space-time.png"
        )


if __name__ == "__main__":
    main()
