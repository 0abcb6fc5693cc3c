"""Properties as typed columns of results."""

import datetime

import pandas as pd
import pyarrow as pa
import pytest

import k2path

NODES = """id,risk,visits,blocked,born,seen,tag
1,0.5,3,true,2020-02-29,2025-06-01T12:00:00+02:00,a
2,,,,,,b
2,,,,,,c
3,0.25,4,false,1960-01-01,2025-06-02T00:00:00.5Z,
"""
EDGES = """source,label,target,amount,time
1,pays,2,10.50,2025-06-01T08:00:00
1,pays,2,99.00,2025-06-03T08:00:00
2,pays,3,7.25,2025-06-02T08:00:00
"""
SHOWN = ["risk", "visits", "blocked", "born", "seen", "tag"]
SEEN = datetime.datetime(2025, 6, 1, 10, tzinfo=datetime.UTC)


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    (tmp_path / "edges.csv").write_text(EDGES)
    return k2path.open(tmp_path)


def test_rows_arrow_and_pandas_have_the_same_typed_values(graph):
    answer = graph.query("?x pays 2", show=SHOWN, integers=True)
    assert list(answer) == [(1, 0.5, 3, True, datetime.date(2020, 2, 29), SEEN, ["a"])]

    answer = graph.query("1 pays* ?x", show=SHOWN, integers=True)
    rows = sorted(answer)
    assert rows[1] == (2, None, None, None, None, None, ["b", "c"])
    for table in (answer.to_arrow(), pa.table(answer), answer.to_polars().to_arrow()):
        table.validate(full=True)
        assert sorted(tuple(row.values()) for row in table.to_pylist()) == rows

    frame = answer.to_pandas().set_index("x").sort_index()
    assert [dtype.kind for dtype in frame.dtypes] == list("fibMMO")
    assert frame.loc[1, "x_seen"] == SEEN
    assert frame.loc[3, "x_born"] == pd.Timestamp("1960-01-01")
    assert frame.loc[2].isna().tolist() == [True] * 5 + [False]


def test_integer_ids_merge_with_the_frame_that_they_came_from():
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 30]})
    found = k2path.from_edges(edges).query("1 edge+ ?target", integers=True).to_pandas()
    assert sorted(found.merge(edges)["source"]) == [1, 2]
    with pytest.raises(k2path.ArgumentError, match='"007" is no integer'):
        list(k2path.from_edges([("1", "p", "007")]).query("1 p ?x", integers=True))


def test_steps_show_the_rows_that_pass(graph):
    frame = graph.paths("1 pays+ 3", show="amount,risk").to_pandas()
    assert frame["edge_amount"].tolist() == [[10.5, 99.0], [7.25]]
    assert frame["to_risk"].isna().tolist() == [True, False]
    cheapest = graph.paths("1 pays{amount > 20} 2", weight="amount", show="time", integers=True)
    assert cheapest.to_pandas()["edge_time"].tolist() == [pd.Timestamp("2025-06-03 08:00")]
    assert repr(cheapest[0]) == "1 -pays-> 2, cost 99.0"


def test_mistakes_in_tests_and_shown_names_are_reported(graph):
    with pytest.warns(k2path.UnknownNameWarning, match="did you mean `amount`"):
        assert graph.count("1 pays{amuont > 5} ?x") == 0
    with pytest.raises(k2path.ArgumentError, match="cannot be compared"):
        graph.query('1 pays{amount > "5"} ?x')
    with pytest.raises(k2path.ArgumentError, match="did you mean `risk`"):
        graph.query("1 pays ?x", show="rsik")
    with pytest.raises(k2path.ArgumentError, match="property of edges"):
        graph.query("1 pays ?x", show="amount")
