import random
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import k2path

ROOT = Path(__file__).resolve().parents[2]
LABELS = ["a", "b", "c"]

ONTOLOGY = """format-version: 1.2

[Term]
id: GO:0008150
name: biological_process

[Term]
id: GO:0008219
name: cell death
is_a: GO:0008150

[Term]
id: GO:0006915
name: apoptotic process
synonym: "apoptosis" EXACT []
is_a: GO:0008219
"""


def random_edges(seed, nodes=40, edges=90):
    draw = random.Random(seed)
    found = {
        (f"n{draw.randrange(nodes)}", draw.choice(LABELS), f"n{draw.randrange(nodes)}") for _ in range(edges)
    }
    return sorted(found)


def ring(nodes, **options):
    """Return a cycle, whose closure has every pair."""
    return k2path.from_edges({"from": range(nodes), "to": [*range(1, nodes), 0]}, **options)


def run_python(code, *arguments):
    """Run code in a process of its own, and return its output. A hang fails the test."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def debian():
    return k2path.open(ROOT / "examples/debian-git.tsv")


@pytest.fixture
def ontology(tmp_path):
    (tmp_path / "go.obo").write_text(ONTOLOGY)
    return k2path.open(tmp_path / "go.obo")
