"""What comes back: frames, batches, samples, words, SPARQL, files and displays."""

import collections
import gc
import io
import json
import xml.etree.ElementTree as ET

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import ring, run_python

import k2path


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


def test_ten_billion_pairs_are_counted_sampled_and_streamed():
    answer = ring(100_000).query("?x edge+ ?y", memory_limit="1G")
    assert len(answer) == 10**10
    sample = answer.sample(20, seed=1)
    assert len(set(sample)) == 20
    assert max(map(int, sample["x"])) > 50_000 > min(map(int, sample["x"]))
    assert list(sample) == list(answer.sample(20, seed=1))
    assert len(next(answer.batches(1000))) == 1000
    assert "10,000,000,000 rows" in repr(answer)
    with pytest.raises(k2path.MemoryLimitError, match="batches"):
        answer.to_pandas()


def test_an_answer_past_the_memory_limit_comes_in_pieces():
    nodes = 3000
    edges = [(node, node * factor % nodes) for node in range(nodes) for factor in range(2, 14)]
    graph = k2path.from_edges(edges)
    expected = graph.query("?x edge/edge/edge ?y")
    answer = graph.query("?x edge/edge/edge ?y", memory_limit="1M")
    assert "too large to keep" in repr(answer)
    assert len(answer) == len(expected)
    pairs = set(expected)
    assert {row for batch in answer.batches(10_000) for row in batch} == pairs
    assert len(pairs.intersection(answer.sample(5000))) == 5000


@pytest.mark.parametrize(("nodes", "rows"), [(10, 10), (4000, 1)], ids=["walked", "drawn"])
def test_samples_are_uniform(nodes, rows):
    # One node reaches as many as all others together, so a sample by sources would be far off.
    edges = [("hub", f"leaf {i}") for i in range(nodes)] + [(f"spoke {i}", "leaf 0") for i in range(nodes)]
    query = "?x edge ?y" if nodes == 10 else "?x edge/^edge ?y"
    answer = k2path.from_edges(edges).query(query)
    drawn = [row for seed in range(200) for row in answer.sample(rows, seed=seed)]
    if nodes == 10:
        counts = collections.Counter(drawn)
        assert counts.keys() == set(edges)
        assert 70 < min(counts.values()) <= max(counts.values()) < 130
    else:
        assert all(not name.startswith("leaf") for row in drawn for name in row)
        assert 70 < sum(x != "hub" and int(x.split()[1]) < nodes / 2 for x, _ in drawn) < 130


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


def test_a_notebook_draws_each_node_and_edge_of_the_paths_once():
    graph = k2path.from_edges([("a", "p", "b"), ("b", "p", "c"), ("d", "q", "b")])
    page = ET.fromstring(graph.paths("a p/(p|^q) ?y")._repr_html_())
    boxes = {part.get("data-box"): part[0].text for part in page.iter() if part.get("class") == "node"}
    arrows = [part for part in page.iter() if part.get("class") == "edge"]
    drawn = sorted(boxes[arrow.get("data-from")] + boxes[arrow.get("data-to")] for arrow in arrows)
    assert (sorted(boxes.values()), drawn) == (["a", "b", "c", "d"], ["ab", "bc", "db"])


def test_reprs(debian):
    assert repr(debian.query("git depends+ libc6")) == "Answer: True"
    assert repr(debian.query("?x depends libffi8")).splitlines()[:2] == ["Answer: 1 row", "x"]
    assert repr(debian.query("?x depends+ ?y")).endswith("\n…")
    assert repr(debian).startswith(f"Graph: {debian.node_count} nodes, {debian.edge_count} edges")


def test_no_other_library_is_needed():
    code = """
        import sys
        sys.modules.update(dict.fromkeys(["numpy", "pandas", "polars", "pyarrow", "scipy", "networkx"]))
        import k2path
        answer = k2path.from_edges([(i, i + 1) for i in range(30)]).query("?x edge+ ?y")
        print(len(list(answer)))
        try:
            answer.to_pandas()
        except ImportError as error:
            print(error)
    """
    assert run_python(code) == "465\nto_pandas() needs pandas: pip install pandas\n"


def test_pandas_needs_no_pyarrow():
    code = """
        import sys
        sys.modules["pyarrow"] = None
        import k2path, pandas
        graph = k2path.from_edges(pandas.DataFrame({"from": ["a", "b"], "to": ["b", "c"]}))
        print(sorted(graph.query("a edge+ ?y").to_pandas()["y"]))
    """
    assert run_python(code) == "['b', 'c']\n"
