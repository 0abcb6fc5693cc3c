"""Graphs from frames, collections and files."""

import datetime
import gzip
import io

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import random_edges

import k2path

# Arrow's string views keep up to 12 bytes inline.
EDGES = [*random_edges(0), ("é 漢字", "a", "a name of more than twelve bytes"), ("x" * 12, "b", "tab\there")]
COLUMNS = dict(zip(["subject", "predicate", "object"], map(list, zip(*EDGES, strict=True)), strict=True))


def edges_of(graph):
    return sorted(
        (source, label, target)
        for label in graph.labels
        for source, target in graph.matrix(label).to_polars().rows()
    )


def sliced_chunks():
    padded = pa.table({title: ["pad", *names] for title, names in COLUMNS.items()})
    return pa.concat_tables([padded.slice(1, 10), padded.slice(11, 0), padded.slice(11)])


@pytest.mark.parametrize(
    "make",
    [
        lambda: EDGES,
        lambda: map(list, EDGES),
        lambda: np.array(EDGES),
        lambda: COLUMNS,
        lambda: pd.DataFrame(COLUMNS),
        lambda: pd.DataFrame(COLUMNS, dtype=object),
        lambda: pd.DataFrame(COLUMNS, dtype="category"),
        lambda: pd.DataFrame(EDGES),
        lambda: pd.DataFrame(COLUMNS).sample(frac=1, random_state=0)[["object", "subject", "predicate"]],
        lambda: pl.DataFrame(COLUMNS),
        lambda: pl.DataFrame(COLUMNS).cast(pl.Categorical).lazy(),
        lambda: pa.table(COLUMNS),
        lambda: pa.table(COLUMNS).to_reader(max_chunksize=7),
        sliced_chunks,
    ],
)
def test_every_kind_of_table_gives_the_same_graph(make):
    assert edges_of(k2path.from_edges(make())) == sorted(EDGES)


@pytest.mark.parametrize("kind", ["int8", "uint16", "int32", "int64", "uint64", "float64"])
@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_numbers_are_named_by_their_digits(library, kind):
    graph = k2path.from_edges(library({"from": np.array([1, 2], kind), "to": np.array([2, 30], kind)}))
    assert sorted(graph.query("?x edge+ ?y", sources=[1.0])) == [("1", "2"), ("1", "30")]
    assert np.int64(30) in graph


def test_columns_are_chosen_and_others_may_have_any_type():
    columns = {"when": [datetime.date(2020, 1, 1)], "boss": ["Ada"], "worker": ["Alan"], "tags": [[1, 2]]}
    for frame in (pd.DataFrame(columns), pl.DataFrame(columns)):
        for chosen in (["worker", "boss"], [3, 2], "worker,boss"):
            graph = k2path.from_edges(frame, columns=chosen, label="reports to")
            assert edges_of(graph) == [("Alan", "reports to", "Ada")]
    with pytest.raises(k2path.InputError, match='"span" has values of the Arrow type'):
        k2path.from_edges(pl.DataFrame(columns | {"span": [datetime.timedelta(1)]}), columns=["boss", "span"])


@pytest.mark.parametrize("library", [dict, pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("targets", [["2", None, "4"], [2.0, float("nan"), 4.0]])
def test_a_missing_name_is_an_error_with_its_row(library, targets):
    frame = library({"source": ["a", "b", "c"], "target": targets})
    with pytest.raises(k2path.InputError, match=r"no object.*skip_invalid=True") as caught:
        k2path.from_edges(frame)
    assert caught.value.line == 2
    with pytest.warns(k2path.InputWarning):
        assert edges_of(k2path.from_edges(frame, skip_invalid=True)) == [
            ("a", "edge", "2"),
            ("c", "edge", "4"),
        ]


def test_networkx_graphs():
    directed = nx.DiGraph([(1, 2, {"label": "knows"}), (2, 3, {"weight": 0.5})])
    assert edges_of(k2path.from_edges(directed, label="near")) == [("1", "knows", "2"), ("2", "near", "3")]
    assert edges_of(k2path.from_edges(directed.edges)) == [("1", "edge", "2"), ("2", "edge", "3")]
    assert edges_of(k2path.from_edges(nx.Graph([("a", "b")]))) == [("a", "edge", "b"), ("b", "edge", "a")]
    keyed = nx.MultiDiGraph([("a", "b", "is_a", {}), ("a", "b", "part_of", {})])
    assert edges_of(k2path.from_edges(keyed)) == [("a", "is_a", "b"), ("a", "part_of", "b")]
    with pytest.raises(k2path.ArgumentError, match="same name"):
        k2path.from_edges(nx.DiGraph([(1, "1")]))


def test_no_edges_make_an_empty_graph():
    for edges in ([], pd.DataFrame({"from": [], "to": []}), nx.DiGraph()):
        graph = k2path.from_edges(edges)
        assert (graph.node_count, graph.edge_count, len(graph.nodes().to_pandas())) == (0, 0, 0)


@pytest.mark.parametrize(
    ("edges", "error", "message"),
    [
        (["ab"], TypeError, "edge 1 is not a tuple"),
        ([("a", "b"), 5], TypeError, "edge 2 is not a tuple"),
        ([("a", "b"), ("a", "b", "c")], ValueError, "edge 2 has 3 names"),
        ("edges.tsv", TypeError, "k2path.open"),
        ({"from": [1], "to": [1, 2]}, k2path.InputError, "differ in length"),
    ],
)
def test_bad_edges_are_named(edges, error, message):
    with pytest.raises(error, match=message):
        k2path.from_edges(edges)


def test_reading_options(tmp_path):
    path = tmp_path / "edges.dat.gz"
    path.write_bytes(gzip.compress("wer;zu\nZoë;b|c\n".encode("windows-1252")))
    graph = k2path.open(path, encoding="windows-1252", delimiter=";", header=True, columns=[2, 1], split="|")
    assert edges_of(graph) == [("b", "edge", "Zoë"), ("c", "edge", "Zoë")]
    turtle = io.StringIO("<a> <p> <b> .")
    graph = k2path.open(turtle, format="turtle", base="http://e.org/", prefixes={"e": "http://e.org/"})
    assert list(graph.query("e:a e:p ?o")) == [("<http://e.org/b>",)]
    assert list(graph.query("e:a e:p ?o", short=True)) == [("e:b",)]
    assert graph.matrix("<http://e.org/p>") == graph.matrix("e:p")
    with pytest.raises(TypeError, match="'delimeter'"):
        k2path.open(path, delimeter=";")


def test_an_index_is_written_extended_and_exported(tmp_path):
    index = tmp_path / "graph.k2p"
    k2path.from_edges(EDGES).save(index)
    (tmp_path / "more.tsv").write_text("new\ta\tn1\n")
    graph = k2path.index([index, tmp_path / "more.tsv"], index, memory_limit="64M")
    graph.verify()
    graph.export(tmp_path / "all.tsv")
    assert edges_of(k2path.open(tmp_path / "all.tsv")) == sorted([*EDGES, ("new", "a", "n1")])
    assert graph.info()["edges"] == len(EDGES) + 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.tsv", "graph.k2p", "more.tsv"]


def test_named_graphs():
    quads = "<x:a> <x:p> <x:b> <x:g> .\n<x:b> <x:p> <x:c> .\n"
    for name, count in [(None, 3), ("x:g", 1), ("default", 1)]:
        assert (
            len(k2path.open(io.StringIO(quads), format="nquads", graph=name).query("?s <x:p>+ ?o")) == count
        )
    with pytest.raises(k2path.ArgumentError, match="no graph named"):
        k2path.open(io.StringIO(quads), format="nquads", graph="x:h")


def test_names_that_print_alike_are_one_category(tmp_path):
    (tmp_path / "plain.tsv").write_text("_:x\tp\t<x:a>\n")
    (tmp_path / "terms.nt").write_text("<x:a> <x:p> <x:b> .\n")
    frame = k2path.open(sorted(tmp_path.iterdir())).query("?s p|<x:p> ?o").to_pandas()
    assert sorted(frame["s"].cat.categories) == ["<x:a>", "<x:b>", "_:x"]


def test_the_layout_chooses_the_stored_form() -> None:
    for layout, form in [("small", "tree"), ("fast", "lists")]:
        graph = k2path.from_edges([("a", "p", "b"), ("b", "p", "c")], layout=layout)
        assert [label["form"] for label in graph.info()["labels"]] == [form]
        assert len(graph.query("a p+ ?x")) == 2
    with pytest.raises(ValueError, match="small, auto or fast"):
        k2path.from_edges([("a", "p", "b")], layout="tiny")
