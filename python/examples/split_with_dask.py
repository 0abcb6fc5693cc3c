"""Count how many nodes reach each node, with the sources split over Dask's workers.

Usage: split_with_dask.py INDEX.k2p PATH [SCHEDULER]

A graph travels as the path of its index, which each worker maps, so on several machines the file
must have the same path on all. Without a scheduler's address, this starts a local cluster.
"""

import sys
from collections import Counter

from distributed import Client, as_completed

import k2path

PARTS = 16


def count_targets(graph: k2path.Graph, path: str, sources: list[str]) -> Counter[str]:
    """Read one part of the answer in batches, so that it need not fit in memory either."""
    counts: Counter[str] = Counter()
    for batch in graph.query(f"?source {path} ?target", sources=sources).batches():
        in_batch = batch.to_pandas()["target"].value_counts()
        counts.update(in_batch[in_batch > 0].to_dict())
    return counts


def main(index: str, path: str, scheduler: str | None = None) -> None:
    graph = k2path.open(index, threads=1)
    names = graph.nodes()["node"]
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    total: Counter[str] = Counter()
    with Client(scheduler) if scheduler else Client(**local) as client:
        parts = [client.submit(count_targets, graph, path, names[part::PARTS]) for part in range(PARTS)]
        for part in as_completed(parts):
            total += part.result()
    for name, count in total.most_common():
        print(name, count, sep="\t")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
