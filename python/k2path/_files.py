"""Files that appear complete or not at all."""

import contextlib
import os
from collections.abc import Iterator

from ._options import FilePath


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[str]:
    """Give an empty file that takes the place of `path` unless the block raises.

    Writing in place would also crash every process that has mapped an index of that name.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        yield os.fspath(path)
        return
    target = os.path.realpath(path)
    partial = f"{target}.{os.urandom(4).hex()}.part"
    try:
        open(partial, "x").close()
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    try:
        yield partial
        os.replace(partial, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(partial)


def format_of(path: FilePath, given: str | None, known: str) -> str | None:
    """Return the given format, or else the file's extension if it is one of the `known` words."""
    extension = os.path.splitext(path)[1][1:].lower()
    return given or (extension if extension in known.split() else None)
