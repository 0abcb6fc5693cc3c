#!/usr/bin/env python3
"""Measure the synthetic graphs of benches/synthetic, which have the shape of Wikidata.

`labels` compares searches over any label with the same on a copy that has one label, at 20 million
edges. `commands` times whole commands at 200 million. `paper` builds the size of the paper's graph
and runs all of its queries, which takes 40 GB of disk.
"""

import argparse
import json
import subprocess
from pathlib import Path
from statistics import geometric_mean, mean, median

from markdown import code, publish, ratio, rounded, table
from results import is_free
from timing import Command, Usage, best_seconds, measure, usage_of

ROOT = Path(__file__).resolve().parents[2]
MEMORY_LIMIT = ["--memory-limit", "8G"]

# Nodes of the graphs of seed 1: two works of the smaller, and a work and the top class of the larger.
WORK = "Q33408018"
OTHER_WORK = "Q23960374"
LARGE_WORK = "Q233168984"
TOP_CLASS = "Q135712216"

SPARQL = {
    "The distinct predicates": "SELECT DISTINCT ?p { ?s ?p ?o }",
    "The count of each predicate": "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p",
    "`ORDER BY ?s LIMIT 3`": "SELECT * { ?s :P31 ?c } ORDER BY ?s LIMIT 3",
    "A STRSTARTS filter": 'SELECT * { ?s :P31 ?c FILTER(STRSTARTS(STR(?s), "k2path:Q12345")) }',
    "Citation triangles": "SELECT (COUNT(*) AS ?n) { ?a :P2860 ?b . ?b :P2860 ?c . ?a :P2860 ?c }",
}


def generator(args: argparse.Namespace, edges: str) -> Command:
    cargo = [
        "cargo",
        "bench",
        "--quiet",
        "--manifest-path",
        str(ROOT / "Cargo.toml"),
        "--bench",
        "synthetic",
        "--",
    ]
    return [*([args.generator] if args.generator else cargo), "--edges", edges]


def built(args: argparse.Namespace, edges: str, name: str, *flags: str) -> Path:
    """Index a graph from a pipe, so that its text is never on the disk. What that took is kept beside it."""
    index: Path = args.data / f"{name}-{edges}.k2p"
    if not index.exists():
        with subprocess.Popen([*generator(args, edges), "--graph", "-"], stdout=subprocess.PIPE) as source:
            assert source.stdout
            usage = usage_of(
                [args.binary, "index", "-", "-o", index, *MEMORY_LIMIT, *flags], source.stdout.fileno()
            )
        index.with_suffix(".json").write_text(json.dumps(vars(usage)), encoding="utf-8")
    return index


def labels(args: argparse.Namespace) -> dict[str, str]:
    indexes = [built(args, "20M", "synthetic"), built(args, "20M", "one", "--columns", "1,3")]
    rows = []
    for verb, query, *flags in [
        ("query", "A _* ?y", "--count"),
        ("query", "A (_|^_)* ?y", "--count"),
        ("path", "A (_|^_)+ B"),
    ]:
        text = query.replace("A", WORK).replace("B", OTHER_WORK)
        many, one = best_seconds([[args.binary, verb, index, text, *flags] for index in indexes], 3)
        rows.append([f"`{verb} '{query}'`", rounded(1e3 * many), rounded(1e3 * one), ratio(many / one)])
    return {"labels": table(["Synthetic, 20 million edges (ms)", "All labels", "One label", "Ratio"], rows)}


def commands(args: argparse.Namespace) -> dict[str, str]:
    index = built(args, "200M", "synthetic")
    instances: Command = [args.binary, "query", index, f"?x P31/P279* {TOP_CLASS}"]
    timed: dict[str, Command] = {
        "`k2path --version`": [args.binary, "--version"],
        "All edges of one node, `X _ ?y`": [args.binary, "query", index, f"{LARGE_WORK} _ ?y"],
        "Count 22 million instances, `?x P31/P279* C`": [*instances, "--count"],
        "The same on one thread": [*instances, "--count", "--threads", "1"],
        "Print them": instances,
    }
    timed |= {f"SPARQL: {title}": [args.binary, "sparql", index, query] for title, query in SPARQL.items()}
    rows = [
        [title, rounded(1e3 * seconds)]
        for title, seconds in zip(timed, best_seconds([*timed.values()], 3), strict=True)
    ]
    return {"commands": table(["Synthetic, 200 million edges: one process", "ms"], rows)}


def paper(args: argparse.Namespace) -> dict[str, str]:
    index = built(args, args.paper_edges, "synthetic")
    queries = index.with_suffix(".queries")
    usage = Usage(**json.loads(index.with_suffix(".json").read_text(encoding="utf-8")))
    subprocess.run([*generator(args, args.paper_edges), "--queries", queries], check=True)
    info = json.loads(subprocess.check_output([args.binary, "info", index, "--json"]))
    result = measure([args.binary, "bench", index, queries, "--repeat", "1", "--cache", "0", *MEMORY_LIMIT])
    lines = queries.read_text(encoding="utf-8").splitlines()
    rows = [[key.title(), f"{info[key]:,}"] for key in ("edges", "nodes", "labels")]
    rows += [
        ["Processor time of the build", f"{usage.cpu_seconds / 60:.0f} min"],
        ["Peak resident memory of the build", f"{usage.peak_bytes / 2**30:.1f} GiB"],
        ["Matrices, bytes an edge", f"{info['matrix_bytes'] / info['edges']:.2f}"],
        ["Whole file, bytes an edge", f"{info['file_bytes'] / info['edges']:.2f}"],
    ]
    for free, kind in [(False, "a constant end"), (True, "both ends free")]:
        times = [time for line, time in zip(lines, result.seconds, strict=True) if is_free(line) == free]
        figures = ", ".join(rounded(1e3 * each(times)) for each in (mean, median, geometric_mean, max))
        rows.append([f"{len(times)} queries with {kind}: mean, median, geometric mean, most (ms)", figures])
    each = [
        [code(line), f"{count:,}", rounded(1e3 * time)]
        for line, count, time in zip(lines, result.counts, result.seconds, strict=True)
    ]
    return {"paper": table(["Synthetic", ""], rows), "paper queries": table(["Query", "Answers", "ms"], each)}


def main() -> None:
    parts = {part.__name__: part for part in (labels, commands, paper)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/k2path")
    parser.add_argument("--generator", type=Path, help="benches/synthetic, if it is built already")
    parser.add_argument("--data", type=Path, default=ROOT / "target/graphs", help="where the graphs are kept")
    parser.add_argument("--paper-edges", default="959M")
    parser.add_argument("--write", action="store_true", help="rewrite the documentation, instead of printing")
    args = parser.parse_args()
    for name in args.parts:
        publish(parts[name](args), args.write)


if __name__ == "__main__":
    main()
