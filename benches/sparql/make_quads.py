#!/usr/bin/env python3
"""Write 100,000 random quads in 10,000 graphs, with 5 predicates and 20,000 nodes: make_quads.py OUT.nq"""

import random
import sys

SIZES = [("n", 20_000), ("p", 5), ("n", 20_000), ("g", 10_000)]

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draw = random.Random(1).randrange
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        for _ in range(100_000):
            print(*(f"<e:{kind}{draw(count)}>" for kind, count in SIZES), ".", file=file)
