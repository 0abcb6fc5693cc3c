"""Rows with named columns."""

from collections.abc import Iterable, Iterator
from typing import Any, overload

from . import _categories, _display, _frames, _native

Row = tuple[Any, ...]

# The rows that become Python's objects at once.
_ROWS_AT_ONCE = 1 << 14


class Columnar:
    """What can be handed to a data frame. Names cross as codes and one dictionary, without a copy."""

    __slots__ = ()

    def _columns(self) -> _native.Table:
        """Return a handle that the caller may empty."""
        raise NotImplementedError

    def to_pandas(self, *, categorical: bool = True) -> Any:
        """Return a `pandas.DataFrame`. Names are categoricals, or with `categorical=False` strings."""
        frame = _frames.to_pandas(self._columns(), categorical)
        _categories.put_in_order(frame, getattr(self, "_shares_categories", False))
        return frame

    def to_arrow(self) -> Any:
        """Return a `pyarrow.Table`, in which names are dictionary columns."""
        return _frames.require("pyarrow", "to_arrow()").table(self._columns())

    def to_polars(self) -> Any:
        """Return a `polars.DataFrame`, in which names are categoricals."""
        return _frames.require("polars", "to_polars()").DataFrame(self._columns())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._columns().__arrow_c_stream__(requested_schema)


def has_row(rows: Iterable[Row], columns: tuple[str, ...], wanted: object) -> bool:
    """Tell whether a tuple is among some rows. Where there is one column, its value alone will do."""
    if isinstance(wanted, tuple):
        return wanted in rows
    if len(columns) != 1:
        raise TypeError(f"there are {len(columns)} columns; look for a tuple, or in one, as in answer['x']")
    return (wanted,) in rows


def place_of(columns: tuple[str, ...], name: str) -> int:
    """Return the place of a column. A variable may be written with its `?`."""
    try:
        return columns.index(name.removeprefix("?"))
    except ValueError:
        raise KeyError(f"there is no column {name!r}, only {list(columns)}") from None


class Table(Columnar):
    """Rows in memory. It iterates as tuples; `table[0]` is a row, and `table["x"]` a column as a list."""

    __slots__ = ("_shares_categories", "_table")

    def __init__(self, table: _native.Table, *, shares_categories: bool = False) -> None:
        """`shares_categories` gives all columns of text the same ones, so that pandas can compare them."""
        self._shares_categories = shares_categories
        self._table = table

    def _columns(self) -> _native.Table:
        return self._table.share()

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self._table.titles())

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            yield from self._table.rows(start, start + _ROWS_AT_ONCE)

    def __contains__(self, wanted: object) -> bool:
        return has_row(iter(self), self.columns, wanted)

    @overload
    def __getitem__(self, key: int) -> Row: ...
    @overload
    def __getitem__(self, key: slice) -> list[Row]: ...
    @overload
    def __getitem__(self, key: str) -> list[Any]: ...
    def __getitem__(self, key: int | slice | str) -> Row | list[Any]:
        if isinstance(key, str):
            place = place_of(self.columns, key)
            return [row[place] for row in self]
        if isinstance(key, slice):
            return [self[row] for row in range(len(self))[key]]
        row = range(len(self))[key]
        return self._table.rows(row, row + 1)[0]

    def _shown(self) -> tuple[str, tuple[str, ...], list[Row], bool]:
        heading = f"Table: {_display.counted(len(self), 'row') if self.columns else bool(self)}"
        shown = 2 * _display.SHOWN_ROWS
        return heading, self.columns, self._table.rows(0, shown), len(self) > shown

    def __repr__(self) -> str:
        return _display.text_table(*self._shown())

    def _repr_html_(self) -> str:
        return _display.html_table(*self._shown())
