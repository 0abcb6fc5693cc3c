"""Calls of the second release's Python package, with the results that its own tests asserted."""

import gc
import io
import json
import xml.etree.ElementTree as ET
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import k2path

ONTOLOGY = """format-version: 1.2

[Term]
id: GO:0008150
name: biological_process

[Term]
id: GO:0008219
name: cell death
is_a: GO:0008150

[Term]
id: GO:0006915
name: apoptotic process
synonym: "apoptosis" EXACT []
is_a: GO:0008219
"""


@pytest.fixture(scope="session")
def debian():
    return k2path.open(Path(__file__).parent / "files/debian-git.tsv")


@pytest.fixture
def ontology(tmp_path):
    (tmp_path / "go.obo").write_text(ONTOLOGY)
    return k2path.open(tmp_path / "go.obo")


def test_names_are_dictionary_columns_that_outlive_the_graph():
    table = k2path.from_edges([("b", "a"), ("c", "b")]).query("?from edge+ ?to").to_arrow()
    column = table["to"]
    table.validate(full=True)
    assert table.schema == pa.schema(
        dict.fromkeys(["from", "to"], pa.dictionary(pa.int32(), pa.large_string()))
    )
    del table
    gc.collect()
    assert sorted(column.to_pylist()) == ["a", "a", "b"]


def test_a_frame_is_an_ordinary_one(debian):
    answer = debian.query("?x depends+ ?y")
    frame = answer.to_pandas()
    assert sorted(frame[frame["x"] == frame["y"]]["x"]) == ["libc6", "libgcc-s1"]
    assert list(frame["x"].cat.categories) == sorted(frame["x"].cat.categories)
    assert frame.groupby("x").size()["git"] == len(debian.query("git depends+ ?y"))
    frame.loc[:, "x"] = "git"
    assert answer.to_pandas()["x"].nunique() > 1


def test_a_table_is_not_changed_through_its_frame(debian):
    table = debian.distances("git depends+ ?y")
    before = list(table)
    frame = table.to_pandas()
    frame.loc[:, "distance"] = 0
    assert not frame["distance"].any()
    assert list(table) == before == table[:]
    assert table[-1] == before[-1]


def test_other_libraries_read_an_answer_as_a_stream(debian):
    answer = debian.query("?x depends+ ?y")
    assert sorted(pl.DataFrame(answer).rows()) == sorted(answer)
    assert pa.RecordBatchReader.from_stream(answer).read_all().num_rows == len(answer)


def test_empty_answers_keep_their_columns(debian):
    answer = debian.query("?x depends git")
    assert (len(answer), bool(answer), list(answer), answer.columns) == (0, False, [], ("x",))
    assert answer.to_pandas().shape == answer.to_arrow().shape == pl.DataFrame(answer).shape == (0, 1)
    assert [len(batch) for batch in answer.batches()] == [0]
    assert len(answer.sample(3)) == answer.to_scipy().nnz == 0


def test_two_constants_have_no_column(debian):
    answer = debian.query("git depends+ libc6")
    assert (bool(answer), list(answer), answer.to_pandas().shape) == (True, [()], (1, 0))


def test_a_constant_outside_the_graph_matches_itself(debian):
    with pytest.warns(k2path.UnknownNameWarning):
        answer = debian.query("nowhere depends* ?y", labels=True)
    with pytest.warns(k2path.UnknownNameWarning):
        paths = debian.paths("nowhere depends* ?y")
    assert list(answer) == list(answer.head()) == [("nowhere", None)]
    assert [path.nodes for path in paths] == [("nowhere",)]
    with pytest.raises(k2path.ArgumentError):
        answer.to_scipy()


def test_words(ontology):
    assert ontology.find("apoptosis")[0] == ("GO:0006915", "node", "apoptotic process", "apoptosis")
    assert ontology.find("is_a", kind="label")["name"] == ["is_a"]
    frame = ontology.query("?x is_a+ GO:0008150", labels=True).to_pandas().sort_values("x")
    assert frame.to_dict("list") == {
        "x": ["GO:0006915", "GO:0008219"],
        "x_label": ["apoptotic process", "cell death"],
    }
    (path,) = ontology.paths("GO:0008219 ^is_a GO:0006915", labels=True)
    assert path.steps == (k2path.Step("GO:0008219", "is_a", "GO:0006915", inverse=True),)
    assert repr(path) == "GO:0008219 (cell death) <-is_a- GO:0006915 (apoptotic process)"
    assert len(ontology.query("?x is_a ?y", sources=ontology.query("?x is_a+ GO:0008150"))) == 2


def test_paths_as_a_frame_and_as_files(debian, tmp_path):
    paths = debian.paths("git depends+ libgmp10")
    assert paths[0].nodes == ("git", "libcurl3-gnutls", "libgnutls30", "libgmp10")
    paths.write(tmp_path / "paths.csv")
    written = pd.read_csv(tmp_path / "paths.csv")
    assert written.to_dict("list") == paths.to_pandas().to_dict("list") == paths.to_arrow().to_pydict()
    assert paths.to_dot().count("->") == 3


def test_paths_are_counted_past_64_bits_and_listed_within_the_memory_limit():
    edges = [(f"{i}{a}", f"{i + 1}{b}") for i in range(80) for a in "ab" for b in "ab"]
    graph = k2path.from_edges(edges)
    assert graph.count_paths("0a edge+ 80a", all_shortest=True) == 2**79
    with pytest.raises(k2path.MemoryLimitError):
        graph.paths("0a edge+ 80a", all_shortest=True, memory_limit="4M")


TURTLE = r"""@prefix : <http://e.org/> .
:a :age 30 ; :height 1.5 ; :name "Ann\t\"A\""@en ; :alive true ; :knows :b .
:b :height 2 ; :name "Bo", "Bo"@sv ; :alive false ."""


def test_sparql_columns_have_types():
    graph = k2path.open(io.StringIO(TURTLE), format="turtle")
    query = """SELECT ?p ?name ?age ?height ?alive
        { ?p :name ?name ; :height ?height ; :alive ?alive OPTIONAL { ?p :age ?age } } ORDER BY ?p"""
    table = graph.sparql(query, short=True)
    assert list(table) == [(":a", 'Ann\t"A"', 30, 1.5, True), *[(":b", "Bo", None, 2.0, False)] * 2]
    assert table.to_polars().rows() == list(table)
    table.to_arrow().validate(full=True)
    frame = table.to_pandas()
    assert list(map(str, frame.dtypes)) == ["category", "category", "Int64", "float64", "bool"]
    assert frame["age"].isna().tolist() == [False, True, True]
    assert graph.sparql(query, raw=True)[0][:2] == ("<http://e.org/a>", r'"Ann\t\"A\""@en')
    mixed = graph.sparql('SELECT ?x { { :a :knows|:age ?x } UNION { VALUES ?x { :z "new" UNDEF } } }')
    assert set(mixed["x"]) == {"<http://e.org/b>", "30", "<http://e.org/z>", "new", None}


def test_sparql_forms_and_names_of_an_edge_list(debian, tmp_path):
    count = "SELECT (COUNT(*) AS ?n) { :git :depends+ ?p . ?p :depends :libgmp10 }"
    assert list(debian.sparql(count)) == [(3,)]
    assert sorted(debian.sparql("SELECT ?p { :git :depends+ ?p }")) == sorted(debian.query("git depends+ ?p"))
    assert debian.sparql("ASK { :git :depends+ :libc6 }")
    assert not debian.sparql("ASK { :libc6 :depends+ :git }")
    built = debian.sparql("CONSTRUCT { ?p :under :git } { :git :depends ?p }")
    assert ("libc6", "under", "git") in list(built)
    assert k2path.from_edges(built).edge_count == len(built)
    debian.write_sparql(count, tmp_path / "n.json")
    assert json.loads((tmp_path / "n.json").read_text())["results"]["bindings"][0]["n"]["value"] == "3"
    assert "depends" in debian.explain_sparql(count, analyze=True)


def test_explain_trace_and_write(debian, tmp_path):
    assert "depends" in debian.explain("?x depends+ ?y", analyze=True)
    assert debian.explain("?x depends+ ?y", dot=True).startswith("digraph")
    answer = debian.query("?x depends+ ?y", trace=tmp_path / "trace.json", strategy="blocks", threads=2)
    assert any(
        event["ph"] == "X" for event in json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    )
    answer.write(tmp_path / "answer.csv")
    assert sorted(pl.read_csv(tmp_path / "answer.csv").rows()) == sorted(answer)
    with pytest.raises(k2path.ArgumentError, match="not a trace"):
        debian.query("?x depends+ ?y", trace=tmp_path / "answer.csv")
    with pytest.raises(k2path.ArgumentError, match="no format"):
        answer.write(tmp_path / "answer.csv", "xlsx")
    assert len(pl.read_csv(tmp_path / "answer.csv")) == len(answer)


def test_displays_keep_names_as_text():
    name = '<script>alert("&")</script>\x1b[2J'
    graph = k2path.from_edges([("start", name, name)])
    paths = graph.paths("start _ ?y")
    for shown in (graph, graph.query("?x _ ?y"), graph.find("script"), paths, paths[0]):
        page = ET.fromstring(shown._repr_html_())
        assert not [element for element in page.iter() if "script" in element.tag]
        assert name.replace("\x1b", r"\x1b") in "".join(page.itertext())
        assert "\x1b" not in repr(shown)


def test_reprs(debian):
    assert repr(debian.query("git depends+ libc6")) == "Answer: True"
    assert repr(debian.query("?x depends libffi8")).splitlines()[:2] == ["Answer: 1 row", "x"]
    assert repr(debian.query("?x depends+ ?y")).endswith("\n…")
    assert repr(debian).startswith(f"Graph: {debian.node_count} nodes, {debian.edge_count} edges")
