#!/usr/bin/env python3
"""A bounded load test on loopback: 32 clients mix small queries with ones that time out.

    load.py K2PATH_BINARY [SECONDS]

It fails on a wrong answer, a crash, or memory that grows. It reads memory from /proc, so it needs Linux.
"""

import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.client import IncompleteRead
from pathlib import Path

from serving import Server, ask, serve

CLIENTS = 32
MOST_REQUESTS = 20_000
NODES = 200_000
KINDS = 7
HEAVY_SHARE = 0.02
ALLOWED_GROWTH = 1.25
PRODUCT = "{ ?a :parent ?b . ?c :kind ?d . ?e :parent+ ?f }"
HEAVY = [
    f"SELECT (COUNT(*) AS ?n) {{ {PRODUCT} FILTER(?a != ?f || ?b != ?c) }}",
    f"SELECT ?a ?f {PRODUCT} ORDER BY ?c LIMIT 1",
    f"SELECT ?d (COUNT(DISTINCT ?b) AS ?n) {PRODUCT} GROUP BY ?d",
    f"SELECT * {PRODUCT}",
]


def small_query(node: int) -> tuple[str, list[str]]:
    """A query and its sorted rows. The parent of node n is n // 2, and its kind is n % KINDS."""
    kinds = Counter((node >> level) % KINDS for level in range(1, node.bit_length()))
    query = f"SELECT ?kind (COUNT(*) AS ?n) {{ :n{node} :parent+/:kind ?kind }} GROUP BY ?kind"
    return query, [f"<k2path:k{kind}>\t{count}" for kind, count in sorted(kinds.items())]


def client(server: Server, end: float, seed: int) -> list[tuple[str, float]]:
    """Return the outcome and the seconds of each request."""
    chance, connection = random.Random(seed), server.connect()
    log: list[tuple[str, float]] = []
    while (start := time.monotonic()) < end and len(log) < MOST_REQUESTS:
        is_heavy = chance.random() < HEAVY_SHARE
        query, rows = (chance.choice(HEAVY), None) if is_heavy else small_query(chance.randrange(2, NODES))
        try:
            status, body = ask(connection, query)
            if status == 200:
                outcome = "right" if sorted(body.decode().splitlines()[1:]) == rows else "WRONG"
            else:
                outcome = {503: "busy", 504: "timed out"}.get(status, f"WRONG status {status}")
        except IncompleteRead:
            outcome = "cut short" if is_heavy else "WRONG"
            connection.close()
        log.append((f"{'heavy' if is_heavy else 'small'}, {outcome}", time.monotonic() - start))
    return log


def resident_mib(server: Server) -> float:
    return int(Path(f"/proc/{server.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def main(binary: str, seconds: str = "30") -> None:
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder) / "tree.tsv"
        edges = [f"n{node}\tparent\tn{node // 2}\n" for node in range(2, NODES)]
        graph.write_text("".join(edges + [f"n{node}\tkind\tk{node % KINDS}\n" for node in range(1, NODES)]))
        with serve(binary, graph, "--timeout", "0.5") as server, ThreadPoolExecutor(CLIENTS) as pool:
            end, memory = time.monotonic() + float(seconds), []
            logs = pool.map(partial(client, server, end), range(CLIENTS))
            while time.monotonic() < end:
                memory.append(resident_mib(server))
                time.sleep(0.1)
            log = [entry for entries in logs for entry in entries]
    outcomes = Counter(outcome for outcome, _ in log)
    for outcome, count in sorted(outcomes.items()):
        times = sorted(1000 * took for other, took in log if other == outcome)
        print(f"{outcome}: {count:,}, median {times[count // 2]:.1f} ms, longest {times[-1]:.0f} ms")
    length = len(memory) // 4
    quarters = [statistics.median(memory[length * part :][:length]) for part in range(4)]
    print("median resident MiB by quarter:", *map(round, quarters), f"(peak {max(memory):.0f})")
    if any("WRONG" in outcome for outcome in outcomes):
        sys.exit("there were wrong answers")
    if not (outcomes["small, right"] and outcomes["heavy, timed out"]):
        sys.exit("the run was too short to show anything")
    if quarters[3] > ALLOWED_GROWTH * max(quarters[:2]):
        sys.exit("memory grew")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
