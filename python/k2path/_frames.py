"""From the native part's columns to other libraries, which are imported only when they are used."""

import importlib
from typing import Any

from . import _native


def require(module: str, method: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ModuleNotFoundError(f"{method} needs {package}: pip install {package}", name=package) from error


def arrow_or_none() -> Any:
    try:
        return importlib.import_module("pyarrow")
    except ImportError:
        return None


def to_pandas(table: _native.Table, categorical: bool) -> Any:
    """Return a frame that takes over the table's memory, unless that is shared."""
    pandas = require("pandas", "to_pandas()")
    numpy = require("numpy", "to_pandas()")
    # pandas 2.0 always checks the codes.
    unchecked = {} if pandas.__version__.startswith("2.0.") else {"validate": False}
    titles = table.titles()
    rows = len(table)
    categories: dict[_native.Texts, Any] = {}
    columns = {}
    for title, (numbers, texts, is_missing, is_utc) in zip(titles, table.take_parts(), strict=True):
        if isinstance(numbers, list):
            columns[title] = pandas.Series(numbers, dtype=object)
            continue
        values = numpy.asarray(numbers)
        if texts is not None:
            if texts not in categories:
                categories[texts] = _categories(pandas, texts)
            values = pandas.Categorical.from_codes(values, dtype=categories[texts], **unchecked)
            if not categorical:
                values = values.categories.array.take(values.codes, allow_fill=True)
        elif values.dtype.kind == "M":
            if is_missing is not None:
                values[numpy.asarray(is_missing)] = numpy.array("NaT", values.dtype)
            values = pandas.array(values).tz_localize("UTC" if is_utc else None)
        elif is_missing is not None:
            values = pandas.array(values, copy=False)
            values[numpy.asarray(is_missing)] = pandas.NA
        columns[title] = values
    return pandas.DataFrame(columns, index=pandas.RangeIndex(rows), copy=False)


def _categories(pandas: Any, texts: _native.Texts) -> Any:
    pyarrow = arrow_or_none()
    if pyarrow is None:
        names = pandas.Index(texts.to_list(), dtype=str)
    else:
        count, spans = texts.buffers()
        buffers = [pyarrow.foreign_buffer(address, size, texts) for address, size in spans]
        names = pandas.Index(pyarrow.LargeStringArray.from_buffers(count, *buffers).to_pandas(), copy=False)
    # The public constructor hashes every name to see that none repeats, which takes longer than the query.
    unchecked = getattr(pandas.CategoricalDtype, "_from_fastpath", pandas.CategoricalDtype)
    return unchecked(names, False)


def to_scipy(cells: list[_native.Numbers], shape: tuple[int, int]) -> Any:
    sparse = require("scipy.sparse", "to_scipy()")
    numpy = require("numpy", "to_scipy()")
    rows, columns = map(numpy.asarray, cells)
    if max(shape) < 2**31:
        rows = rows.view(numpy.int32)
        columns = columns.view(numpy.int32)
    return sparse.csr_array((numpy.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)
