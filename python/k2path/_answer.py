"""The answer to a path query."""

import os
from collections.abc import Iterator
from typing import Any

from . import _display, _files, _frames, _native
from ._options import FilePath, natural
from ._table import Columnar, Row, Table, has_row, place_of
from .errors import ArgumentError

_BATCH_ROWS = 1 << 20

# Another library gets larger batches, as each has a dictionary of its own.
_STREAMED_ROWS = 1 << 25


class Answer(Columnar):
    """The distinct rows that match a query, with a column for each variable, in no particular order.

    It iterates as tuples of names, and `answer["x"]` is a column as a list. With two constants
    there is no column, and `bool(answer)` tells whether a path joins them.

    An answer that is too large to keep is computed piece by piece whenever it is read, each time
    within the query's `timeout`. `len`, `head`, `sample`, `batches` and `write` work at any size.
    """

    __slots__ = ("_answer", "_graph", "_question")

    def __init__(self, graph: _native.Graph, question: _native.Question) -> None:
        self._graph = graph
        self._question = question
        self._answer = _native.Answer(question)

    def _columns(self) -> _native.Table:
        return self._answer.table()

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns: the variables without their `?`, and any columns of labels."""
        return self.head(0).columns

    def __len__(self) -> int:
        return self._answer.count()

    def __bool__(self) -> bool:
        return self._answer.known_count() != 0

    def __iter__(self) -> Iterator[Row]:
        rows = self._answer.few_rows()
        return (row for batch in self.batches() for row in batch) if rows is None else iter(rows)

    def __contains__(self, wanted: object) -> bool:
        return has_row(iter(self), self.columns, wanted)

    def __getitem__(self, column: str) -> list[Any]:
        if not isinstance(column, str):
            raise TypeError("an answer's rows have no order; name a column, or use head() or list()")
        place = place_of(self.columns, column)
        return [row[place] for row in self]

    def head(self, rows: int = 10) -> Table:
        """Return some rows, at little cost. Which they are is not specified."""
        return Table(self._answer.head(natural(rows, "rows")))

    def sample(self, rows: int, *, seed: int | None = None) -> Table:
        """Return distinct rows drawn uniformly at random, or all rows if there are no more."""
        seed = int.from_bytes(os.urandom(8), "little") if seed is None else seed % 2**64
        return Table(self._answer.sample(natural(rows, "rows"), seed))

    def batches(self, rows: int = _BATCH_ROWS) -> Iterator[Table]:
        """Iterate over tables of at most so many rows. There is at least one, which may be empty."""
        if natural(rows, "rows") == 0:
            raise ArgumentError("a batch must have room for a row")
        return (Table(table) for table in iter(self._answer.batches(natural(rows, "rows")).next, None))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._answer.batches(_STREAMED_ROWS).take_stream()

    def to_scipy(self) -> Any:
        """Return a square `scipy.sparse.csr_array` of truth values, by subject and object.

        Its rows and columns are node ids: see `Graph.nodes` and `Graph.node_id`.
        """
        nodes, _, _ = self._graph.counts()
        return _frames.to_scipy(self._answer.ids(), (nodes, nodes))

    def write(self, path: FilePath, format: str | None = None) -> None:
        """Write a table with a header: tsv, csv or json. The default is by the extension, or tsv."""
        with _files.replacing(path) as partial:
            self._answer.write(partial, _files.format_of(path, format, "csv json") or "tsv")

    def _shown(self) -> tuple[str, tuple[str, ...], list[Row], bool]:
        count = self._answer.known_count()
        head = self.head(_display.SHOWN_ROWS)
        if count is None:
            return "Answer: too large to keep; len() counts it", head.columns, list(head), True
        heading = f"Answer: {_display.counted(count, 'row') if head.columns else bool(count)}"
        advice = map(_display.printable, self._question.advice(count))
        return "\n".join([heading, *advice]), head.columns, list(head), count > len(head)

    def __repr__(self) -> str:
        return _display.text_table(*self._shown())

    def _repr_html_(self) -> str:
        return _display.html_table(*self._shown())
