"""Running the contenders, and keeping their best times."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

Command = list[str | Path]


@dataclass
class Measurement:
    """One engine on one graph, with an entry for each query."""

    # A query that timed out has no count, and the timeout as its time.
    counts: list[int | None]
    seconds: list[float]
    # The most resident bytes so far, less those before the graph was loaded. Empty if not reported.
    resident: list[int]


def measure(command: Command, simd: str = "") -> Measurement:
    """Run a command that prints a line for each query, as `k2path bench` does."""
    environment = {**os.environ, "K2PATH_SIMD": simd}
    done = subprocess.run(command, check=False, capture_output=True, text=True, env=environment)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    result = Measurement([], [], [])
    for line in done.stdout.splitlines():
        _, count, seconds, *resident = line.split("\t")
        result.counts.append(int(count) if count.isdecimal() else None)
        result.seconds.append(float(seconds))
        result.resident += map(int, resident)
    return result


def best_of(first: Measurement, second: Measurement) -> Measurement:
    """Return the least time of each query."""
    counts = [
        one if one is not None else other for one, other in zip(first.counts, second.counts, strict=True)
    ]
    if any(other not in (None, count) for count, other in zip(counts, second.counts, strict=True)):
        sys.exit(f"the counts differ between rounds: {first.counts} and {second.counts}")
    seconds = [min(pair) for pair in zip(first.seconds, second.seconds, strict=True)]
    return Measurement(counts, seconds, first.resident)


def check_counts(queries: list[str], results: dict[str, Measurement]) -> None:
    """Stop unless the engines that answered a query agree, also with the count on its line."""
    for at, line in enumerate(queries):
        counts = {engine: result.counts[at] for engine, result in results.items()}
        counts["workload"] = int(line.split("\t# ")[1]) if "\t# " in line else None
        if len(set(counts.values()) - {None}) != 1:
            sys.exit(f"the counts differ on {line}: {counts}")


def best_seconds(commands: list[Command], runs: int) -> list[float]:
    """Return the least wall time of each command; they take turns."""
    best = [float("inf")] * len(commands)
    for _ in range(runs):
        for at, command in enumerate(commands):
            start = time.perf_counter()
            done = subprocess.run(command, check=False, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
            best[at] = min(best[at], time.perf_counter() - start)
            if done.returncode:
                sys.exit(f"{command} failed:\n{done.stderr.decode()}")
    return best


@dataclass
class Usage:
    output: str
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def usage_of(command: Command, stdin: int | None = None) -> Usage:
    """Run a command once. A child's peak starts at its parent's size, so a small program starts it."""
    timed: Command = ["/usr/bin/time", "--format", "%U %S %M", *command]
    start = time.perf_counter()
    done = subprocess.run(timed, check=False, stdin=stdin, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    user, system, kibibytes = done.stderr.split()[-3:]
    return Usage(done.stdout, time.perf_counter() - start, float(user) + float(system), 1024 * int(kibibytes))
