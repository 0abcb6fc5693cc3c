"""Files that appear complete or not at all."""

import contextlib
import importlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator

from ._options import FilePath
from .errors import ArgumentError

# The modules that write each kind of compression.
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}

# Extensions that promise a format, which text in another one must not be written under.
_OTHER_FORMATS = """
    arrow avro db dot duckdb feather graphml gv h5 html json jsonl ndjson npy npz ods orc parquet pickle pkl
    sqlite xls xlsx xml zip zst lz4 7z
"""


@contextlib.contextmanager
def replacing(path: FilePath, *, may_compress: bool = True) -> Iterator[str]:
    """Give an empty file that takes the place of `path` unless the block raises.

    It gets the old file's mode, and is compressed if the name says so. Writing in place would also crash
    every process that has mapped an index of that name.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        yield os.fspath(path)
    elif (descriptor := _descriptor_of(path)) is not None:
        with _appending(descriptor) as partial:
            yield partial
    elif may_compress and (module := _COMPRESSORS.get(os.path.splitext(path)[1].lower())):
        compressor = importlib.import_module(module)
        with _renamed(path) as packed, _beside(path) as partial:
            yield partial
            with open(partial, "rb") as text, open(packed, "wb") as raw, compressor.open(raw, "wb") as out:
                shutil.copyfileobj(text, out)
    else:
        with _renamed(path) as partial:
            yield partial


def _descriptor_of(path: FilePath) -> int | None:
    """Return the open descriptor that a path such as /dev/stdout stands for."""
    link = os.path.abspath(path)
    for _ in range(8):
        folder, name = os.path.split(link)
        if name.isdecimal() and os.path.realpath(folder) in ("/dev/fd", f"/proc/{os.getpid()}/fd"):
            return int(name)
        if not os.path.islink(link):
            break
        link = os.path.join(folder, os.readlink(link))
    return None


@contextlib.contextmanager
def _appending(descriptor: int) -> Iterator[str]:
    """Write where the descriptor stands in its file, after what has been printed."""
    with tempfile.NamedTemporaryFile() as partial:
        yield partial.name
        for stream in (sys.stdout, sys.stderr):
            if stream is not None:
                stream.flush()
        with open(descriptor, "wb", closefd=False) as out:
            shutil.copyfileobj(partial, out)


@contextlib.contextmanager
def _beside(path: FilePath, mode: int = 0o600) -> Iterator[str]:
    partial = f"{os.path.realpath(path)}.{os.urandom(4).hex()}.part"
    try:
        os.close(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    try:
        yield partial
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(partial)


@contextlib.contextmanager
def _renamed(path: FilePath) -> Iterator[str]:
    old = os.stat(path) if os.path.exists(path) else None
    with _beside(path, 0o600 if old else 0o666) as partial:
        yield partial
        if old:
            # Only root may give a file away. Others can still keep a group that they are in.
            for owner in (old.st_uid, -1) if hasattr(os, "chown") else ():
                with contextlib.suppress(OSError):
                    os.chown(partial, owner, old.st_gid)
            os.chmod(partial, stat.S_IMODE(old.st_mode))
        os.replace(partial, os.path.realpath(path))


def format_of(path: FilePath, given: str | None, known: str) -> str | None:
    """Return the given format, or else the file's extension if it is one of the `known` words."""
    stem, extension = os.path.splitext(os.fspath(path).lower())
    extension = (os.path.splitext(stem)[1] if extension in _COMPRESSORS else extension)[1:]
    if given or extension in known.split():
        return given or extension
    if extension in _OTHER_FORMATS.split():
        formats = ", ".join(dict.fromkeys(["tsv", *known.split()]))
        raise ArgumentError(
            f"this does not write .{extension} files; use {formats}, or a data frame's own method, "
            "as in to_pandas().to_parquet(path)"
        )
    return None
