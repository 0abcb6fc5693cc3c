"""The keywords, which are the command's flags."""

import operator
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from .errors import ArgumentError

FilePath: TypeAlias = str | os.PathLike[str]

# A name or several. Anything but a string is named as `str` gives it.
Names: TypeAlias = str | int | Iterable[object]

_MOST_THREADS = 4096
UNLIMITED = 2**64 - 1


class EngineOptions(TypedDict, total=False):
    """How queries are run.

    threads: Threads for one query or build. The default is one for each core.
    memory_limit: Bytes, or a size such as "2G". The default is half of what the system allows.
    cache: Bytes of decoded blocks to keep between queries; 0 keeps none. The default is "256M".
    strategy: "blocks" uses the recursion on quadrants for every product and closure.
    backend: "csr" runs on uncompressed rows and columns.
    spawn_depth: Levels of recursion that become tasks.
    """

    threads: int | None
    memory_limit: int | str | None
    cache: int | str | None
    strategy: Literal["auto", "blocks"] | None
    backend: Literal["k2", "csr"] | None
    spawn_depth: int | None


class TableOptions(EngineOptions, total=False):
    """How a table of edges is read, besides the `EngineOptions`.

    columns: Subject, label and object, or subject and object: by name, or by place counted from 1.
    label: The label of edges that have no column for one. The default is "edge".
    split: A character between the values of a cell, which makes an edge for each. False says that
        a cell is one name even with a `|` in it.
    nodes: A table of nodes, whose other columns are their properties: a frame, a file, or a list of those.
    node_id: The column that names the nodes in such a table. The default is `id` or the like.
    id_spaces: Put the kind of node before each id where a header of Neo4j or LDBC names one: person:1.
    properties: The only columns to keep as properties, or a name for each column, as in {"weight": 3}.
        False keeps none.
    types: The types of columns, as in {"zip": "text"}: boolean, integer, decimal, double, date, time or text.
    null: A text that stands for no value, such as "NA", or several.
    remove: Edges to leave out, as a table, a file or a list of those. A warning counts any that are not there.
    skip_invalid: Pass over malformed lines and rows with a missing name, and warn of them.
    prefixes: Prefixes to store for queries, without their colons, and their IRIs.
    layout: How labels are stored: "small" for the least space, "fast" for the quickest searches, or "auto".
    temp_dir: Where to spill what does not fit in memory.
    """

    columns: Sequence[str | int] | str | None
    label: str | None
    split: str | Literal[False] | None
    nodes: Any
    node_id: str | int | None
    id_spaces: bool
    properties: Iterable[str] | Mapping[str, str | int] | bool | None
    types: Mapping[str | int, str] | None
    null: str | Iterable[str] | None
    remove: Any
    skip_invalid: bool
    prefixes: Mapping[str, str] | None
    layout: Literal["small", "auto", "fast"] | None
    temp_dir: FilePath | None


class OpenOptions(TableOptions, total=False):
    """How files are read, besides the `TableOptions`. What is not given is detected.

    format: tsv, csv, parquet, jsonl, graphml, dot, nodelink, cyclonedx, spdx, gaf, obo, obographs,
        ntriples, nquads, turtle, trig, rdfxml, jsonld or hdt.
    encoding: The text encoding, such as "windows-1252".
    base: What relative IRIs are resolved against.
    lenient: Keep malformed IRIs and language tags, and warn of them.
    owl_edges: Add the edge `C p D` for each OWL restriction `C subClassOf (p some D)`.
    header: Whether the first row names the columns.
    delimiter: The character between cells; a space stands for any run of blanks.
    quotes: Whether double quotes enclose cells.
    comments: Whether lines that start with # or % are comments.
    """

    format: str | None
    encoding: str | None
    base: str | None
    lenient: bool
    owl_edges: bool
    header: bool | None
    delimiter: str | None
    quotes: bool | None
    comments: bool | None


class QueryOptions(EngineOptions, total=False):
    """What every path query takes. `EngineOptions` given here go before the graph's.

    sources: The names that the subject, a variable, ranges over.
    targets: The names that the object, a variable, ranges over.
    avoid: Names of nodes to keep off every path, its ends included.
    increasing: A property of edges, such as a time, that must increase along a path.
    limit: Stop after this many answers, or paths.
    timeout: Seconds after which `QueryTimeoutError` is raised.
    labels: Add a column `NAME_label` with the readable label of each node.
    show: Properties to add as typed columns `NAME_property`, as a list or as "name,risk".
    integers: Give the names of nodes as integers, as the ids of a frame went in.
    lang: Prefer labels in these languages, such as "fr" or "de,fr".
    short: Write IRIs with prefixes.
    trace: A file to write the tasks to, for ui.perfetto.dev.
    """

    sources: Names | None
    targets: Names | None
    avoid: Names | None
    increasing: str | None
    limit: int | None
    timeout: float | None
    labels: bool
    show: Sequence[str] | str | None
    integers: bool
    lang: str | None
    short: bool
    trace: FilePath | None


class PathOptions(QueryOptions, total=False):
    """Which paths to find, besides the `QueryOptions`. The default is a shortest one for each answer.

    all_shortest: Every shortest path of each answer.
    all: Every path. There can be exponentially many.
    top: This many of the best paths, best first.
    mode: What `all` and `top` may repeat. The default is "acyclic".
    weight: A property of edges whose sum makes a path cheap, in place of its length.
    nearest: Only the path from the nearest of `sources` to each node, or else to the nearest of `targets`.
    max_length: Look no further than this many edges.
    """

    all_shortest: bool
    all: bool
    top: int | None
    mode: Literal["acyclic", "simple", "trail", "walk"] | None
    weight: str | None
    nearest: bool
    max_length: int | None


def check_keywords(given: Mapping[str, object], known: Any) -> None:
    """Raise as a function would for a keyword that is not in the typed dictionary `known`."""
    for keyword in given.keys() - known.__optional_keys__:
        names = ", ".join(sorted(known.__optional_keys__))
        raise TypeError(f"unexpected keyword argument {keyword!r}; the options are {names}")


def natural(value: int, keyword: str) -> int:
    """Return a count that the native part can hold."""
    if operator.index(value) < 0:
        raise ArgumentError(f"{keyword} must not be negative")
    return min(operator.index(value), UNLIMITED)


def size(value: int | str | None, keyword: str) -> int | None:
    """Return a number of bytes. K, M, G and T are powers of 1024."""
    if not isinstance(value, str):
        return None if value is None else natural(int(value), keyword)
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(?:i?b)?|b?)\s*", value.lower())
    if not match:
        raise ArgumentError(f"{keyword} must be a number of bytes, or a size such as '512M' or '2GiB'")
    return natural(int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")), keyword)


def languages(lang: str | None) -> str | None:
    if lang is not None and not re.fullmatch(r" *[A-Za-z0-9-]+ *(, *[A-Za-z0-9-]+ *)*", lang):
        raise ArgumentError("lang must be language tags, such as 'fr', 'pt-BR' or 'de,fr'")
    return lang


def shown(show: Sequence[str] | str | None) -> list[str] | None:
    if isinstance(show, str):
        return [name.strip() for name in show.split(",")]
    return None if show is None else list(show)


def engine_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return every one of the `EngineOptions`, checked, for the native part."""
    settings = {keyword: options.get(keyword) for keyword in EngineOptions.__annotations__}
    if settings["threads"] is not None and not 1 <= settings["threads"] <= _MOST_THREADS:
        raise ArgumentError(f"threads must be from 1 to {_MOST_THREADS}")
    if settings["spawn_depth"] is not None:
        settings["spawn_depth"] = min(natural(settings["spawn_depth"], "spawn_depth"), 2**32 - 1)
    return settings | {keyword: size(settings[keyword], keyword) for keyword in ("memory_limit", "cache")}


def columns_of(options: Mapping[str, Any]) -> list[str | int] | None:
    columns = options.get("columns")
    if columns is None:
        return None
    if isinstance(columns, str):
        columns = [int(name) if name.strip().isdecimal() else name.strip() for name in columns.split(",")]
    chosen = [name if isinstance(name, str) else operator.index(name) for name in columns]
    if len(chosen) not in (2, 3) or any(isinstance(name, int) and name < 1 for name in chosen):
        raise ArgumentError("columns must be two or three, by name or counted from 1")
    return chosen


def _character(options: Mapping[str, Any], keyword: str) -> str | None:
    given = options.get(keyword)
    if given is None or (given is False and keyword == "split"):
        return None
    character = {"tab": "\t", "space": " "}.get(given, given)
    if not isinstance(character, str) or len(character) != 1 or not character.isascii():
        raise ArgumentError(f"{keyword} must be one ASCII character")
    return character


def _properties(given: Any) -> list[tuple[str, str | int]] | None:
    if given is None or isinstance(given, bool):
        return [] if given is False else None
    if isinstance(given, Mapping):
        return list(given.items())
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    return [(name, name) for name in names]


def reading_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return every one of the `OpenOptions`, checked, for the native part."""
    return {keyword: options.get(keyword) for keyword in OpenOptions.__annotations__} | {
        "columns": columns_of(options),
        "delimiter": _character(options, "delimiter"),
        "split": _character(options, "split"),
        "properties": _properties(options.get("properties")),
        "types": [(str(name), kind) for name, kind in (options.get("types") or {}).items()],
        "null": [null] if isinstance(null := options.get("null"), str) else list(null or ()),
        "no_split": options.get("split") is False,
        "prefixes": list((options.get("prefixes") or {}).items()),
    }
