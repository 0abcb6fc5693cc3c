"""Workloads for the graphs that have none of their own, drawn with a fixed seed."""

import random
from collections import defaultdict
from pathlib import Path

# For each graph: its hierarchy, a label that leads into that, and another beside it.
LABELS = {
    "chebi": ("is_a", "has_role", "has_part"),
    "debian": ("depends", "recommends", "provides"),
    "hpo": ("is_a", "has_phenotype", "causes"),
    "proofs": ("uses", "contributed", "assumes"),
}

# The shapes of the Wikidata log, with how many of each. C is the constant.
SHAPES = [
    (16, "?x <{into}>/<{up}>* C"),
    (15, "?x <{up}>* C"),
    (4, "?x <{up}>+ C"),
    (5, "C <{up}>* ?y"),
    (4, "C <{into}>/<{up}>* ?y"),
    (2, "?x <{into}>/<{up}> C"),
    (2, "?x (<{up}>|<{side}>)* C"),
    (2, "?x <{side}>*/<{up}>* C"),
]
FREE = [
    "<{up}>+",
    "<{up}>/<{up}>",
    "<{into}>/<{up}>",
    "<{into}>|<{up}>|<{side}>",
    "(<{up}>|<{side}>)+",
    "<{side}>/<{up}>*",
    "^<{side}>/<{into}>",
]


def write_queries(name: str, graph: Path, out: Path) -> None:
    """Write queries whose constants are ends of random edges, so that hubs come up often."""
    up, into, side = LABELS[name]
    edges = defaultdict(list)
    for line in graph.open(encoding="utf-8"):
        s, label, o = line.rstrip("\n").split("\t")
        if label in (up, into):
            edges[label].append((s, o))
    rng, lines = random.Random(1), []
    for count, shape in SHAPES:
        for _ in range(count):
            first_label = into if shape.startswith("C <{into}") else up
            constant = rng.choice(edges[first_label])[shape.endswith("C")]
            query = shape.replace("C", "<{constant}>")
            lines.append(query.format(up=up, into=into, side=side, constant=constant))
    lines += [f"?x {path.format(up=up, into=into, side=side)} ?y" for path in FREE]
    out.write_text("\n".join(lines) + "\n", encoding="utf-8")
