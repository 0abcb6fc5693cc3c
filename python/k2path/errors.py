"""The exceptions and warnings of k2path. Each exception is also the built-in one that fits it."""

import errno
import os
import re
import sys
import warnings
from typing import Any

from ._display import printable

# A syntax error is shown with at most this many characters on either side.
_CONTEXT = 60

# The command's flags, which messages name, as keywords.
_KEYWORDS = {
    "--base": "base=",
    "--columns": "columns=",
    "--comments": "comments=True",
    "--delimiter": "delimiter=",
    "--encoding": "encoding=",
    "--format": "format=",
    "--header": "header=True",
    "--id-spaces": "id_spaces=True",
    "--label": "label=",
    "--lenient": "lenient=True",
    "--memory-limit": "memory_limit=",
    "--no-comments": "comments=False",
    "--no-header": "header=False",
    "--no-properties": "properties=False",
    "--no-quotes": "quotes=False",
    "--no-split": "split=False",
    "--node-id": "node_id=",
    "--nodes": "nodes=",
    "--null": "null=",
    "--owl-edges": "owl_edges=True",
    "--properties": "properties=",
    "--quotes": "quotes=True",
    "--skip-invalid": "skip_invalid=True",
    "--split": "split=",
    "--temp-dir": "temp_dir=",
    "--types": "types=",
    "--union-default-graph": "union_default_graph=True",
}


class Error(Exception):
    """The base of all of k2path's exceptions."""


class QuerySyntaxError(Error, ValueError):
    """The text of a query is malformed. `line` and `column` count from 1."""

    query: str
    line: int
    column: int


class InputError(Error, ValueError):
    """An input is malformed or ambiguous. For a table in memory, `line` is the row, counted from 1."""

    file: str
    line: int | None


class DamagedIndexError(Error):
    """An index is cut short, damaged, changed while it is open, or of a newer format."""


class FileError(Error, OSError):
    """The system refused an operation. A missing file is a `FileNotFoundError` too, and so on."""


class _FileNotFoundError(FileError, FileNotFoundError):
    pass


class _PermissionError(FileError, PermissionError):
    pass


class _IsADirectoryError(FileError, IsADirectoryError):
    pass


class ArgumentError(Error, ValueError):
    """An argument is out of range or makes no sense here."""


class UnsupportedError(Error, NotImplementedError):
    """The request is well formed, but asks for something that k2path does not do."""


class LimitError(Error):
    """The input is past one of the stated limits."""


class QueryTimeoutError(Error, TimeoutError):
    """The work ran past its `timeout`."""


class MemoryLimitError(Error, MemoryError):
    """The work needs more than `memory_limit`."""


class ForkError(Error, RuntimeError):
    """The process was forked while another thread was running a query."""


class InternalError(Error, RuntimeError):
    """A bug in k2path. Only the call that met it has failed."""


class K2pathWarning(UserWarning):
    """The base of all of k2path's warnings."""


class UnknownNameWarning(K2pathWarning):
    """A query or a keyword has a name that the graph lacks. It matches no edge."""


class QueryWarning(K2pathWarning):
    """A SPARQL query has something that is probably a mistake."""


class InputWarning(K2pathWarning):
    """Something in an input was left out or guessed at."""


_FILE_ERRORS = {
    errno.ENOENT: _FileNotFoundError,
    errno.EACCES: _PermissionError,
    errno.EPERM: _PermissionError,
    errno.EISDIR: _IsADirectoryError,
}

_ADVICE = {
    QueryTimeoutError: "; raise timeout=, or ask for less",
    MemoryLimitError: "; raise memory_limit=, ask for less, or read the answer with batches()",
    InternalError: "; this is a bug in k2path, so please report it",
}


def _with_keywords(message: str) -> str:
    """Add how Python spells the flags that a message names."""
    flags = dict.fromkeys(re.findall(r"--[a-z-]*[a-z]", message))
    keywords = [_KEYWORDS[flag] for flag in flags if flag in _KEYWORDS]
    return f"{message} (in Python: {', '.join(keywords)})" if keywords else message


def _with_caret(message: str, query: str, line: int, column: int) -> str:
    skipped = max(column - _CONTEXT - 1, 0)
    text = "".join(query.split("\n")[line - 1 : line])[skipped : skipped + 2 * _CONTEXT]
    return f"{message}\n  {printable(text)}\n  {'^':>{len(printable(text[: column - skipped - 1])) + 1}}"


def _from_engine(name: str, message: str, details: dict[str, Any]) -> Error:
    """Make the exception for an error of the engine. The native part calls this."""
    kind = _FILE_ERRORS.get(details.get("errno", 0)) or globals()[name]
    message = _with_keywords(message) + _ADVICE.get(kind, "")
    if details.get("query"):
        message = _with_caret(message, **details)
    error: Error = kind(message)
    for attribute, value in details.items():
        setattr(error, attribute, value)
    return error


def _warn(message: str, category: type[K2pathWarning]) -> None:
    """Warn at the line of the caller who is outside the package."""
    package = os.path.dirname(__file__)
    frame = sys._getframe()
    level = 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
        level += 1
    warnings.warn(printable(_with_keywords(message)), category, stacklevel=level)
