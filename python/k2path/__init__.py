"""Regular path queries on compressed graphs, with data frames in and out.

>>> import k2path
>>> graph = k2path.from_edges([("cat", "is_a", "mammal"), ("mammal", "is_a", "animal")])
>>> sorted(graph.query("?kind is_a+ animal"))
[('cat',), ('mammal',)]
"""

from . import _threads
from ._answer import Answer
from ._graph import Graph
from ._matrix import Matrix
from ._native import __version__
from ._options import EngineOptions, OpenOptions, PathOptions, QueryOptions, TableOptions
from ._paths import Path, Paths, Step
from ._reading import from_edges, index, open
from ._table import Table
from .errors import (
    ArgumentError,
    DamagedIndexError,
    Error,
    FileError,
    ForkError,
    InputError,
    InputWarning,
    InternalError,
    K2pathWarning,
    LimitError,
    MemoryLimitError,
    QuerySyntaxError,
    QueryTimeoutError,
    QueryWarning,
    UnknownNameWarning,
    UnsupportedError,
)

__all__ = [
    "Answer",
    "ArgumentError",
    "DamagedIndexError",
    "EngineOptions",
    "Error",
    "FileError",
    "ForkError",
    "Graph",
    "InputError",
    "InputWarning",
    "InternalError",
    "K2pathWarning",
    "LimitError",
    "Matrix",
    "MemoryLimitError",
    "OpenOptions",
    "Path",
    "PathOptions",
    "Paths",
    "QueryOptions",
    "QuerySyntaxError",
    "QueryTimeoutError",
    "QueryWarning",
    "Step",
    "Table",
    "TableOptions",
    "UnknownNameWarning",
    "UnsupportedError",
    "__version__",
    "from_edges",
    "index",
    "open",
]

_threads.register()
