"""Frames, collections and networkx graphs as columns. What those mean is decided as for any table."""

import decimal
import itertools
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from . import _frames, _native
from .errors import ArgumentError, InputWarning, _warn

# The attributes of a networkx edge that are taken for its label; the earlier wins.
_LABEL_ATTRIBUTES = ("label", "predicate", "relation", "type")

# No other titles go before these, so an attribute cannot take their roles.
_EDGE_TITLES = ("subject", "predicate", "object")

# A mapping with such a key has columns, whatever names are in them.
_SUBJECT_WORDS = ("subject", "source", "from", "src", "head", "parent")

# The rows that show whether the third of three names is a weight.
_SAMPLE_ROWS = 200

Attributes = Mapping[Any, object]


def is_of(value: object, module: str, name: str) -> bool:
    """Tell whether a value is of another library's class, without importing that library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_table(value: object) -> bool:
    """Tell whether a value is a table or a graph, and so no file and no list of sources."""
    is_frame = hasattr(value, "__arrow_c_stream__") and not hasattr(value, "dtype")
    is_other = is_of(value, "polars", "LazyFrame") or is_of(value, "pandas", "DataFrame")
    return is_frame or is_other or isinstance(value, Mapping) or is_networkx(value)


def is_networkx(value: object) -> bool:
    """Tell whether a value is a networkx graph, or a view of its edges."""
    kind = type(value)
    is_view = kind.__module__ == "networkx.classes.reportviews" and "Edge" in kind.__name__
    return is_view or is_of(value, "networkx", "Graph")


def add_edges(reader: _native.Reader, edges: Any, name: str, options: Mapping[str, Any]) -> None:
    """Add a table of edges, which messages call `name`."""
    label = options.get("label") or "edge"
    if is_of(edges, "networkx", "Graph"):
        _add_networkx(reader, edges, label)
        return
    if is_networkx(edges):
        _add_attributed(reader, *_view_of_edges(edges), label)
    elif isinstance(edges, Mapping):
        if options.get("columns") is None:
            _refuse_neighbours(edges)
        _add_mapping(reader, edges)
    elif is_table(edges):
        _add_frame(reader, edges)
    else:
        _add_rows(reader, edges, options.get("columns") is not None, label)
    reader.end_table(name)


def add_nodes(reader: _native.Reader, nodes: Any) -> None:
    """Add a table of nodes: a frame, columns, records, or each node with a mapping of its values."""
    if isinstance(nodes, Mapping) and all(isinstance(values, Mapping) for values in nodes.values()):
        nodes = list(nodes.items())
    if isinstance(nodes, Mapping):
        _add_mapping(reader, nodes)
    elif is_table(nodes):
        _add_frame(reader, nodes, index_first=True)
    elif (rows := list(nodes)) and isinstance(rows[0], Mapping):
        _add_records(reader, rows, ())
    elif rows and hasattr(rows[0], "_fields"):
        reader.add_rows(rows, list(rows[0]._fields))
    elif all(isinstance(row, tuple) and len(row) == 2 and isinstance(row[1], Mapping) for row in rows):
        reader.add_column("id", [node for node, _ in rows])
        _add_records(reader, [values for _, values in rows], ("id",))
    else:
        raise TypeError("nodes must be a frame, a mapping of columns, records, or pairs of a node and a dict")
    reader.end_table("the nodes")
    reader.of_nodes()


def _add_frame(reader: _native.Reader, frame: Any, index_first: bool = False) -> None:
    if is_of(frame, "pyarrow", "Table") and "pandas" in sys.modules and _has_pandas_index(frame):
        frame = frame.to_pandas(types_mapper=sys.modules["pandas"].ArrowDtype)
    if is_of(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if is_of(frame, "polars", "DataFrame"):
        for column in frame:
            _add_column(reader, column.name, column)
    elif is_of(frame, "pandas", "DataFrame"):
        titles = [title if isinstance(title, str) else "" for title in frame.columns]
        levels = [(name, level) for level, name in enumerate(frame.index.names) if isinstance(name, str)]
        index = [(name, level) for name, level in levels if name not in titles]
        has_ids = any(title.lower() == "id" for title in titles)
        if index_first and not levels and not has_ids and frame.index.dtype.kind == "O":
            index = [("id", 0)]
        own = [(title, frame.iloc[:, place], False) for place, title in enumerate(titles)]
        outer = [(name, frame.index.get_level_values(level).to_series(), True) for name, level in index]
        for title, column, is_index in outer + own if index_first else own + outer:
            _add_column(reader, title, column, is_index and not index_first)
    else:
        reader.add_table(frame)


def _has_pandas_index(table: Any) -> bool:
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    names = [column["name"] if isinstance(column, dict) else column for column in index]
    return any(name and not name.startswith("__index_level_") for name in names)


def _add_column(reader: _native.Reader, title: str, column: Any, is_index: bool = False) -> None:
    """Add a column as Arrow's if it can be, and otherwise object by object."""
    if is_of(column, "polars", "Series"):
        # Arrow has no such types.
        if str(column.dtype) in ("Object", "Int128", "UInt128", "Null"):
            reader.add_column(title, column.to_list())
        else:
            reader.add_table(column.to_frame(title))
        return
    is_series = is_of(column, "pandas", "Series")
    is_arrow = hasattr(column, "__arrow_c_stream__") or hasattr(column, "__arrow_c_array__")
    pyarrow = _frames.arrow_or_none() if is_series or is_arrow else None
    cells = None
    if pyarrow and is_series:
        cells = _arrow_of_series(pyarrow, column)
    elif pyarrow:
        cells = pyarrow.chunked_array(column if hasattr(column, "__arrow_c_stream__") else [column])
    if pyarrow and cells is not None:
        reader.add_table(pyarrow.table([cells], names=[title]), is_index)
    elif is_series:
        reader.add_column(title, column.astype(object).where(column.notna(), None).tolist(), is_index)
    else:
        reader.add_column(title, column.to_pylist() if hasattr(column, "to_pylist") else column, is_index)


def _arrow_of_series(pyarrow: Any, column: Any) -> Any:
    """Return the column as Arrow's, or None where Arrow would lose or change what it means."""
    sample = column.cat.categories[:1] if hasattr(column, "cat") else column.dropna().iloc[:1]
    if any(isinstance(value, tuple | frozenset | decimal.Decimal) for value in sample):
        return None
    try:
        cells = pyarrow.array(column, from_pandas=True)
    except (pyarrow.ArrowException, OverflowError, TypeError):
        return None
    kind = cells.type.value_type if pyarrow.types.is_dictionary(cells.type) else cells.type
    return None if isinstance(kind, pyarrow.BaseExtensionType) or pyarrow.types.is_duration(kind) else cells


def _is_scalar(value: object) -> bool:
    return isinstance(value, str | bytes) or not isinstance(value, Iterable)


def _add_mapping(reader: _native.Reader, columns: Mapping[Any, Any]) -> None:
    """Add columns by their titles. A single value stands for a column of it, as in pandas."""
    lists = {
        title: column if hasattr(column, "__len__") else list(column)
        for title, column in columns.items()
        if not _is_scalar(column)
    }
    if columns and not lists:
        raise ArgumentError(
            "the mapping has no column; for an edge from each key to its value, give .items()"
        )
    rows = max(map(len, lists.values()), default=0)
    for title, column in columns.items():
        _add_column(reader, str(title), lists[title] if title in lists else [column] * rows)


def _refuse_neighbours(mapping: Mapping[Any, Any]) -> None:
    """Refuse a mapping from each node to its neighbours, which has the form of columns."""
    titles = {key for key in mapping if isinstance(key, str | int)}
    if any(isinstance(title, str) and title.lower().startswith(_SUBJECT_WORDS) for title in titles):
        is_doubtful = any(isinstance(values, Mapping) for values in mapping.values())
    else:
        lists = [values for values in mapping.values() if isinstance(values, list | tuple)]
        names = (name for values in lists for name in values if isinstance(name, str | int))
        is_doubtful = any(isinstance(values, Mapping | set | frozenset) for values in mapping.values())
        is_doubtful = is_doubtful or not titles.isdisjoint(names) or len(set(map(len, lists))) > 1
    if is_doubtful:
        raise ArgumentError(
            "the mapping may lead from each node to its neighbours, and then [(a, b) for a in mapping "
            "for b in mapping[a]] gives its edges; if it has columns, make each a list and pick with columns="
        )


def _add_rows(reader: _native.Reader, edges: Iterable[Any], are_picked: bool, label: str) -> None:
    rest = iter(edges)
    sample = list(itertools.islice(rest, _SAMPLE_ROWS))
    rows = itertools.chain(sample, rest)
    first: Any = sample[0] if sample else None
    if isinstance(first, Mapping):
        _add_records(reader, list(rows), ())
    elif hasattr(first, "_fields"):
        # pandas calls the index of its rows so.
        reader.add_rows(rows, ["" if field == "Index" else field for field in first._fields])
    elif isinstance(first, tuple | list) and len(first) in (3, 4) and isinstance(first[-1], Mapping):
        _add_attributed(reader, (_keyed(row) for row in rows), True, label)
    else:
        if not are_picked:
            _doubt_weights(sample)
        reader.add_rows(rows, [])


def _doubt_weights(rows: list[Any]) -> None:
    """Object to `(source, target, weight)`, which has the form of `(subject, label, object)`."""
    if not rows or not all(hasattr(row, "__len__") and len(row) == 3 for row in rows):
        return
    if any(isinstance(row, str | bytes | Mapping | set | frozenset) for row in rows):
        return
    first, middle, last = ({_native.name_of(row[place]) for row in rows} for place in range(3))
    are_numbers = all(hasattr(row[2], "__float__") and not isinstance(row[2], str | bool) for row in rows)
    has_nodes = not middle.isdisjoint(first) or 2 * len(middle) > len(rows)
    # Subject, label and object may all be numbers too, but then objects recur as subjects.
    is_apart = last.isdisjoint(first) or any(isinstance(row[2], float) for row in rows)
    if not (are_numbers and has_nodes and is_apart):
        return
    advice = (
        "the third of each edge looks like a weight or a key, and not like a node; give columns=[1, 2] with "
        'properties={"weight": 3} if so, or columns=[1, 2, 3] if it is the object'
    )
    # Different names in the middle may still be labels, as in `("ann", "height", 1.85)` and `("ann", "age", 7)`.
    if all(isinstance(row[2], float) for row in rows) and (len(rows) == 1 or not middle.isdisjoint(first)):
        raise ArgumentError(advice)
    _warn(advice, InputWarning)


def _add_records(reader: _native.Reader, records: list[Attributes], taken: tuple[str, ...]) -> None:
    """Add a column for each key. One that has a title in `taken` gets an underscore."""
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise TypeError(f"row {number} is not a mapping like the first: {record!r}")
    for key in dict.fromkeys(key for record in records for key in record):
        title = f"{key}_" if str(key).lower() in taken else str(key)
        reader.add_column(title, [record.get(key) for record in records])


def _keyed(row: Any) -> tuple[object, object, object, Attributes]:
    """Return the source, target, key and attributes of an edge as networkx lists it with its data."""
    if not isinstance(row, tuple | list) or len(row) not in (3, 4) or not isinstance(row[-1], Mapping):
        raise TypeError(f"an edge does not end with its attributes, as the first does: {row!r}")
    return row[0], row[1], row[2] if len(row) == 4 else None, row[-1]


def _view_of_edges(view: Any) -> tuple[Iterable[tuple[object, object, object, Attributes]], bool]:
    """Return the edges of a view such as `G.edges(data="weight")`, and whether they are directed."""
    kind = type(view).__name__
    data = getattr(view, "_data", False)
    has_keys = "Multi" in kind and ("Data" not in kind or view.keys)

    def edge(row: Any) -> tuple[object, object, object, Attributes]:
        attributes = {} if data is False else row[-1] if data is True else {data: row[-1]}
        return row[0], row[1], row[2] if has_keys else None, attributes

    return map(edge, view), kind.startswith(("Out", "In"))


def _add_attributed(
    reader: _native.Reader,
    edges: Iterable[tuple[object, object, object, Attributes]],
    is_directed: bool,
    default_label: str,
) -> None:
    rows = []
    records: list[Attributes] = []
    for source, target, key, data in edges:
        name = next((name for name in _LABEL_ATTRIBUTES if data.get(name) is not None), None)
        label = data[name] if name else key if isinstance(key, str) else default_label
        others = {other: value for other, value in data.items() if other != name} if name else data
        for ends in ((source, target),) if is_directed else ((source, target), (target, source)):
            rows.append((ends[0], label, ends[1]))
            records.append(others)
    reader.add_rows(rows, list(_EDGE_TITLES))
    _add_records(reader, records, _EDGE_TITLES)


def _add_networkx(reader: _native.Reader, graph: Any, default_label: str) -> None:
    named: dict[str, object] = {}
    for node in graph:
        if (other := named.setdefault(_native.name_of(node), node)) is not node:
            raise ArgumentError(f"the nodes {other!r} and {node!r} would have the same name")
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    _add_attributed(reader, map(_keyed, edges), graph.is_directed(), default_label)
    reader.end_table("the edges")
    if described := [(node, data) for node, data in graph.nodes(data=True) if data and graph.degree(node)]:
        add_nodes(reader, described)
