#!/usr/bin/env python3
"""Time whole commands, from their start to the last printed name, and weigh indexes against gzip.

The graphs are those of make_graphs.py. Commands that are compared take turns, and each time is the best.
"""

import argparse
import subprocess
from itertools import pairwise
from pathlib import Path

import make_graphs
from markdown import publish, ratio, rounded, table
from timing import Command, best_seconds, usage_of

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ["ontologies.nt", "wordnet.tsv", "genes.tsv", "taxonomy.tsv", "roads.tsv"]
CHAIN_EDGES = 1_000_000


def sizes(args: argparse.Namespace) -> str:
    rows = []
    for source in (args.data / name for name in SOURCES):
        if not source.exists():
            make_graphs.main([str(args.data), source.stem])
        index = source.with_suffix(".k2p")
        builds: list[Command] = [[args.binary, "index", source, "-o", index]]
        if args.earlier:
            builds.append([args.earlier, "index", source, "-o", source.with_suffix(".earlier.k2p")])
        seconds = best_seconds(builds, 3)
        size = index.stat().st_size
        zipped = len(subprocess.check_output(["gzip", "--stdout", source]))
        megabytes = (rounded(each / 1e6) for each in (source.stat().st_size, zipped, size))
        rows.append([source.name, *megabytes, ratio(size / zipped), *(f"{time:.1f}" for time in seconds)])
    header = ["Input", "MB", "gzip", "Index", "Index ÷ gzip", "Build (s)"]
    return table(header + ["Earlier build (s)"] * bool(args.earlier), rows)


def waits(args: argparse.Namespace) -> str:
    asked = [
        ("The ancestors of one species", "taxonomy", "t9606 parent+ ?y"),
        (
            "A term's descendants, with their labels",
            "ontologies",
            "?x rdfs:subClassOf+ GO:0006915",
            "--labels",
        ),
        ("All taxa", "taxonomy", "?x parent* t1"),
        ("Every taxon with each ancestor", "taxonomy", "?x parent+ ?y"),
    ]
    rows = [["`k2path --version`", "", rounded(1e3 * best_seconds([[args.binary, "--version"]], 30)[0]), ""]]
    for what, graph, query, *flags in asked:
        command: Command = [args.binary, "query", args.data / f"{graph}.k2p", query]
        counted: Command = [*command, "--count"]
        printing, counting = best_seconds([[*command, *flags], counted], 10)
        lines = int(subprocess.check_output(counted))
        rows.append([what, f"{lines:,}", rounded(1e3 * printing), rounded(1e3 * counting)])
    return table(["One process, to the last printed name", "Lines", "ms", "With `--count`"], rows)


def per_byte(args: argparse.Namespace) -> str:
    """Compare the two ways to print a lone path."""
    index = args.data / "taxonomy.k2p"
    commands: dict[str, Command] = {
        "`query`": [args.binary, "query", index, "?x parent+ ?y"],
        "`sparql`": [args.binary, "sparql", index, "SELECT * { ?x :parent+ ?y }"],
    }
    if args.earlier:
        commands["Earlier `query`"] = [
            args.earlier,
            "query",
            index.with_suffix(".earlier.k2p"),
            "?x parent+ ?y",
        ]
    rows = []
    for (title, command), seconds in zip(
        commands.items(), best_seconds([*commands.values()], 5), strict=True
    ):
        size = len(subprocess.check_output(command))
        rows.append([title, rounded(size / 1e6), rounded(1e3 * seconds), rounded(1e9 * seconds / size)])
    return table(["Taxonomy's `parent+` as TSV", "MB", "ms", "ns a byte"], rows)


def huge_answers(args: argparse.Namespace) -> str:
    chain = args.data / "chain.k2p"
    # Multiplying by a unit modulo a prime shuffles the names.
    names = [f"n{node * 48_271 % 2_147_483_647}" for node in range(1, CHAIN_EDGES + 2)]
    edges = "".join(f"{first}\tp\t{second}\n" for first, second in pairwise(names))
    subprocess.run(
        [args.binary, "index", "-", "-o", chain], input=edges.encode(), check=True, capture_output=True
    )
    rows = []
    for index, path, limit in [(chain, "p+", "512M"), (args.data / "roads.k2p", "(north|east)+", "1G")]:
        usage = usage_of([args.binary, "query", index, f"?x {path} ?y", "--count", "--memory-limit", limit])
        pairs = f"{int(usage.output):,}"
        rows.append([f"`{path}` on {index.stem}", pairs, rounded(usage.seconds), f"{usage.peak_bytes >> 20}"])
    return table(["Counted in one process", "Pairs", "Seconds", "Peak resident MiB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/k2path")
    parser.add_argument("--earlier", type=Path, help="another build of k2path to compare with")
    parser.add_argument("--data", type=Path, default=ROOT / "target/graphs", help="where the graphs are kept")
    parser.add_argument("--write", action="store_true", help="rewrite the documentation, instead of printing")
    args = parser.parse_args()
    publish({part.__name__: part(args) for part in (sizes, waits, per_byte, huge_answers)}, args.write)


if __name__ == "__main__":
    main()
