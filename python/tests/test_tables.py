"""One reading of tables, whatever library made them, and the readers of graph files against their writers."""

import datetime
import decimal
import gzip
import io
import json
import os
import pickle
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import k2path

NAMES = ["10", "007", "New York", "a,b", "é漢", '5" disk', "<p>&", "two\nlines", "a->b"]


@pytest.fixture
def rows(tmp_path):
    """Give the rows of a graph's table as pyarrow reads its export, without missing values."""

    def rows_of(graph, table="edges"):
        graph.export(tmp_path / "rows.parquet", table=table)
        found = pq.read_table(tmp_path / "rows.parquet").to_pylist()
        return sorted(({k: v for k, v in row.items() if v not in (None, [])} for row in found), key=repr)

    return rows_of


def edges_of(graph):
    pairs = ((label, graph.matrix(label).to_polars().rows()) for label in graph.labels)
    return sorted((source, label, target) for label, rows in pairs for source, target in rows)


def edge(subject, predicate, object, **values):
    return {"subject": subject, "predicate": predicate, "object": object} | dict(sorted(values.items()))


def random_table(seed):
    rng = random.Random(seed)
    values = {
        "count": lambda: rng.randrange(-5, 10**12),
        "day": lambda: datetime.date(2025, rng.randint(1, 12), rng.randint(1, 28)),
        "flag": lambda: rng.random() < 0.5,
        "note": lambda: "n" + rng.choice(NAMES),
        "risk": lambda: rng.randrange(100) + 0.5,
        "time": lambda: datetime.datetime(2025, 1, 1, 1) + datetime.timedelta(seconds=rng.randrange(10**7)),
    }
    return [
        {"source": rng.choice(NAMES), "relation": rng.choice(["p", "is a"]), "target": number % 7}
        | {name: make() if number == 0 or rng.random() < 0.7 else None for name, make in values.items()}
        for number in range(30)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_table_gives_one_graph_however_it_is_saved(seed, rows, tmp_path):
    records = random_table(seed)
    table = pa.Table.from_pylist(records)
    frame = table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    polar = pl.DataFrame(table)
    multi = nx.MultiDiGraph()
    for row in records:
        known = {key: value for key, value in row.items() if value is not None}
        multi.add_edge(known.pop("source"), known.pop("target"), **known)
    writers = {
        "pandas.csv": frame.to_csv,
        "pandas.parquet": frame.astype({"target": float}).set_index("source").to_parquet,
        "partitions": lambda path: frame.to_parquet(path, partition_cols=["relation"]),
        "spark.parquet": lambda path: pq.write_table(table, path, use_deprecated_int96_timestamps=True),
        "polars.tsv": lambda path: polar.write_csv(path, separator="\t"),
        "polars.jsonl": polar.write_ndjson,
        "polars.json": polar.write_json,
        "polars.parquet": polar.write_parquet,
        "links.json": lambda path: path.write_text(json.dumps(nx.node_link_data(multi), default=str)),
    }
    for name, write in writers.items():
        write(tmp_path / name)
    graphs = {name: k2path.open(tmp_path / name) for name in writers}
    tables = [
        records,
        table,
        table.to_pydict(),
        dict(zip(table.column_names, table, strict=True)),
        polar,
        multi,
    ]
    tables += [frame, frame.astype(object), frame.set_index(["source", "target"]), frame.itertuples()]
    tables += [pa.Table.from_pandas(frame.set_index("target")), multi.edges(data=True)]
    graphs |= {f"table {number}": k2path.from_edges(each) for number, each in enumerate(tables)}

    expected = []
    for row in records:
        known = {key: value for key, value in row.items() if value is not None}
        expected.append(edge(known.pop("source"), known.pop("relation"), str(known.pop("target")), **known))
    for name, graph in graphs.items():
        # Digits in text are exact decimals.
        found = [row | ({"risk": float(row["risk"])} if "risk" in row else {}) for row in rows(graph)]
        assert sorted(found, key=repr) == sorted(expected, key=repr), name


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        ([["x", "y"]], ["x", "y"]),
        ([b"x"], ["x"]),
        ([True], ["true"]),
        ([decimal.Decimal("2.00")], ["2"]),
        ([np.float16(2)], ["2"]),
        ([np.float32(0.1)], ["0.1"]),
        ([datetime.datetime(2025, 1, 2, 3, 4, 5)], ["2025-01-02 03:04:05"]),
    ],
)
def test_a_value_has_one_name(cells, names, tmp_path):
    columns = {"from": ["a"], "to": cells}
    arrow = pa.table({"from": ["a"], "to": np.array(cells) if isinstance(cells[0], np.generic) else cells})
    pq.write_table(arrow, tmp_path / "e.parquet")
    tables = [columns, pd.DataFrame(columns), arrow, pl.DataFrame(arrow), [("a", cells[0])]]
    for graph in [*map(k2path.from_edges, tables), k2path.open(tmp_path / "e.parquet")]:
        assert edges_of(graph) == [("a", "edge", name) for name in names]


def test_the_fields_of_one_item_go_together(rows, tmp_path):
    items = [[{"rel": "is_a", "to": "cat", "w": 1}, {"rel": "eats", "to": "fish", "w": None}]]
    pairs = pa.array([[("is_a", "cat"), ("eats", "fish")]], pa.map_(pa.string(), pa.string()))
    for out, columns, values in [
        (items, "id,out.rel,out.to", {"out.w": 1}),
        (pairs, "id,out.key,out.value", {}),
    ]:
        table = pa.table({"id": ["tom"], "out": out})
        pq.write_table(table, tmp_path / "e.parquet")
        for source in (table, tmp_path / "e.parquet"):
            graph = k2path.open(source, columns=columns)
            assert rows(graph) == [edge("tom", "eats", "fish"), edge("tom", "is_a", "cat", **values)]


def test_an_index_of_pandas_is_not_lost(tmp_path):
    frame = pd.DataFrame({"worker": [0, 1], "boss": [1, 5]}).set_index("worker")
    for each in (frame, frame.set_axis(pd.RangeIndex(2, name="worker"))):
        each.to_parquet(tmp_path / "e.parquet")
        for source in (each, tmp_path / "e.parquet"):
            assert edges_of(k2path.open(source)) == [("0", "edge", "1"), ("1", "edge", "5")]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ({"ann": "bob", "bob": "eve"}, r"\.items\(\)"),
        ({"a": ["b", "c"], "b": ["c", "d"]}, "neighbours"),
        ({"a": {"b": {}}, "c": {"d": {}}}, "neighbours"),
        ([("a", "b", 1.5)], r"columns=\[1, 2\]"),
        ([("a", pd.NA)], "no object"),
        ({"from": pa.array(["a"]), "to": pa.array([None], pa.string())}, "no object"),
        ({"from": ["a"], "to": list(pa.array([None], pa.string()))}, "no object"),
    ],
)
def test_what_could_be_another_graph_is_refused(edges, message):
    with pytest.raises(ValueError, match=message):
        k2path.from_edges(edges)


def test_collections_are_read_as_they_are_meant(rows):
    assert edges_of(k2path.from_edges({"source": ["a"], "label": "is_a", "target": ["b"]})) == [
        ("a", "is_a", "b")
    ]
    graph = nx.MultiDiGraph([("a", "b", {"weight": 1.5})])
    assert rows(k2path.from_edges(graph.edges(keys=True))) == [edge("a", "edge", "b")]
    for edges in (
        graph.edges(data=True),
        graph.edges(data="weight"),
        list(graph.edges(keys=True, data=True)),
    ):
        assert rows(k2path.from_edges(edges)) == [edge("a", "edge", "b", weight=1.5)]
    weighted = k2path.from_edges([("a", "b", 1.5)], columns=[1, 2], properties={"weight": 3})
    assert rows(weighted) == [edge("a", "edge", "b", weight=1.5)]
    with pytest.warns(k2path.InputWarning, match="a weight or a key"):
        k2path.from_edges([("a", "b", 0), ("b", "c", 0)])
    with pytest.warns(k2path.InputWarning, match="null="):
        k2path.from_edges([("a", "NA")])


def test_nodes_come_with_their_values(rows):
    graph = nx.DiGraph([(1, 2)])
    graph.add_node(1, tags=["x", "y"])
    expected = [{"id": "1", "tags": ["x", "y"]}, {"id": "2"}]
    assert rows(k2path.from_edges(graph), "nodes") == expected
    frame = pd.DataFrame({"id": [1], "tags": [["x", "y"]]})
    file = io.StringIO('{"id": 1, "tags": ["x", "y"]}')
    for nodes in (
        frame,
        frame.set_index("id"),
        pl.DataFrame(frame),
        graph.nodes(data=True),
        graph.nodes,
        file,
    ):
        assert rows(k2path.from_edges([(1, 2)], nodes=nodes), "nodes") == expected


def test_files_and_frames_are_added_and_removed_together(tmp_path):
    index = tmp_path / "graph.k2p"
    k2path.index(pd.DataFrame({"from": [1, 2], "to": [2, 3]}), index)
    (tmp_path / "more.tsv").write_text("3\t4\n")
    sources = [index, tmp_path / "more.tsv", pl.DataFrame({"from": [4], "to": [5]})]
    with pytest.warns(k2path.InputWarning, match="1 edge to remove was not there"):
        graph = k2path.index(sources, index, remove=[(1, 2), (8, 9)])
    assert [(source, target) for source, _, target in edges_of(graph)] == [("2", "3"), ("3", "4"), ("4", "5")]
    assert 'subject "from", label always "edge", object "to"' in repr(graph)


def random_graph(kind, seed):
    rng = random.Random(seed)
    graph = kind()
    graph.add_nodes_from((name, {"size": rng.randrange(9), "odd": rng.random() < 0.5}) for name in NAMES)
    for _ in range(20):
        graph.add_edge(rng.choice(NAMES), rng.choice(NAMES), relation=rng.choice("pq"), weight=rng.random())
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_graphml_is_read_and_written_as_networkx_does(kind, rows, tmp_path):
    nx.write_graphml(random_graph(kind, 0), tmp_path / "in.graphml")
    theirs = nx.read_graphml(tmp_path / "in.graphml").to_directed()
    expected = {(a, data["relation"], b, data["weight"]) for a, b, data in theirs.edges(data=True)}
    ours = k2path.open(tmp_path / "in.graphml")
    assert {tuple(row.values()) for row in rows(ours)} == expected
    ours.export(tmp_path / "out.graphml")
    again = nx.read_graphml(tmp_path / "out.graphml")
    assert {(a, data["label"], b, data["weight"]) for a, b, data in again.edges(data=True)} == expected
    assert dict(again.nodes(data=True)) == dict(theirs.nodes(data=True))


def random_dot(rng, arrow, depth=0):
    def name():
        return rng.choice(["a", "b", "c", "_d1", "-1.5", '"x y"', '"q\\"" + "r"', '"s\\\\"', "é", '"node"'])

    def end():
        if depth < 2 and rng.random() < 0.2:
            return rng.choice(["", "subgraph ", f"subgraph s{rng.randrange(10**6)} "]) + random_dot(
                rng, arrow, depth + 1
            )
        return name() + rng.choice(["", "", ":p", ":p:n"])

    def statement():
        label = rng.choice(["", "", " [label=p]", ' [w=1, label="q r"][v=2]'])
        chain = f" {arrow} ".join(end() for _ in range(rng.randint(2, 3))) + label
        return rng.choice([chain, chain, chain, name(), "edge [label=d]", "rank=same", "/* a -> z */"])

    return (
        "{"
        + "".join(statement() + rng.choice([" ", "\n", " // x\n"]) for _ in range(rng.randint(1, 4)))
        + "}"
    )


@pytest.mark.skipif(shutil.which("gvpr") is None, reason="needs Graphviz")
@pytest.mark.filterwarnings("ignore:.*it has no edges")
@pytest.mark.parametrize("kind", ["digraph", "graph", "strict digraph"])
def test_dot_is_read_and_written_as_graphviz_does(kind, tmp_path):
    def by_graphviz(path):
        script = 'E { printf("%s\\t%s\\t%s\\n", tail.name, hasAttr($, "label") ? $.label : "", head.name) }'
        lines = subprocess.run(["gvpr", script, path], capture_output=True, text=True, check=True).stdout
        return {(a, label or "edge", b) for a, label, b in (line.split("\t") for line in lines.splitlines())}

    for seed in range(40):
        text = kind + random_dot(random.Random(seed), "--" if kind == "graph" else "->")
        (tmp_path / "in.dot").write_text(text)
        expected = by_graphviz(tmp_path / "in.dot")
        expected |= {edge[::-1] for edge in expected if kind == "graph"}
        graph = k2path.open(tmp_path / "in.dot")
        assert set(edges_of(graph)) == expected, text
        graph.export(tmp_path / "out.dot")
        assert by_graphviz(tmp_path / "out.dot") == expected, text


def test_writing_keeps_a_log_a_mode_and_a_promise_of_format(tmp_path):
    log = tmp_path / "log.txt"
    log.write_text("earlier\n")
    program = "import k2path; print('before'); k2path.from_edges([('a', 'b')]).query('a edge ?x').write('/dev/stdout')"
    with log.open("a") as out:
        subprocess.run([sys.executable, "-c", program], stdout=out, check=True)
    assert log.read_text() == "earlier\nbefore\nx\nb\n"
    answer = k2path.from_edges([("a", "b")]).query("a edge ?x")
    log.chmod(0o600)
    answer.write(log)
    assert (log.stat().st_mode & 0o777, log.read_text()) == (0o600, "x\nb\n")
    answer.write(tmp_path / "out.json.gz")
    assert json.loads(gzip.decompress((tmp_path / "out.json.gz").read_bytes()))
    with pytest.raises(k2path.ArgumentError, match="to_parquet"):
        answer.write(tmp_path / "out.parquet")
    assert sorted(os.listdir(tmp_path)) == ["log.txt", "out.json.gz"]


def test_a_pickle_opens_no_other_graph_and_a_touch_is_no_damage(tmp_path):
    graph = k2path.index([("a", "b")], tmp_path / "graph.k2p")
    pickled = pickle.dumps(graph)
    os.utime(tmp_path / "graph.k2p", (0, 0))
    assert "b" in graph.query("a edge ?x") and "a" in pickle.loads(pickled)
    k2path.index([("a", "c")], tmp_path / "graph.k2p")
    with pytest.raises(k2path.DamagedIndexError, match="no longer"):
        pickle.loads(pickled)


def test_text_that_python_has_decoded_is_not_decoded_again():
    xml = '<?xml version="1.0" encoding="ISO-8859-1"?><graphml><graph edgedefault="directed">'
    assert "café" in k2path.open(io.StringIO(xml + '<edge source="café" target="b"/></graph></graphml>'))


def test_a_failed_open_may_be_dropped_by_another_thread(capfd):
    with ThreadPoolExecutor(1) as pool:
        assert isinstance(pool.submit(k2path.open, "missing.tsv").exception(), FileNotFoundError)
    assert capfd.readouterr().err == ""


def test_columns_of_names_sort_and_compare_as_text():
    edges = [("1", "name", "pear"), ("2", "name", "fig"), ("3", "name", "apple")]
    graph = k2path.from_edges([*edges, ("1", "p", "1"), ("2", "p", "1"), ("3", "p", "2")])
    frame = graph.query("?x p ?y", labels=True).to_pandas()
    assert list(frame.sort_values("x_label").x_label) == ["apple", "fig", "pear"]
    frame = graph.sparql("SELECT ?x ?y { ?x :p ?y }").to_pandas()
    assert list(frame[frame.x == frame.y].x) == ["1"]


def test_pandas_2_0_is_not_given_a_keyword_that_it_lacks(monkeypatch):
    from_codes = pd.Categorical.from_codes
    monkeypatch.setattr(pd, "__version__", "2.0.3")
    monkeypatch.setattr(pd.Categorical, "from_codes", lambda codes, dtype: from_codes(codes, dtype=dtype))
    assert list(k2path.from_edges([("a", "b")]).query("a edge ?x").to_pandas().x) == ["b"]
