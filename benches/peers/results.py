"""The contenders, and what was measured of them on one graph."""

from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any

from timing import Measurement

CACHED = "k2path"
UNCACHED = "k2path, no cache"
CACHED_ALONE = "k2path, one thread"
UNCACHED_ALONE = "k2path, no cache, one thread"
PORTABLE = "k2path, no cache, portable"
BLOCKS = "k2path, no cache, blocks"
BASELINE = "k2path, csr backend"
EARLIER = "earlier k2path"
EARLIER_UNCACHED = "earlier k2path, no cache"
IN_PYTHON = "k2path in Python"
IN_PYTHON_UNCACHED = "k2path in Python, no cache"

PLAIN = "plain search"
GRAPHBLAS = "GraphBLAS"
DUCKDB = "DuckDB"
OXIGRAPH = "Oxigraph"
PEERS = [PLAIN, GRAPHBLAS, DUCKDB, OXIGRAPH]


def is_free(query: str) -> bool:
    subject, _, object_ = query.split()[:3]
    return subject[0] == object_[0] == "?"


@dataclass
class Graph:
    name: str
    info: dict[str, Any]
    queries: list[str]
    results: dict[str, Measurement]

    def positions(self, free: bool) -> list[int]:
        """Return the queries with both ends free, or the others."""
        return [at for at, query in enumerate(self.queries) if is_free(query) == free]

    def seconds(self, engine: str, free: bool) -> list[float]:
        return [self.results[engine].seconds[at] for at in self.positions(free)]

    def counts(self, free: bool) -> list[int]:
        return [self.results[UNCACHED].counts[at] or 0 for at in self.positions(free)]

    def mean(self, engine: str, free: bool) -> float:
        return geometric_mean(self.seconds(engine, free))

    def resident(self, engine: str, free: bool) -> int:
        """Return the peak up to the last query of a kind. Those with a constant end come first."""
        return self.results[engine].resident[self.positions(free)[-1]]

    def fastest_peers(self, free: bool) -> list[str]:
        """Return the fastest peer of each query."""
        times = {peer: self.results[peer].seconds for peer in PEERS if peer in self.results}
        return [min((times[peer][at], peer) for peer in times)[1] for at in self.positions(free)]

    def fastest_seconds(self, free: bool) -> list[float]:
        pairs = zip(self.fastest_peers(free), self.positions(free), strict=True)
        return [self.results[peer].seconds[at] for peer, at in pairs]
