"""Writes the Parquet files in this folder. It needs pyarrow."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

FOLDER = Path(__file__).parent
nodes = list(range(40))
parents = [node // 2 for node in nodes]

codecs = {
    "targetNodeId": ("snappy", parents),
    "sourceNodeId": ("gzip", nodes),
    "relationshipType": ("brotli", ["p", "é"] * 20),
    "weight": ("none", [0.5] * 40),
    "zstd": ("zstd", nodes),
    "lz4": ("lz4", parents),
    "__index_level_0__": ("none", nodes),
}
pq.write_table(
    pa.table({name: cells for name, (_, cells) in codecs.items()}),
    FOLDER / "codecs.parquet",
    compression={name: codec for name, (codec, _) in codecs.items()},
    row_group_size=25,
    store_schema=False,
)

types = {
    "name": ["a", "b"],
    "unsigned": pa.array([2**64 - 1, 0], pa.uint64()),
    "day": [date(2024, 1, 31), date(1969, 12, 31)],
    "price": [Decimal("1.50"), Decimal("-0.05")],
    "ratio": [1.0, 0.25],
    "flag": [True, False],
    "parents": [["x", "y"], []],
    "place": [{"city": "Oslo"}, {"city": "Bern"}],
    "gaps": ["x", None],
    "moment": pa.array([0, 1], pa.timestamp("ns")),
    "raw": [b"\xff", b"a"],
}
pq.write_table(pa.table(types), FOLDER / "types.parquet", store_schema=False)
