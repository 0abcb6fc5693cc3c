"""The ways to make a graph."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from . import _native, _options, _tables
from ._graph import Graph
from ._options import FilePath, OpenOptions, TableOptions
from .errors import ArgumentError, InputWarning, _warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A path, an open file, or a table as `from_edges` takes one.
Source: TypeAlias = FilePath | IO[bytes] | IO[str] | Any


def open(
    source: Source | Iterable[Source], *, graph: str | None = None, **options: Unpack[OpenOptions]
) -> Graph:
    """Map an index, or read files and frames and index them in memory.

    A source is a path or an open file, plain or compressed, or a folder or an archive of those, or a
    frame or a networkx graph. Format, delimiter and header are detected, and `OpenOptions` has the
    keywords that settle them. `graph` picks a named graph, or "default".
    """
    opened = _read(source, None, options)
    return opened if graph is None else opened.named_graph(graph)


def index(source: Source | Iterable[Source], output: FilePath, **options: Unpack[OpenOptions]) -> Graph:
    """Write the index of some sources to `output`, and open it. It may be larger than `memory_limit`.

    `output` may be among the sources, which adds edges to it, and `remove=` takes edges out.
    """
    return _read(source, output, options)


def from_edges(edges: Any, **options: Unpack[TableOptions]) -> Graph:
    """Make a graph of a table or a collection of edges. Names that are not strings become strings.

    - A pandas or polars frame, an Arrow table, a mapping of columns, records or named tuples: the
      columns are chosen by their names, as in a file with a header, or by `columns=`. The others are
      properties of the edges.
    - Tuples of `(subject, label, object)`, of `(subject, object)`, or of those two and a dict.
    - A networkx graph, or a view of its edges. An edge's label is its attribute `label`, `predicate`,
      `relation` or `type`, or else its key if that is a string, and other attributes are properties.
      An undirected edge leads both ways. Lone nodes are left out.

    Edges without a label get the one of `label=`, or "edge". `nodes=` takes a table of nodes, and
    `TableOptions` has all keywords.
    """
    _options.check_keywords(options, TableOptions)
    if _is_path(edges):
        raise TypeError("from_edges takes edges; k2path.open reads a file")
    reader = _native.Reader()
    if _tables.is_networkx(edges):
        options.setdefault("split", False)
    _tables.add_edges(reader, edges, "the edges", options)
    return _build(reader, options, None, None)


def _is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def _is_file(value: object) -> bool:
    return _is_path(value) or (not _tables.is_table(value) and hasattr(value, "read"))


def _listed(source: Any) -> list[Any]:
    """Return the sources in one, or in a collection of them. A collection of edges is one table."""
    if _is_file(source) or _tables.is_table(source):
        return [source]
    if not isinstance(source, Iterable):
        raise TypeError(f"a source is a path, an open file or a table, and not {type(source).__name__}")
    items = list(source)
    is_row = items and isinstance(items[0], tuple | dict) and not _has_columns(items[0])
    return [items] if is_row else items


def _has_columns(value: object) -> bool:
    return isinstance(value, Mapping) and all(
        hasattr(it, "__len__") and not _is_path(it) for it in value.values()
    )


def _add_file(reader: _native.Reader, file: Any) -> None:
    if _is_path(file):
        reader.add_path(_expanded(file))
        return
    contents = file.read()
    # The mark says UTF-8, whatever an XML declaration or `encoding=` says of the bytes before Python read them.
    if isinstance(contents, str):
        contents = contents.removeprefix("\ufeff").encode("utf-8-sig")
    reader.add_bytes(str(getattr(file, "name", "the stream")), contents)


def _expanded(path: Any) -> str:
    return os.path.expanduser(os.fsdecode(path))


def _add_sources(reader: _native.Reader, sources: list[Any], name: str, options: Mapping[str, Any]) -> None:
    for number, source in enumerate(sources, 1):
        if _is_file(source):
            _add_file(reader, source)
        elif isinstance(source, Iterable) or _tables.is_table(source):
            _tables.add_edges(reader, source, f"{name} (source {number})" if sources[1:] else name, options)
        else:
            raise TypeError(f"source {number} is no path, open file or table, but {type(source).__name__}")


def _read(source: Any, output: FilePath | None, options: OpenOptions) -> Graph:
    _options.check_keywords(options, OpenOptions)
    sources = _listed(source)
    if not sources:
        raise ArgumentError("there is no file to read")
    reader = _native.Reader()
    _add_sources(reader, sources, "the edges", options)
    is_changed = bool(options.get("owl_edges") or options.get("prefixes"))
    is_changed = is_changed or options.get("nodes") is not None or options.get("remove") is not None
    path = _expanded(sources[0]) if len(sources) == 1 and _is_path(sources[0]) and not is_changed else None
    mapped = path if path and _native.Reader.is_index(path) else None
    return _build(reader, options, output, output or mapped)


def _build(
    reader: _native.Reader, options: Mapping[str, Any], output: FilePath | None, path: FilePath | None
) -> Graph:
    settings = _options.engine_settings(options)
    if (nodes := options.get("nodes")) is not None:
        are_several = isinstance(nodes, list) and nodes and all(map(_is_whole_table, nodes))
        for table in nodes if are_several else [nodes]:
            if _is_file(table):
                _add_file(reader, table)
                reader.of_nodes()
            else:
                _tables.add_nodes(reader, table)
    if (gone := options.get("remove")) is not None:
        remover = _native.Reader()
        _add_sources(remover, _listed(gone), "the edges to remove", options)
        reader.remove(_run(remover, {**options, "properties": False}, settings, None))
    graph = _run(reader, options, settings, output)
    return Graph(graph, settings, None if path is None else os.path.abspath(path))


def _is_whole_table(value: object) -> bool:
    return _is_file(value) or (_tables.is_table(value) and not isinstance(value, Mapping))


def _run(
    reader: _native.Reader, options: Mapping[str, Any], settings: dict[str, Any], output: FilePath | None
) -> _native.Graph:
    graph = reader.build(_options.reading_options(options), settings, output)
    for message in reader.warnings():
        _warn(message, InputWarning)
    return graph
