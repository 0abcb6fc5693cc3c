#!/usr/bin/env python3
"""Time whole commands, from their start to the last printed name, and weigh indexes against gzip.

DATA has the graphs of make_graphs.py. The rows on synthetic graphs need synthetic-20M.k2p,
synthetic-200M.k2p and one-20M.k2p, which is the first with every label renamed to one.
Two commands of a row take turns, and each time is the best. Prints Markdown tables.
"""

import argparse
import subprocess
from pathlib import Path

import report
from compare import best_seconds

SOURCES = ["ontologies.nt", "wordnet.tsv", "genes.tsv", "taxonomy.tsv"]

# Nodes of the synthetic graphs of seed 1: two works of the smaller, and a work and the top class of the larger.
WORK, OTHER_WORK = "Q33408018", "Q23960374"
LARGE_WORK, TOP_CLASS = "Q233168984", "Q135712216"

Command = list[str | Path]


def sizes(args: argparse.Namespace) -> str:
    rows = []
    for source in (args.data / name for name in SOURCES):
        index = source.with_suffix(".k2p")
        builds: list[Command] = [[args.k2path, "index", source, "-o", index]]
        if args.earlier:
            builds.append([args.earlier, "index", source, "-o", source.with_suffix(".v1.k2p")])
        seconds = best_seconds(builds, 2)
        size = index.stat().st_size
        zipped = len(subprocess.check_output(["gzip", "--stdout", source]))
        row = [source.stem, f"{size / 1e6:.2f}", f"{zipped / 1e6:.2f}", f"{size / zipped:.2f}"]
        rows.append(row + [f"{time:.2f}" for time in seconds])
    header = ["Graph", "Index (MB)", "gzip (MB)", "Ratio", "Build (s)"]
    return report.table(header + ["Earlier build (s)"] * bool(args.earlier), rows)


def commands(args: argparse.Namespace) -> str:
    def ask(verb: str, graph: str, query: str, *flags: str) -> Command:
        return [args.k2path, verb, args.data / f"{graph}.k2p", query, *flags]

    rows = []

    def compare(what: str, command: Command, beside: str, other: Command, runs: int) -> None:
        if all(part.exists() for part in command + other if isinstance(part, Path)):
            own, others = best_seconds([command, other], runs)
            rows.append(
                [what, report.rounded(1e3 * own), beside, report.rounded(1e3 * others), f"{own / others:.2f}"]
            )

    descendants = ask("query", "taxonomy", "?x parent* t1")
    compare("Print a million names of taxonomy", descendants, "`--count`", [*descendants, "--count"], 10)
    closure = ask("query", "taxonomy", "?x parent+ ?y")
    if args.earlier:
        earlier: Command = [args.earlier, "query", args.data / "taxonomy.v1.k2p", "?x parent+ ?y"]
        compare("Print taxonomy's `parent+`", closure, "Earlier", earlier, 3)
    instances = ask("query", "synthetic-200M", f"?x P31/P279* {TOP_CLASS}")
    counted: Command = [*instances, "--count"]
    compare("Print 22 million names of synthetic-200M", instances, "`--count`", counted, 3)
    compare("Count those on one thread", [*counted, "--threads", "1"], "Two", [*counted, "--threads", "2"], 3)
    edges = ask("query", "synthetic-200M", f"{LARGE_WORK} _ ?y")
    compare("`X _ ?y` on synthetic-200M", edges, "`--version`", [args.k2path, "--version"], 30)
    for verb, query in [("query", "A _* ?y"), ("query", "A (_|^_)* ?y"), ("path", "A (_|^_)+ B")]:
        text = query.replace("A", WORK).replace("B", OTHER_WORK)
        flags = ["--count"] * (verb == "query")
        many, one = (ask(verb, graph, text, *flags) for graph in ("synthetic-20M", "one-20M"))
        compare(f"`{verb}` of `{query}` on synthetic-20M", many, "One label", one, 2)
    return report.table(["One process", "ms", "Beside", "ms", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("k2path", "data"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--earlier", type=Path, help="the first release, to compare with")
    args = parser.parse_args()
    print(sizes(args), commands(args), sep="\n\n")


if __name__ == "__main__":
    main()
