#!/usr/bin/env python3
"""Time shortest paths, distances and the ten best paths from Python, beside four graph libraries.

Usage: paths.py FOLDER [roads] [debian] [highways]

FOLDER has roads.tsv, debian.tsv and highways/edges.csv, whose columns are source, label, target and km.
The peers are NetworKit, igraph, rustworkx and scipy; each gets the same edges with no labels. All take turns
on the same seeded questions, once to warm up and compare their results, and then in rounds. A figure is the
median over the questions of the best round. k2path is given names and finds names; the peers use numbers.
"""

import random
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import igraph
import networkit
import numpy as np
import pandas as pd
import rustworkx
from scipy.sparse import csgraph, csr_array

import k2path

ROUNDS = 3

# Yen's algorithm in igraph searches anew from each node of each path, so its pairs must be close.
LONGEST_FOR_TEN_BEST = 25


@dataclass
class Network:
    file: str
    labels: tuple[str, ...]
    weight: str | None
    pairs: int


NETWORKS = {
    "roads": Network("roads.tsv", ("north", "south", "east", "west"), None, 20),
    "debian": Network("debian.tsv", ("depends",), None, 200),
    "highways": Network("highways/edges.csv", ("link",), "km", 10),
}

Pair = tuple[int, int]


@dataclass
class Entrant:
    """`run` is timed. `check` turns what it gave into a number that all must agree on."""

    run: Callable[[int, int], Any]
    check: Callable[[Any], float]


@dataclass
class Job:
    title: str
    questions: list[Pair]
    entrants: dict[str, Entrant]
    target: Callable[[dict[str, float]], float]


def read_edges(file: Path, network: Network) -> Any:
    titles = ["source", "label", "target"]
    if file.suffix == ".csv":
        frame = pd.read_csv(file, dtype=dict.fromkeys(titles, str), na_filter=False)
    else:
        frame = pd.read_csv(file, sep="\t", names=titles, dtype=str, na_filter=False, quoting=3)
    frame = frame[frame["label"].isin(network.labels)]
    frame["weight"] = frame[network.weight] if network.weight else 1.0
    return frame.sort_values("weight").drop_duplicates(["source", "target"]).sort_index()


def finite_sum(distances: Any) -> float:
    values = np.asarray(distances, dtype=float)
    return float(values[values < 1e300].sum())


def jobs_on(folder: Path, network: Network, scratch: Path) -> list[Job]:
    frame = read_edges(folder / network.file, network)
    codes, uniques = pd.factorize(pd.concat([frame["source"], frame["target"]]))
    names, weight = list(uniques), network.weight
    tails, heads, weights = codes[: len(frame)], codes[len(frame) :], frame["weight"].to_numpy()
    ours = k2path.index(folder / network.file, scratch / "graph.k2p")
    step = "(" + "|".join(network.labels) + ")"

    matrix = csr_array((weights, (tails.astype(np.int32), heads.astype(np.int32))), shape=(len(names),) * 2)
    kit = networkit.Graph(len(names), weighted=bool(weight), directed=True)
    kit.addEdges((weights, (tails, heads)) if weight else (tails, heads))
    ig = igraph.Graph(len(names), np.column_stack([tails, heads]), directed=True)
    ig_weights = weights.tolist() if weight else None
    rx = rustworkx.PyDiGraph()
    rx.add_nodes_from(range(len(names)))
    rx.add_edges_from(list(zip(tails.tolist(), heads.tolist(), weights.tolist(), strict=True)))

    draw = random.Random(1)
    pairs: list[tuple[int, int]] = []
    close_pairs: list[tuple[int, int]] = []
    while len(pairs) < network.pairs:
        source = int(draw.choice(tails))
        hops = csgraph.dijkstra(matrix, indices=source, unweighted=True)
        reached = np.flatnonzero(np.isfinite(hops) & (hops > 0))
        if len(reached):
            pairs.append((source, int(draw.choice(reached))))
            close_pairs.append((source, int(draw.choice(reached[hops[reached] <= LONGEST_FOR_TEN_BEST]))))

    def cost(nodes: Any) -> float:
        nodes = list(nodes)
        return float(matrix[nodes[:-1], nodes[1:]].sum())

    def our_cost(path: k2path.Path) -> float:
        return len(path) if path.cost is None else path.cost

    def kit_path(source: int, target: int) -> list[int]:
        search = networkit.distance.BidirectionalDijkstra if weight else networkit.distance.BidirectionalBFS
        return [source, *search(kit, source, target).run().getPath(), target]

    def kit_distances(source: int, _: int) -> Any:
        search = networkit.distance.Dijkstra if weight else networkit.distance.BFS
        return search(kit, source, storePaths=False).run().getDistances(asarray=True).copy()

    keywords: dict[str, Any] = {"weight": weight} if weight else {}
    one_path = {
        "k2path": Entrant(
            lambda s, t: ours.paths(f"<{names[s]}> {step}+ <{names[t]}>", **keywords),
            lambda paths: our_cost(paths[0]),
        ),
        "NetworKit": Entrant(kit_path, cost),
        "igraph": Entrant(lambda s, t: ig.get_shortest_path(s, t, weights=ig_weights), cost),
        "rustworkx": Entrant(
            lambda s, t: rustworkx.dijkstra_shortest_paths(rx, s, t, float if weight else None)[t], cost
        ),
    }
    distances = {
        "k2path": Entrant(
            lambda s, _: ours.distances(f"<{names[s]}> {step}* ?y", **keywords),
            lambda table: finite_sum(table["distance"]),
        ),
        "NetworKit": Entrant(kit_distances, finite_sum),
        "igraph": Entrant(lambda s, _: ig.distances(s, weights=ig_weights), finite_sum),
        "rustworkx": Entrant(
            lambda s, _: rustworkx.dijkstra_shortest_path_lengths(rx, s, float),
            lambda lengths: sum(lengths.values()),
        ),
        "scipy": Entrant(lambda s, _: csgraph.dijkstra(matrix, indices=s), finite_sum),
    }
    ten_best = {
        "k2path": Entrant(
            lambda s, t: ours.paths(f"<{names[s]}> {step}+ <{names[t]}>", top=10, **keywords),
            lambda paths: sum(map(our_cost, paths)),
        ),
        "igraph": Entrant(
            lambda s, t: ig.get_k_shortest_paths(s, t, 10, weights=ig_weights),
            lambda paths: sum(map(cost, paths)),
        ),
    }
    few = network.pairs // 10 + 1
    return [
        Job("One path", pairs, one_path, lambda peers: 20e-6 + 1.5 * min(peers.values())),
        Job("All distances", pairs[:few], distances, lambda peers: min(peers.values())),
        Job("Ten best paths", close_pairs[:few], ten_best, lambda peers: peers["igraph"]),
    ]


def compare(job: Job) -> None:
    for question in job.questions:
        found = {name: entrant.check(entrant.run(*question)) for name, entrant in job.entrants.items()}
        if not np.allclose(list(found.values()), found["k2path"]):
            sys.exit(f"{job.title}: the results for {question} differ: {found}")


def race(job: Job) -> dict[str, float]:
    best = {name: [float("inf")] * len(job.questions) for name in job.entrants}
    for _ in range(ROUNDS):
        for name, entrant in job.entrants.items():
            for at, question in enumerate(job.questions):
                start = time.perf_counter()
                result = entrant.run(*question)
                best[name][at] = min(best[name][at], time.perf_counter() - start)
                del result
    return {name: median(times) for name, times in best.items()}


def row(name: str, job: Job) -> str:
    seconds = race(job)
    target = job.target({peer: time for peer, time in seconds.items() if peer != "k2path"})
    figures = [seconds.get(entrant) for entrant in ("k2path", "NetworKit", "igraph", "rustworkx", "scipy")]
    cells = ["" if figure is None else f"{float(f'{1e3 * figure:.3g}'):g}" for figure in [*figures, target]]
    return f"| {job.title}, {name} | " + " | ".join(cells) + " |"


def main(arguments: list[str]) -> None:
    if not arguments or not set(arguments[1:]) <= NETWORKS.keys():
        sys.exit(__doc__)
    # igraph warns of every node that a search does not reach.
    warnings.simplefilter("ignore", RuntimeWarning)
    print("| ms | k2path | NetworKit | igraph | rustworkx | scipy | Target |\n|---|" + "--:|" * 6)
    for name in arguments[1:] or NETWORKS:
        with tempfile.TemporaryDirectory() as scratch:
            for job in jobs_on(Path(arguments[0]), NETWORKS[name], Path(scratch)):
                compare(job)
                print(row(name, job), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
