"""A graph, and the questions that it answers."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, takewhile
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Literal

from . import _display, _files, _native, _options
from ._answer import Answer
from ._matrix import Matrix
from ._options import EngineOptions, FilePath, Names, PathOptions, QueryOptions, natural
from ._paths import Path, Paths
from ._table import Table
from .errors import ArgumentError, DamagedIndexError, QueryWarning, UnknownNameWarning, _warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Of the unknown names in one query or keyword, only this many are shown.
_SHOWN_NAMES = 5

# Each set of options given to a query has workers and a cache of its own. So many are kept.
_KEPT_VARIANTS = 4


class Graph:
    """An immutable graph with labelled edges. `k2path.open` and `k2path.from_edges` make one.

    Names are strings as the command prints them: a name from an edge list as it is, and an RDF term
    as in N-Triples. Any number of threads may query a graph at once. One that was opened from an
    index, or has been saved, pickles as the path of that file.
    """

    __slots__ = ("__weakref__", "_graph", "_path", "_settings", "_variants", "_view")

    def __init__(
        self, graph: _native.Graph, settings: dict[str, Any], path: str | None, view: str | None = None
    ) -> None:
        self._graph = graph
        self._settings = settings
        self._path = path
        self._view = view
        self._variants: dict[tuple[Any, ...], _native.Graph] = {}

    def query(self, query: str, **options: Unpack[QueryOptions]) -> Answer:
        """Answer `subject path object`, such as `?x is_a+ GO:0008150`.

        `sources=` and `targets=` restrict the two variables to some names, `avoid=` keeps nodes off
        the paths, `limit=` stops early, `timeout=` is in seconds, and `labels=True` adds readable
        labels. `QueryOptions` has all keywords.
        """
        question = self._question(query, options)
        if "show" in options:
            question.require_shown_of_nodes()
        answer = Answer(self._graph, question)
        self._warn_of_unknown_names(question)
        return answer

    def count(self, query: str, **options: Unpack[QueryOptions]) -> int:
        """Count the answers of a query without keeping them."""
        question = self._question(query, options)
        count = question.count()
        self._warn_of_unknown_names(question)
        return count

    def count_by(self, query: str, variable: str, **options: Unpack[QueryOptions]) -> Table:
        """Count the answers for each node of a variable, without keeping them.

        The columns are the variable and `count`, and the largest count is first. `limit=` counts rows.
        """
        question = self._question(query, options | {"limit": None})
        table = question.count_by(variable, _at_most(options.get("limit"), "limit"))
        self._warn_of_unknown_names(question)
        return Table(table)

    def distances(
        self,
        query: str,
        *,
        max_length: int | None = None,
        weight: str | None = None,
        nearest: bool = False,
        **options: Unpack[QueryOptions],
    ) -> Table:
        """Answer a query nearest first, with a last column `distance`: in edges, or by the property `weight`.

        It needs a constant end, `sources=` or `targets=`. `nearest` is as in `PathOptions`.
        """
        question = self._question(query, options, weight)
        table = question.distances(_at_most(max_length, "max_length"), nearest)
        self._warn_of_unknown_names(question)
        return Table(table)

    def paths(self, query: str, **options: Unpack[PathOptions]) -> Paths:
        """Find a shortest path for each answer of a query that has a constant end, `sources=` or `targets=`.

        `weight=` finds the cheapest, `top=` the best few, and `all=True` all. `PathOptions` has all keywords.
        """
        question, wanted = self._path_question(query, options)
        paths = _native.Paths(question, wanted)
        self._warn_of_unknown_names(question)
        return Paths(paths)

    def iter_paths(self, query: str, **options: Unpack[PathOptions]) -> Iterator[Path]:
        """Give what `paths` would as it is found, without keeping it. A timeout counts from this call."""
        question, wanted = self._path_question(query, options)
        stream = _native.PathStream(question, wanted)
        self._warn_of_unknown_names(question)
        return (path for batch in takewhile(len, iter(stream.next, None)) for path in Paths(batch))

    def count_paths(self, query: str, **options: Unpack[PathOptions]) -> int:
        """Count what `paths` would give, exactly. Only `all` and `top` take time for each path."""
        question, wanted = self._path_question(query, options)
        count = _native.Paths.count(question, wanted)
        self._warn_of_unknown_names(question)
        return int.from_bytes(count, "little")

    def subgraph(
        self, query: str, *, max_length: int | None = None, **options: Unpack[QueryOptions]
    ) -> Table:
        """Return each edge that is on a matching walk, once, in the columns `subject`, `edge` and `object`."""
        question = self._question(query, options)
        table = _native.Paths.subgraph(question, _at_most(max_length, "max_length"))
        self._warn_of_unknown_names(question)
        return Table(table)

    def cycles(
        self,
        path: str,
        *,
        short: bool = False,
        timeout: float | None = None,
        **options: Unpack[EngineOptions],
    ) -> list[list[str]]:
        """Return the groups of nodes that lead to each other by a path, such as `depends`, largest first.

        The names of each group are sorted. A single node is a group only if it leads to itself.
        """
        question = self._path_alone(path, False, short, timeout, options)
        table = Table(question.cycles())
        self._warn_of_unknown_names(question)
        return [sorted(name for name, _ in rows) for _, rows in groupby(table, key=itemgetter(1))]

    def common(
        self,
        path: str,
        names: Names,
        *,
        lowest: bool = False,
        labels: bool = False,
        short: bool = False,
        timeout: float | None = None,
        **options: Unpack[EngineOptions],
    ) -> Table:
        """Return the column `node` with what all of `names` lead to by a path, such as `is_a*`.

        `lowest` leaves out each node that another of them leads to.
        """
        given = list(_members(names, "names"))
        nodes = self._node_ids(given, "names") or []
        question = self._path_alone(path, labels, short, timeout, options)
        # A name that the graph lacks leads nowhere.
        table = question.common(nodes if len(nodes) == len(given) else [], lowest)
        self._warn_of_unknown_names(question)
        return Table(table)

    def explain(
        self, query: str, *, analyze: bool = False, dot: bool = False, **options: Unpack[QueryOptions]
    ) -> str:
        """Describe how a query is run, as text or for Graphviz. `analyze` runs it, for real figures."""
        question = self._question(query, options)
        explanation = question.explain(analyze, dot)
        self._warn_of_unknown_names(question)
        return explanation

    def matrix(self, path: str, **options: Unpack[QueryOptions]) -> Matrix:
        """Return the matrix of an edge label, or of any path such as `is_a|part_of`."""
        if self._graph.has_label(path) and not re.fullmatch(r"<[^<>\\]*>", path):
            path = "<" + re.sub(r"[\\>\x00-\x1f]", lambda match: f"\\u{ord(match[0]):04X}", path) + ">"
        question = self._question(f"?subject {path} ?object", options)
        matrix = _native.Matrix.of_question(question)
        self._warn_of_unknown_names(question)
        return Matrix(matrix, (self.node_count, self.node_count), self._graph)

    def sparql(
        self,
        query: str,
        *,
        raw: bool = False,
        short: bool = False,
        union_default_graph: bool = False,
        timeout: float | None = None,
        trace: FilePath | None = None,
        **options: Unpack[EngineOptions],
    ) -> Table:
        """Run a SPARQL 1.1 query. ASK gives a table that is true or false, and CONSTRUCT one of triples.

        Nodes have the names that `query` gives them. A column of numbers or of truth values has that
        type, and any other literal is its text; with `raw`, literals stay as in N-Triples. An unbound
        variable is `None`. `short` writes IRIs with prefixes.
        """
        table = self._sparql(query, union_default_graph, timeout, trace, options).table(raw, short)
        return Table(table, shares_categories=True)

    def write_sparql(
        self,
        query: str,
        path: FilePath,
        format: str | None = None,
        *,
        union_default_graph: bool = False,
        timeout: float | None = None,
        **options: Unpack[EngineOptions],
    ) -> None:
        """Stream a SPARQL result to a file: tsv, csv, exact-csv, json, xml, ntriples or turtle.

        The default is by the extension, or tsv.
        """
        sparql = self._sparql(query, union_default_graph, timeout, None, options)
        with _files.replacing(path) as partial:
            sparql.write(partial, _files.format_of(path, format, "csv json xml nt ttl") or "tsv")

    def explain_sparql(
        self,
        query: str,
        *,
        analyze: bool = False,
        union_default_graph: bool = False,
        timeout: float | None = None,
        **options: Unpack[EngineOptions],
    ) -> str:
        """Describe the operators of a SPARQL query. `analyze` runs it, for real rows and times."""
        return self._sparql(query, union_default_graph, timeout, None, options).explain(analyze)

    def find(
        self,
        text: str,
        *,
        limit: int = 20,
        kind: Literal["node", "label"] | None = None,
        short: bool = False,
        lang: str | None = None,
        timeout: float | None = None,
    ) -> Table:
        """Find nodes and edge labels by the words of a name, a readable label or a synonym, best first.

        The columns are `name`, `kind`, `label`, and `matched` for a synonym that matched.
        """
        if kind not in (None, "node", "label"):
            raise ArgumentError("kind must be 'node' or 'label'")
        lang = _options.languages(lang)
        return Table(self._graph.find(text, natural(limit, "limit"), kind, short, lang, timeout))

    @property
    def node_count(self) -> int:
        """The number of nodes in the index."""
        return self._graph.counts()[0]

    @property
    def edge_count(self) -> int:
        """The number of distinct edges."""
        return self._graph.counts()[1]

    @property
    def labels(self) -> list[str]:
        """The names of the edge labels."""
        return [label["name"] for label in self.info()["labels"]]

    def nodes(self) -> Table:
        """Return the column `node` with every name. Row i is the node of id i."""
        return Table(self._graph.nodes())

    def node_id(self, name: object) -> int:
        """Return a node's row and column in the graph's matrices, or raise `KeyError`."""
        node = self._graph.node_ids([_name_of(name)])[0]
        if node is None:
            raise KeyError(name)
        return node

    def node_name(self, id: int) -> str:
        """Return the name of a row or column of the graph's matrices."""
        if not 0 <= id < self.node_count:
            raise IndexError(f"there is no node {id} among {self.node_count}")
        return self._graph.node_name(id)

    def __contains__(self, name: object) -> bool:
        return self._graph.node_ids([_name_of(name)])[0] is not None

    def info(self) -> dict[str, Any]:
        """Return the counts, labels, named graphs, prefixes and sizes."""
        return self._graph.info()

    def named_graph(self, name: str) -> Graph:
        """Return the view of one named graph, or with "default" that of the edges in none."""
        return Graph(self._graph.view(name), self._settings, self._path, name)

    def verify(self) -> None:
        """Check the whole index, and raise `DamagedIndexError` if it is not sound."""
        self._graph.verify()

    def save(self, path: FilePath) -> None:
        """Write the index, which `k2path.open` then maps at once. It replaces no file but an index."""
        self._graph.save(path)
        self._path = os.path.abspath(path)

    def export(
        self, path: FilePath, format: str | None = None, *, table: Literal["edges", "nodes"] | None = None
    ) -> None:
        """Write every edge as tsv, parquet, graphml, dot, ntriples, nquads, turtle, trig, rdfxml or jsonld.

        The default is by the extension, or else the format that loses the least. Parquet, GraphML and DOT
        have the properties too. `table` writes the edges or the nodes with theirs, as tsv or parquet.
        """
        if table not in (None, "edges", "nodes"):
            raise ArgumentError("table must be 'edges' or 'nodes'")
        known = "tsv parquet" if table else "tsv parquet graphml dot gv nt nq ttl trig rdf owl jsonld"
        format = _files.format_of(path, format, known)
        with _files.replacing(path) as partial:
            if table:
                self._graph.export_table(partial, format or "tsv", table == "nodes")
            else:
                self._graph.export(partial, format)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path is None:
            raise TypeError("only a graph with an index file can be pickled; call save() first")
        return _reopen, (self._path, self._settings, self._view, self._graph.counts(), self._graph.checksum())

    def __copy__(self) -> Graph:
        return self

    def __deepcopy__(self, memo: object) -> Graph:
        return self

    def _heading(self) -> str:
        counts = ", ".join(map(_display.counted, self._graph.counts(), ("node", "edge", "label")))
        lines = [f"Graph: {counts}" + (f", in {self._path}" if self._path else "")]
        lines += [f"  read as {reading}" for reading in self._graph.readings()[: _display.SHOWN_ROWS]]
        return "\n".join(map(_display.printable, lines))

    def __repr__(self) -> str:
        return self._heading()

    def _repr_html_(self) -> str:
        labels = sorted(self.info()["labels"], key=lambda label: -label["edges"])
        counts = ("edges", "subjects", "objects")
        shown = labels[: _display.SHOWN_ROWS]
        rows = [[label["name"], *(f"{label[count]:,}" for count in counts)] for label in shown]
        return _display.html_table(self._heading(), ("label", *counts), rows, len(labels) > len(shown))

    def _with_engine(self, options: Mapping[str, Any]) -> _native.Graph:
        """Return the graph with the evaluator that some keywords ask for."""
        if options.keys().isdisjoint(self._settings):
            return self._graph
        given = {keyword: value for keyword, value in options.items() if value is not None}
        settings = _options.engine_settings(self._settings | given)
        if settings == self._settings:
            return self._graph
        key = tuple(settings.values())
        variant = self._variants.get(key) or self._graph.with_settings(settings)
        self._variants = dict([*self._variants.items()][1 - _KEPT_VARIANTS :]) | {key: variant}
        return variant

    def _path_question(
        self, query: str, options: PathOptions
    ) -> tuple[_native.Question, tuple[str, str, int]]:
        if not options:
            return _native.Question(self._graph, query), ("each", "", _options.UNLIMITED)
        top = options.get("top")
        kinds = [kind for kind in ("all_shortest", "all", "nearest") if options.get(kind)]
        if len(kinds) + (top is not None) > 1:
            raise ArgumentError("give only one of all_shortest, all, top and nearest")
        if top is not None:
            kinds = ["best"]
            options = options | {"limit": min(natural(top, "top"), _at_most(options.get("limit"), "limit"))}
        if options.get("mode") is not None and kinds not in (["all"], ["best"]):
            raise ArgumentError("mode needs all or top")
        longest = _at_most(options.get("max_length"), "max_length")
        question = self._question(query, options, options.get("weight"), PathOptions)
        return question, (kinds[0] if kinds else "each", options.get("mode") or "acyclic", longest)

    def _path_alone(
        self, path: str, labels: bool, short: bool, timeout: float | None, options: EngineOptions
    ) -> _native.Question:
        """Return a question with no answers, whose plan only looks up the path's names."""
        _options.check_keywords(options, EngineOptions)
        graph = self._with_engine(options)
        return _native.Question(graph, path, [], timeout=timeout, labels=labels, short=short, is_path=True)

    def _question(
        self, query: str, options: QueryOptions, weight: str | None = None, known: Any = QueryOptions
    ) -> _native.Question:
        if not options and weight is None:
            return _native.Question(self._graph, query)
        _options.check_keywords(options, known)
        limit = options.get("limit")
        return _native.Question(
            self._with_engine(options),
            query,
            self._node_ids(options.get("sources"), "sources"),
            self._node_ids(options.get("targets"), "targets"),
            self._node_ids(options.get("avoid"), "avoid"),
            None if limit is None else natural(limit, "limit"),
            options.get("timeout"),
            options.get("labels", False),
            options.get("short", False),
            _options.languages(options.get("lang")),
            options.get("trace"),
            options.get("increasing"),
            weight,
            show=_options.shown(options.get("show")),
            integers=options.get("integers", False),
        )

    def _sparql(
        self,
        query: str,
        is_union: bool,
        timeout: float | None,
        trace: FilePath | None,
        options: EngineOptions,
    ) -> _native.Sparql:
        _options.check_keywords(options, EngineOptions)
        is_union = is_union or self._view is not None
        sparql = _native.Sparql(self._with_engine(options), query, is_union, timeout, trace)
        for message in sparql.warnings():
            _warn(message, UnknownNameWarning if message.startswith("the graph has no ") else QueryWarning)
        return sparql

    def _node_ids(self, given: Names | None, keyword: str) -> list[int] | None:
        if given is None:
            return None
        names = [_name_of(name) for name in _members(given, keyword)]
        ids = self._graph.node_ids(names)
        known = [node for node in ids if node is not None]
        if len(known) < len(ids):
            unknown = list(dict.fromkeys(name for name, node in zip(names, ids, strict=True) if node is None))
            for name in unknown[:_SHOWN_NAMES]:
                _warn(f"{keyword}: {self._graph.describe_unknown(name, False)}", UnknownNameWarning)
            if len(unknown) > _SHOWN_NAMES:
                _warn(f"{keyword}: {len(unknown)} names in all are not in the graph", UnknownNameWarning)
        return known

    def _warn_of_unknown_names(self, question: _native.Question) -> None:
        for name, is_label in question.unknown_names()[:_SHOWN_NAMES]:
            _warn(self._graph.describe_unknown(name, is_label), UnknownNameWarning)
        for message in question.warnings():
            _warn(
                message,
                UnknownNameWarning if message.startswith(("no ", "the graph has no ")) else QueryWarning,
            )


def _at_most(count: int | None, keyword: str) -> int:
    return _options.UNLIMITED if count is None else natural(count, keyword)


def _name_of(value: object) -> str:
    """Return the name that `from_edges` gives to a value."""
    return value if type(value) is str else _native.name_of(value)


def _members(names: Any, keyword: str) -> Iterable[object]:
    """Return the names in one name, a collection, a column, or an answer with one column."""
    if isinstance(names, list):
        return names
    if isinstance(names, Answer | Table):
        if len(names.columns) != 1:
            raise ArgumentError(f"{keyword} has {len(names.columns)} columns; pick one, as in answer['x']")
        return (name for (name,) in names)
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [names]
    members: Iterable[object] = names.to_pylist() if hasattr(names, "to_pylist") else names
    return members


def _reopen(
    path: str,
    settings: dict[str, Any],
    view: str | None,
    counts: tuple[int, int, int],
    checksum: int | None = None,
) -> Graph:
    """Open a pickled graph. The pickles of version 0.2 have no checksum."""
    graph = Graph(_native.Graph.open_index(path, settings), settings, path)
    if view is not None:
        graph = graph.named_graph(view)
    if graph._graph.counts() != counts or checksum not in (None, graph._graph.checksum()):
        raise DamagedIndexError(f"{path} is no longer the index that was pickled")
    return graph
