"""Every job of docs/paths.md against networkx, on seeded random graphs."""

import random
from collections import Counter
from itertools import islice

import networkx as nx
import pytest

import k2path

SEEDS = range(4)

# Both match each path of one edge or more, the second in several ways.
EXPRESSIONS = ["road+", "road+/(road|road/road)*"]


def roads(seed, tmp_path, nodes=300, rows=900):
    """Return one graph in both libraries. Some rows are parallel, and some weights are 0."""
    draw = random.Random(seed)
    oracle = nx.MultiDiGraph()
    for _ in range(rows):
        source = draw.randrange(nodes)
        target = (source + draw.randint(-6, 8)) % nodes
        oracle.add_edge(f"n{source}", f"n{target}", km=draw.randrange(40) / 4, day=draw.randrange(30))
    lines = [
        f"{source},road,{target},{row['km']},{row['day']}\n" for source, target, row in oracle.edges.data()
    ]
    (tmp_path / "roads.csv").write_text("source,label,target,km,day\n" + "".join(lines))
    return k2path.open(tmp_path / "roads.csv"), oracle, draw


def cheapest_rows(oracle):
    simple = nx.DiGraph()
    rows = sorted(oracle.edges.data("km"), key=lambda row: -row[2])
    simple.add_weighted_edges_from(rows, weight="km")
    return simple


def connected_pair(oracle, draw):
    source = draw.choice(sorted(max(nx.strongly_connected_components(oracle), key=len)))
    return source, draw.choice(sorted(nx.descendants(oracle, source)))


@pytest.mark.parametrize("weight", [None, "km"])
@pytest.mark.parametrize("seed", SEEDS)
def test_distances_and_best_paths(seed, weight, tmp_path):
    graph, oracle, draw = roads(seed, tmp_path)
    simple = cheapest_rows(oracle)
    for path in EXPRESSIONS * 3:
        source, target = connected_pair(oracle, draw)
        lengths = nx.shortest_path_length(oracle, source, weight=weight)
        found = dict(iter(graph.distances(f"{source} ({path})? ?y", weight=weight)))
        assert found == lengths
        back = dict(iter(graph.distances(f"?x ({path})? {target}", weight=weight)))
        assert back == nx.shortest_path_length(oracle, target=target, weight=weight)

        def cost(nodes):
            return nx.path_weight(simple, nodes, weight) if weight else len(nodes) - 1

        (best,) = graph.paths(f"{source} {path} {target}", weight=weight)
        assert cost(best.nodes) == lengths[target] and best.cost == (lengths[target] if weight else None)
        expected = [
            cost(nodes) for nodes in islice(nx.shortest_simple_paths(simple, source, target, weight), 12)
        ]
        top = graph.paths(f"{source} {path} {target}", weight=weight, top=12)
        assert [cost(found.nodes) for found in top] == expected
        assert len(set(top)) == len(top) and all(
            nx.is_simple_path(simple, list(found.nodes)) for found in top
        )

        sources = draw.sample(sorted(oracle), 5)
        nearest = graph.distances(f"?x ({path})? ?y", sources=sources, weight=weight, nearest=True)
        expected = nx.multi_source_dijkstra_path_length(oracle, sources, weight=weight or (lambda *_: 1))
        assert {node: distance for _, node, distance in nearest} == expected
        each = graph.distances(f"?x ({path})? ?y", sources=sources, targets=[source, target], weight=weight)
        assert sorted(each) == sorted(
            (start, end, distance)
            for start in sources
            for end, distance in nx.shortest_path_length(oracle, start, weight=weight).items()
            if end in (source, target)
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_all_paths_and_their_edges(seed, tmp_path):
    graph, oracle, draw = roads(seed, tmp_path)
    simple = nx.DiGraph(oracle)
    for path in EXPRESSIONS * 2:
        source, _ = connected_pair(oracle, draw)
        target = max(
            nx.single_source_shortest_path_length(simple, source, 4).items(), key=lambda item: item[1]
        )[0]
        query = f"{source} {path} {target}"
        expected = sorted(map(tuple, nx.all_simple_paths(simple, source, target, cutoff=8)))
        assert sorted(found.nodes for found in graph.paths(query, all=True, max_length=8)) == expected
        assert sorted(found.nodes for found in graph.iter_paths(query, all=True, max_length=8)) == expected
        assert graph.count_paths(query, all=True, max_length=8) == len(expected)
        steps = nx.to_numpy_array(simple, sorted(simple), dtype=int, weight=None)
        start, end = sorted(simple).index(source), sorted(simple).index(target)
        counts, walks = steps[start], steps[start, end]
        for _ in range(6):
            counts = counts @ steps
            walks += counts[end]
        assert graph.count_paths(query, all=True, mode="walk", max_length=7) == walks

        after, before = nx.descendants(simple, source) | {source}, nx.ancestors(simple, target) | {target}
        between = sorted(
            (tail, "road", head) for tail, head in simple.edges if tail in after and head in before
        )
        assert sorted(graph.subgraph(query)) == between


@pytest.mark.parametrize("seed", SEEDS)
def test_paths_in_order_of_time(seed, tmp_path):
    graph, oracle, _ = roads(seed, tmp_path, nodes=60, rows=300)
    # A row is a node here, and leads to each later row that leaves its target.
    rows = nx.DiGraph()
    for row in oracle.edges(keys=True):
        rows.add_edge(row[0], row, km=oracle.edges[row]["km"])
        rows.add_edge(row, ("end", row[1]), km=0)
        for later in oracle.out_edges(row[1], keys=True):
            if oracle.edges[later]["day"] > oracle.edges[row]["day"]:
                rows.add_edge(row, later, km=oracle.edges[later]["km"])
    costs = {
        (source, end[1]): cost
        for source in set(oracle) & set(rows)
        for end, cost in nx.single_source_dijkstra_path_length(rows, source, weight="km").items()
        if end[0] == "end"
    }
    for path in EXPRESSIONS:
        assert sorted(graph.query(f"?x {path} ?y", increasing="day")) == sorted(costs)
        assert graph.count(f"?x {path} ?x", increasing="day") == sum(source == end for source, end in costs)
        for ends in ("sources", "targets"):
            found = graph.distances(f"?x {path} ?y", increasing="day", weight="km", **{ends: list(oracle)})
            assert {(source, end): cost for source, end, cost in found} == costs


@pytest.mark.parametrize("seed", SEEDS)
def test_counts_cycles_and_common_ancestors(seed, tmp_path):
    graph, oracle, draw = roads(seed, tmp_path, rows=550)
    pairs = nx.transitive_closure(nx.DiGraph(oracle), reflexive=False).edges
    for path in EXPRESSIONS:
        assert dict(iter(graph.count_by(f"?x {path} ?y", "y"))) == Counter(end for _, end in pairs)
        largest = graph.count_by(f"?x {path} ?y", "?x", limit=3)
        assert largest["count"] == [count for _, count in Counter(start for start, _ in pairs).most_common(3)]
    groups = [sorted(group) for group in nx.strongly_connected_components(oracle)]
    found = graph.cycles("road")
    assert sorted(found) == sorted(group for group in groups if (group[0], group[0]) in pairs)
    assert [len(group) for group in found] == sorted(map(len, found), reverse=True)

    parents = {(f"t{child}", f"t{draw.randrange(child)}") for child in range(1, 200) for _ in range(2)}
    terms, hierarchy = k2path.from_edges(sorted(parents), label="is_a"), nx.DiGraph(parents)
    for _ in range(10):
        names = draw.sample(sorted(hierarchy), 2)
        common = set.intersection(*(nx.descendants(hierarchy, name) | {name} for name in names))
        assert set(terms.common("is_a*", names)["node"]) == common
        lowest = set(terms.common("is_a*", names, lowest=True)["node"])
        assert lowest == {node for node in common if common.isdisjoint(nx.ancestors(hierarchy, node))}
        assert nx.lowest_common_ancestor(hierarchy.reverse(), *names) in lowest


def test_paths_stream_and_bad_keywords_are_refused(tmp_path):
    graph, oracle, draw = roads(0, tmp_path)
    query = "{} road+ {}".format(*connected_pair(oracle, draw))
    assert len(set(islice(graph.iter_paths(query, all=True, mode="trail"), 1500))) == 1500
    assert graph.paths(query, top=2, weight="km").to_pandas().columns[-1] == "cost"
    for keywords in (
        {"all": True, "top": 1},
        {"mode": "trail"},
        {"top": 1, "mode": "loop"},
        {"top": -1},
        {"weight": "miles"},
        {"all": True, "mode": "walk"},
    ):
        with pytest.raises(k2path.ArgumentError):
            graph.paths(query, **keywords)
    with pytest.warns(k2path.UnknownNameWarning):
        assert len(graph.common("road*", ["n1", "nowhere"])) == 0


@pytest.mark.parametrize("threads", [1, 3])
def test_distances_through_wide_levels(threads):
    oracle = nx.gnm_random_graph(30_000, 120_000, seed=1, directed=True)
    graph = k2path.from_edges(list(oracle.edges), label="p", threads=threads)
    expected = {str(node): length for node, length in nx.shortest_path_length(oracle, 1).items()}
    # The second search reads the table that the first has made.
    for _ in range(2):
        found = graph.distances("1 p* ?y")
        assert len(found) == len(expected) > 25_000 and dict(iter(found)) == expected
