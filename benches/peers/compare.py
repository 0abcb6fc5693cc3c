#!/usr/bin/env python3
"""Run k2path and its peers side by side, check every count, and write the tables and the plot."""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import drawn
import make_graphs
import report
from report import Measurement

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
GRAPHS = ["wordnet", "genes", "taxonomy", *drawn.LABELS]
PEERS = {"graphblas": "GraphBLAS", "oxigraph": "Oxigraph", "duckdb": "DuckDB"}
SYNTHETIC_EDGES = 3_000_000

# Each setting's flags for `k2path bench`, and its instruction set.
SETTINGS = {
    report.CACHED: ([], ""),
    report.UNCACHED: (["--cache", "0"], ""),
    "k2path, no cache, portable": (["--cache", "0"], "portable"),
    "k2path, no cache, blocks": (["--cache", "0", "--strategy", "blocks"], ""),
    report.BASELINE: (["--backend", "csr"], ""),
}


def measure(command: list[str | Path], simd: str = "") -> Measurement:
    """Run a command that prints a line for each query."""
    # A child's peak starts at its parent's size, so it is started by a small program that reports it.
    timed = ["/usr/bin/time", "--format", "%M", *command]
    done = subprocess.run(
        timed, check=False, capture_output=True, text=True, env={**os.environ, "K2PATH_SIMD": simd}
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    rows = [line.split("\t") for line in done.stdout.splitlines()]
    held, peak = (
        map(int, rows.pop()[1:]) if rows[-1][0] == "memory" else (0, 1024 * int(done.stderr.split()[-1]))
    )
    counts = [None if count == "-" else int(count) for _, count, _ in rows]
    return Measurement(counts, [float(seconds) for *_, seconds in rows], held, peak)


def prepare(name: str, data: Path, binary: Path) -> tuple[Path, Path, Path]:
    """Return a graph's edge list, index and queries, making those that are missing."""
    edges, index, queries = data / f"{name}.tsv", data / f"{name}.k2p", HERE / "workloads" / f"{name}.queries"
    if not edges.exists() and name == "synthetic":
        generate = [
            "cargo",
            "bench",
            "--quiet",
            "--bench",
            "synthetic",
            "--",
            "--edges",
            str(SYNTHETIC_EDGES),
        ]
        subprocess.run([*generate, "--shuffled-names", "--graph", str(edges)], cwd=ROOT, check=True)
    elif not edges.exists():
        make_graphs.main([str(data), name])
    if name in drawn.LABELS:
        queries = data / f"{name}.queries"
        drawn.write_queries(name, edges, queries)
    subprocess.run([binary, "index", edges, "-o", index], check=True, capture_output=True)
    return edges, index, queries


def measure_all(
    name: str, files: tuple[Path, Path, Path], args: argparse.Namespace
) -> dict[str, Measurement]:
    """Run every engine on a graph. GraphBLAS and k2path take turns, so that noise favours neither."""
    edges, index, queries = files
    peers: dict[str, list[str | Path]] = {
        title: [sys.executable, HERE / "peer.py", peer, edges, queries, str(args.timeout)]
        for peer, title in PEERS.items()
    }
    reference = peers.pop(report.REFERENCE)
    results = {} if name in drawn.LABELS else {title: measure(command) for title, command in peers.items()}
    for turn in range(args.rounds):
        print(name, "round", turn + 1, file=sys.stderr)
        latest = {report.REFERENCE: measure(reference)}
        for setting, (flags, simd) in SETTINGS.items():
            latest[setting] = measure([args.binary, "bench", index, queries, "--threads", "2", *flags], simd)
        results |= {engine: best_of(results.get(engine, now), now) for engine, now in latest.items()}
    return results


def best_of(first: Measurement, second: Measurement) -> Measurement:
    """Return the least time of each query, and the most memory."""
    if first.counts != second.counts:
        sys.exit(f"the counts differ between rounds: {first.counts} and {second.counts}")
    seconds = [min(pair) for pair in zip(first.seconds, second.seconds, strict=True)]
    return Measurement(first.counts, seconds, first.held, max(first.peak, second.peak))


def check_counts(queries: list[str], results: dict[str, Measurement]) -> None:
    """Stop unless the engines that answered a query agree, also with the count on its line."""
    for at, line in enumerate(queries):
        counts = {engine: result.counts[at] for engine, result in results.items()}
        counts["workload"] = int(line.split("\t# ")[1]) if "\t# " in line else None
        if len(set(counts.values()) - {None}) != 1:
            sys.exit(f"the counts differ on {line}: {counts}")


def best_seconds(commands: list[list[str | Path]], runs: int) -> list[float]:
    """Return the least wall time of each command; they take turns."""
    best = [float("inf")] * len(commands)
    for _ in range(runs):
        for at, command in enumerate(commands):
            start = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            best[at] = min(best[at], time.perf_counter() - start)
    return best


def whole_processes(binary: Path, index: Path) -> str:
    """Time start-up and printing on the taxonomy."""
    version, small = best_seconds([[binary, "--version"], [binary, "query", index, "t9606 parent* ?y"]], 100)
    closure: list[str | Path] = [binary, "query", index, "?x parent+ ?y"]
    text = index.with_suffix(".closure")
    with text.open("wb") as file:
        subprocess.run(closure, stdout=file, check=True)
    printing, piping = best_seconds([closure, ["sh", "-c", 'cat "$0" | wc -l', text]], 5)
    text.unlink()
    rows = [
        [
            "A small query",
            f"{small * 1e3:.2f}",
            "`k2path --version`",
            f"{version * 1e3:.2f}",
            f"{small / version:.1f}",
        ],
        [
            "Printing `parent+`",
            f"{printing * 1e3:.0f}",
            "`cat` into `wc -l`",
            f"{piping * 1e3:.0f}",
            f"{printing / piping:.1f}",
        ],
    ]
    return report.table(["One process on taxonomy", "ms", "Beside", "ms", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/k2path")
    parser.add_argument("--data", type=Path, default=ROOT / "target/graphs", help="where the graphs are kept")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder with performance.md")
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    parser.add_argument("--timeout", type=int, default=5, help="seconds for one query on Oxigraph or DuckDB")
    parser.add_argument("--rounds", type=int, default=5, help="turns that GraphBLAS and k2path take")
    args = parser.parse_args()
    args.data.mkdir(parents=True, exist_ok=True)
    graphs, sections = [], {}
    for name in args.graphs:
        edges, index, queries = prepare(name, args.data.resolve(), args.binary)
        results = measure_all(name, (edges, index, queries), args)
        lines = queries.read_text(encoding="utf-8").splitlines()
        check_counts(lines, results)
        info = json.loads(subprocess.check_output([args.binary, "info", index, "--json"]))
        graphs.append(report.Graph(name, info, [line.split("\t")[0] for line in lines], results))
        if name == "taxonomy":
            sections["processes"] = whole_processes(args.binary, index)
    sections |= report.sections(graphs)
    report.fill(args.docs / "performance.md", sections)
    report.plot([graph for graph in graphs if graph.name not in drawn.LABELS], args.docs / "space-time.png")
    print("\n\n".join(sections.values()))


if __name__ == "__main__":
    main()
