"""The ways to make a graph."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from . import _frames, _native, _options
from ._graph import Graph
from ._options import FilePath, OpenOptions, TableOptions
from .errors import ArgumentError, InputWarning, _warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

Source: TypeAlias = FilePath | IO[bytes] | IO[str]

# The attributes of a networkx edge that are taken for its label; the earlier wins.
_LABEL_ATTRIBUTES = ("label", "predicate", "relation", "type")


def open(
    source: Source | Iterable[Source], *, graph: str | None = None, **options: Unpack[OpenOptions]
) -> Graph:
    """Map an index, or read files and index them in memory.

    A source is a path or an open file: RDF, OBO, an edge list or Parquet, plain or compressed, or a
    folder or an archive of those. Format, delimiter and header are detected, and `OpenOptions` has
    the keywords that settle them. `graph` picks a named graph, or "default".
    """
    opened = _read_files(source, None, options)
    return opened if graph is None else opened.named_graph(graph)


def index(source: Source | Iterable[Source], output: FilePath, **options: Unpack[OpenOptions]) -> Graph:
    """Write the index of some sources to `output`, and open it. It may be larger than `memory_limit`.

    `output` may be among the sources, which adds edges to it.
    """
    return _read_files(source, output, options)


def from_edges(edges: Any, **options: Unpack[TableOptions]) -> Graph:
    """Make a graph of a table or a collection of edges. Names that are not strings become strings.

    - A pandas or polars frame, an Arrow table or a mapping of columns: the columns are chosen by
      their names, as in a file with a header, or by `columns=`.
    - Tuples of `(subject, label, object)` or of `(subject, object)`.
    - A networkx graph. An edge's label is its attribute `label`, `predicate`, `relation` or `type`, or
      else its key if that is a string. An undirected edge leads both ways. Lone nodes are left out.

    Edges without a label get the one of `label=`, or "edge". `TableOptions` has all keywords.
    """
    _options.check_keywords(options, TableOptions)
    reader = _native.Reader()
    if _is_of(edges, "networkx", "Graph"):
        reader.add_rows(_edges_of_networkx(edges, options.pop("label", None) or "edge"))
        options.setdefault("split", False)
    elif _is_of(edges, "pandas", "DataFrame"):
        _add_frame(reader, edges, options)
    elif _is_of(edges, "polars", "LazyFrame"):
        reader.add_table(edges.collect())
    elif hasattr(edges, "__arrow_c_stream__"):
        reader.add_table(edges)
    elif isinstance(edges, str | bytes | os.PathLike):
        raise TypeError("from_edges takes edges; k2path.open reads a file")
    elif isinstance(edges, Mapping) and not _is_of(edges, "networkx.classes.reportviews", "OutEdgeView"):
        for title, column in edges.items():
            reader.add_column(str(title), _cells_of(column))
    else:
        reader.add_rows(edges)
    return _build(reader, options, None, None)


def _is_of(value: object, module: str, name: str) -> bool:
    """Tell whether a value is of another library's class, without importing that library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _read_files(source: Any, output: FilePath | None, options: OpenOptions) -> Graph:
    _options.check_keywords(options, OpenOptions)
    is_one = isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read")
    if not is_one and (hasattr(source, "columns") or _is_of(source, "networkx", "Graph")):
        raise TypeError("open and index read files; k2path.from_edges takes a table or a graph")
    sources = [source] if is_one else list(source)
    if not sources:
        raise ArgumentError("there is no file to read")
    reader = _native.Reader()
    paths = []
    for each in sources:
        if hasattr(each, "read"):
            contents = each.read()
            name = str(getattr(each, "name", "the stream"))
            reader.add_bytes(name, contents.encode() if isinstance(contents, str) else contents)
        else:
            paths.append(os.path.expanduser(os.fsdecode(each)))
            reader.add_path(paths[-1])
    is_as_stored = len(sources) == len(paths) == 1 and not (
        options.get("owl_edges") or options.get("prefixes")
    )
    mapped = paths[0] if is_as_stored and _native.Reader.is_index(paths[0]) else None
    return _build(reader, options, output, output or mapped)


def _build(
    reader: _native.Reader, options: Mapping[str, Any], output: FilePath | None, path: FilePath | None
) -> Graph:
    settings = _options.engine_settings(options)
    graph = reader.build(_options.reading_options(options), settings, output)
    for message in reader.warnings():
        _warn(message, InputWarning)
    return Graph(graph, settings, None if path is None else os.path.abspath(path))


def _add_frame(reader: _native.Reader, frame: Any, options: TableOptions) -> None:
    titles = [title if isinstance(title, str) else "" for title in frame.columns]
    places: Iterable[int] = range(len(titles))
    chosen = _options.columns_of(options) or []
    # Columns that are not used need not be converted.
    if chosen and all(isinstance(name, str) and name in titles for name in chosen):
        places = [place for place in places if titles[place] in chosen]
    for place in places:
        reader.add_column(titles[place], _cells_of(frame.iloc[:, place]))


def _cells_of(column: Any) -> Any:
    """Return a pandas column as Arrow's if it can be, or else as a list. Others stay as they are."""
    if not _is_of(column, "pandas", "Series"):
        return column
    if pyarrow := _frames.arrow_or_none():
        try:
            cells = pyarrow.array(column, from_pandas=True)
        except (pyarrow.ArrowException, OverflowError):
            pass
        else:
            values = cells.type.value_type if pyarrow.types.is_dictionary(cells.type) else cells.type
            types = pyarrow.types
            if types.is_string(values) or types.is_large_string(values) or types.is_integer(values):
                return cells if isinstance(cells, pyarrow.ChunkedArray) else pyarrow.chunked_array([cells])
    return column.astype(object).where(column.notna(), None).tolist()


def _edges_of_networkx(graph: Any, default_label: str) -> Iterator[tuple[object, object, object]]:
    named: dict[str, object] = {}
    for node in graph:
        if (other := named.setdefault(_native.name_of(node), node)) is not node:
            raise ArgumentError(f"the nodes {other!r} and {node!r} would have the same name")
    if graph.is_multigraph():
        edges = graph.edges(keys=True, data=True)
    else:
        edges = ((source, target, None, data) for source, target, data in graph.edges(data=True))
    is_directed = graph.is_directed()
    for source, target, key, data in edges:
        labels = (data[name] for name in _LABEL_ATTRIBUTES if data.get(name) is not None)
        label = next(labels, key if isinstance(key, str) else default_label)
        yield source, label, target
        if not is_directed:
            yield target, label, source
